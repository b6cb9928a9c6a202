package modem

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

func TestMapKernelsFollowTheLabelling(t *testing.T) {
	random, src := rand.New(rand.NewPCG(1, 2)), make([]uint8, 12*2100)
	for i := range src {
		src[i] = uint8(random.Uint32()) // only the low bit counts
	}
	simdtest.Each(t, func(t *testing.T) {
		for antennaBits := range 7 {
			for levelBits := range 7 {
				want := make([]uint16, 2100)
				next := src
				for k := range want {
					var antenna, level uint16
					for _, bit := range next[:antennaBits] {
						antenna = antenna<<1 | uint16(bit&1)
					}
					for _, bit := range next[antennaBits:][:levelBits] {
						level = level<<1 | (level^uint16(bit))&1
					}
					want[k], next = antenna|level<<8, next[antennaBits+levelBits:]
				}
				mapping := NewMapping(1<<antennaBits, 1<<levelBits)
				check := func(n, offset int) {
					dst, whole := simdtest.Padded(make([]uint16, n), offset, 0xffff)
					mapping.Map(dst, src[offset*(antennaBits+levelBits):])
					if _, padded := simdtest.Padded(want[offset:][:n], offset, 0xffff); !slices.Equal(padded, whole) {
						t.Fatalf("%d+%d bits, length %d, offset %d", antennaBits, levelBits, n, offset)
					}
				}
				if check(2090, 5); antennaBits == 1 && levelBits == 2 {
					simdtest.Shapes(check)
				}
			}
		}
	})
}

func TestCompareKernelsCountEachKindOfError(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	sent, got, before := make([]uint16, 528), make([]uint16, 528), make([]Differences, 529)
	for k := range sent {
		draw := func() uint16 { return uint16(random.IntN(1<<(k%7)) | random.IntN(1<<(k/7%7))<<8) }
		sent[k], got[k] = draw(), draw()
		a, b, d := sent[k]>>8, got[k]>>8, before[k]
		wrong := int64(bits.OnesCount8(uint8(sent[k]^got[k])) + bits.OnesCount16((a^a>>1)^(b^b>>1)))
		d.Add(Differences{Symbol: min(wrong, 1), Bit: wrong, BitSquares: wrong * wrong})
		if a != b {
			d.Level++
		}
		if a != b || a != 0 && wrong > 0 {
			d.Detectable++
		}
		before[k+1] = d
	}
	simdtest.Each(t, func(t *testing.T) {
		simdtest.Shapes(func(n, offset int) {
			d := Compare(sent[offset:][:n], got[offset:], true)
			d.Add(before[offset])
			require.Equal(t, before[offset+n], d)
		})
		const n = compareRun + 5
		worst := Compare(make([]uint16, n), slices.Repeat([]uint16{0x2a3f}, n), false)
		require.Equal(t, Differences{Symbol: n, Detectable: n, Level: n, Bit: 12 * n, BitSquares: 144 * n}, worst)
	})
}
