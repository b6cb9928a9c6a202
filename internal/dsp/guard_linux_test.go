package dsp

import (
	"os"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

// Sentinels cannot see a read whose result is thrown away. A page that faults can.
func TestFiltersStopAtTheEndOfTheirInput(t *testing.T) {
	size := 16 * os.Getpagesize()
	pages, err := unix.Mmap(-1, 0, 2*size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	require.NoError(t, err)
	defer func() { require.NoError(t, unix.Munmap(pages)) }()
	require.NoError(t, unix.Mprotect(pages[size:], unix.PROT_NONE))
	samples := unsafe.Slice((*complex64)(unsafe.Pointer(&pages[0])), size/8)
	copy(samples, noise(13, len(samples)))

	simdtest.Each(t, func(t *testing.T) {
		for _, c := range hotFilters {
			taps, step := c.taps, c.step
			for _, n := range []int{1, 7, 8, 9, 32, 64, 65, 128} {
				dst, src := make([]complex64, n), samples[len(samples)-(n-1)*step-len(taps):]
				NewFIR(taps, step).Filter(dst, src)
				checkFIR(t, taps, step, dst, src)
			}
		}
		d := NewDecimator(MatchedStages(0.5, 12, 12, 6))
		for _, n := range []int{1, 7, 8, 9, 33, 300} {
			dst, used := [][]complex64{make([]complex64, n)}, (n-1)*6+2*d.Reach()+1
			d.Filter(dst, Packed{Lanes: 1, Floats: samples[len(samples)-used:]})
			require.True(t, AllFinite(Floats(dst[0])))
			d.Filter(dst, Packed{Lanes: 1, Ints: unsafe.Slice((*int16)(unsafe.Pointer(&pages[size-4*used])), 2*used), Scale: 1})
		}
	})
}
