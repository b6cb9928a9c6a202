package rng

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd"
	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

// Recordings depend on these values. They come from the package comment's
// definitions, evaluated in Python.
func TestKeysNeverChange(t *testing.T) {
	assert.Equal(t, uint64(0xe220a8397b1dcdaf), Key(0).Uint64(0), "SplitMix64's first output")
	key := NewKey(-7, 3, "bits")
	assert.Equal(t, Key(0xce954df2252a7523), key)
	assert.Equal(t, Key(0xe1a84dbb4dddcddd), key.Sub(5))
	assert.Equal(t, uint64(0xdf9c8fc86255a34f), key.Uint64(1<<40))
}

func TestBitsAreTheWordsFromTheLowEnd(t *testing.T) {
	key := NewKey(1, 0, "bits")
	simdtest.Each(t, func(t *testing.T) {
		simdtest.Shapes(func(n, offset int) {
			index := uint64(1<<40 + offset*n)
			want := make([]uint8, n)
			for i := range want {
				at := index + uint64(i)
				want[i] = uint8(key.Uint64(at/64) >> (at % 64) & 1)
			}
			dst, whole := simdtest.Padded(make([]uint8, n), offset, 9)
			key.Bits(dst, index)
			_, want = simdtest.Padded(want, offset, 9)
			require.Equal(t, want, whole)
		})
	})
}

func TestNormalIsTheSameForAnyRangeAndInstructionSet(t *testing.T) {
	const start, sigma = 1 << 45, 0.37
	key := NewKey(2, 0, "noise")
	stream, old, sum := make([]float32, 600), make([]float32, 600), make([]float32, 600)
	simdtest.With(simd.Go, func() { key.Normal(stream, start, sigma) })
	for i := range old {
		old[i] = float32(i % 7)
		sum[i] = old[i] + stream[i]
	}
	simdtest.Each(t, func(t *testing.T) {
		simdtest.Shapes(func(n, offset int) {
			skip := (n + 3*offset) % 67
			check := func(draw func([]float32, uint64, float32), want []float32) {
				dst, whole := simdtest.Padded(old[skip:][:n], offset, 99)
				draw(dst, start+uint64(skip), sigma)
				if _, want = simdtest.Padded(want[skip:][:n], offset, 99); simdtest.Differ(want, whole) >= 0 {
					t.Fatalf("length %d from %d at offset %d differs", n, skip, offset)
				}
			}
			check(key.Normal, stream)
			check(key.AddNormal, sum)
		})
	})
}

// keyFor returns the key whose first word is the one given, by undoing mix.
func keyFor(word uint64) Key {
	z := (word ^ word>>31 ^ word>>62) * 0x319642b2d24d8ec3
	z = (z ^ z>>27 ^ z>>54) * 0x96de1b173f119089
	return Key(z ^ z>>30 ^ z>>60 - golden)
}

// Chance would take years to try the extremes, so this test picks the words.
func TestTransformIsAccurateFromDeepFadesToFarTails(t *testing.T) {
	simdtest.Each(t, func(t *testing.T) {
		random, pair := rand.New(rand.NewPCG(1, 2)), make([]float32, 32)
		least, most := math.Inf(1), 0.0
		for range 100_000 {
			uniform := int64(random.Uint64()) >> (24 + random.IntN(40))
			angle := int32(random.Uint32()) >> (10 + random.IntN(22))
			quadrant := random.Uint64N(4)
			word := uint64(uniform>>8)<<32 | uint64(uint32(angle<<10)) | quadrant<<8 | uint64(uniform&0xff)
			key := keyFor(word)
			if key.Uint64(0) != word {
				t.Fatal("keyFor does not undo mix")
			}
			key.Normal(pair, 0, 1)

			u := (float64(uniform) + 0.5) / (1 << 40)
			radius := math.Sqrt(-2 * math.Log(u))
			if u < 0 {
				radius = math.Sqrt(-2 * math.Log1p(u))
			}
			y, x := math.Sincos((float64(angle) + 0.5) * math.Pi / (1 << 23))
			for i, want := range [4][2]float64{{x, y}, {-x, -y}, {y, x}, {-y, -x}}[quadrant] {
				if !(math.Abs(float64(pair[i])/(want*radius)-1) < 5e-7) {
					t.Fatalf("word %#x: got %v, want %v", word, pair[i], want*radius)
				}
			}
			least, most = min(least, radius), max(most, radius)
		}
		assert.Less(t, least, 1e-6)
		assert.Greater(t, most, 7.5)
	})
}

