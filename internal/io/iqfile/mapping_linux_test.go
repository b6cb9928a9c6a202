package iqfile

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

func mapped(t *testing.T, antennas int, paths ...string) *Mapping {
	recording, err := Describe(paths, Options{Antennas: antennas})
	require.NoError(t, err)
	m := recording.Map()
	require.NotNil(t, m, paths)
	t.Cleanup(func() { require.NoError(t, m.Close()) })
	return m
}

func TestMappingGivesTheSamplesAndZerosAroundThem(t *testing.T) {
	t.Chdir(t.TempDir())
	const samples = 5000
	want := signal(3, samples)
	for _, names := range []string{"x.cf32", "x.ci16", "a.ci16 b.cf32 c.wav", "x.npy", "x.sigmf"} {
		write(t, sample.Type{}, want, strings.Fields(names)...)
		m := mapped(t, 3, strings.Fields(names)...)
		for _, from := range []int{-3000, -7, 0, 1023, samples - 5, samples + 1} {
			got := signal(3, 2500)
			require.NoError(t, m.Read(got, int64(from)))
			for antenna, lane := range got {
				for i, x := range lane {
					var expected complex64
					if at := from + i; at >= 0 && at < samples {
						expected = want[antenna][at]
					}
					if x != expected {
						t.Fatalf("%s from %d: sample %d of antenna %d is %v, not %v", names, from, i, antenna, x, expected)
					}
				}
			}
		}
	}
}

func TestMappingCountsEachBadSampleOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	lanes := signal(2, 10_000)
	lanes[1][4095], lanes[0][4096], lanes[0][9999] = complex(float32(math.NaN()), 0), complex(0, float32(math.Inf(1))), complex(float32(math.NaN()), 0)
	write(t, sample.CF32, lanes, "x.cf32")
	m, got := mapped(t, 2, "x.cf32"), signal(2, 6000)
	for _, from := range []int64{4096, 3000, 0} {
		require.NoError(t, m.Read(got, from))
	}
	require.Equal(t, []complex64{0, 0}, []complex64{got[1][4095], got[0][4096]})
	count, warning := m.NotFinite()
	require.EqualValues(t, 3, count)
	require.Contains(t, warning, "first at sample 4095 of antenna 1")
}

func TestAFileThatShrinksUnderTheMappingIsAnError(t *testing.T) {
	t.Chdir(t.TempDir())
	// The second cut lies within the last page, where no fault comes.
	for _, size := range []int64{100, 8*5000 - 8} {
		write(t, sample.CF32, signal(1, 5000), "x.cf32")
		err := mapped(t, 1, "x.cf32").View(0, 5000, func(files []dsp.Packed) {
			require.NoError(t, os.Truncate("x.cf32", size))
			require.True(t, dsp.AllFinite(dsp.Floats(files[0].Floats)))
		})
		require.ErrorIs(t, err, blob.ErrShrunk)
		require.ErrorContains(t, err, "x.cf32")
	}
	require.PanicsWithValue(t, "other", func() { _ = mapped(t, 1, "x.cf32").View(0, 1, func([]dsp.Packed) { panic("other") }) })
}