// within checks a count of rare events against its expectation, to 4.5 standard
// deviations.
func within(t *testing.T, count, draws int, p float64, what string, at float64) {
	t.Helper()
	mean := float64(draws) * p
	assert.InDelta(t, mean, count, 4.5*math.Sqrt(mean*(1-p)), "%s %g", what, at)
}

func TestTailsOutToFiveAndAHalfSigma(t *testing.T) {
	draws, reach := 1<<31, 5.5 // 82 values are expected beyond 5.5
	if testing.Short() || simd.Active == simd.Go {
		draws, reach = 1<<23, 4.5
	}
	var beyond [16]int // in steps of half a sigma
	key, x := NewKey(3, 0, "tails"), make([]float32, 4096)
	for index := 0; index < draws; index += len(x) {
		key.Normal(x, uint64(index), 1)
		for _, v := range x {
			if v*v > 9 {
				for k := 6; float64(k) < 2*math.Abs(float64(v)); k++ {
					beyond[k]++
				}
			}
		}
	}
	for sigmas := 3.0; sigmas <= reach; sigmas += 0.5 {
		within(t, beyond[int(2*sigmas)], draws, math.Erfc(sigmas/math.Sqrt2), "beyond sigma", sigmas)
	}
	t.Log("counts beyond 3, 3.5 … sigma:", beyond[6:])
}

func draw(key Key, n int) []float32 {
	x := make([]float32, n)
	key.Normal(x, 0, 1)
	return x
}

func TestBodyOfTheDistribution(t *testing.T) {
	const bins, draws = 200, 1 << 20
	var counts [bins]float64
	for _, v := range draw(NewKey(4, 0, "body"), draws) {
		counts[int(bins*math.Erfc(float64(v)/math.Sqrt2)/2)]++
	}
	var chiSquare float64
	for _, c := range counts {
		const expected = 1.0 * draws / bins
		chiSquare += (c - expected) * (c - expected) / expected
	}
	assert.InDelta(t, bins-1, chiSquare, 4*math.Sqrt(2*(bins-1)))
}

// A gain's parts may be neighbours in a stream or come from two streams. Either
// way |h|²/2 must be exponential far into the fades.
func TestDeepFades(t *testing.T) {
	draws := 1 << 24
	if testing.Short() || simd.Active == simd.Go {
		draws = 1 << 20
	}
	key := NewKey(5, 0, "fades")
	a, b := draw(key.Sub(0), 2*draws), draw(key.Sub(1), draws)
	for depth := 0.1; depth*float64(draws) > 10; depth /= 10 {
		var neighbours, apart, small int
		limit := float32(2 * depth)
		for i := range draws {
			if a[2*i]*a[2*i]+a[2*i+1]*a[2*i+1] < limit {
				neighbours++
			}
			if a[i]*a[i]+b[i]*b[i] < limit {
				apart++
			}
			if b[i]*b[i] < limit*limit {
				small++
			}
		}
		within(t, neighbours, draws, -math.Expm1(-depth), "neighbours below", depth)
		within(t, apart, draws, -math.Expm1(-depth), "two streams below", depth)
		within(t, small, draws, math.Erf(depth*math.Sqrt2), "one value below", 2*depth)
	}
}

func TestStreamsAreIndependent(t *testing.T) {
	const n = 1 << 15
	base := NewKey(1, 0, "noise")
	var streams [][]float32
	for _, key := range []Key{
		base, base.Sub(0), base.Sub(1), base.Sub(2), base.Sub(0).Sub(1), base.Sub(1).Sub(0),
		NewKey(0, 1, "noise"), NewKey(1, 1, "noise"), NewKey(1, 1, "noise").Sub(0),
		NewKey(2, 0, "noise"), NewKey(1, 0, "fades"),
	} {
		streams = append(streams, draw(key, n+4))
	}
	for i, a := range streams {
		for j, b := range streams {
			for lag := range 5 {
				if i == j && lag == 0 {
					continue
				}
				var values, energies float64
				for k := range n {
					x, y := float64(a[k]), float64(b[k+lag])
					values += x * y
					energies += (x*x - 1) * (y*y - 1) / 2
				}
				assert.Less(t, max(math.Abs(values), math.Abs(energies)), 4.5*math.Sqrt(n), "streams %d, %d at lag %d", i, j, lag)
			}
		}
	}
}

func BenchmarkNormal(b *testing.B) {
	x := make([]float32, 4096)
	simdtest.Each(b, func(b *testing.B) {
		for index := uint64(0); b.Loop(); index += 4096 {
			Key(1).Normal(x, index, 1)
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(x)), "ns/value")
	})
}
