package precoding

import (
	"math"
	"unsafe"

	"github.com/smflow/smflow/internal/dsp"
)

const (
	// vector is the number of fades in the widest vector.
	vector = 16
	// longestRun is how many fades are worked on at once, so that they stay in cache.
	longestRun = 128
)

// Chooser chooses and applies precoders, for one goroutine. Its results are the
// same on every processor.
//
// Gains come in planes, with a value for each fade, ordered as in an observation:
// for each transmit antenna, N_r real parts and then N_r imaginary parts.
type Chooser struct {
	*Plan
	run        int
	gains      []float32 // a run of each plane
	magnitudes []float32 // a run for each direction, use and receive antenna
	re, im     [longestRun]float32
	weights    []weight
}

// weight is one place in the matrices, with the value that each precoder has there.
type weight struct {
	antenna, n int
	imaginary  bool
	values     []float32
}

// NewChooser returns a chooser with scratch space of its own.
func (p *Plan) NewChooser() *Chooser {
	features := len(p.directions) * p.uses * p.nr
	c := &Chooser{Plan: p, run: min(longestRun, mostFeatures/features*vector)}
	c.gains, c.magnitudes = make([]float32, 2*p.nr*p.Antennas*c.run), make([]float32, features*c.run)
	for j := range 2 * p.Antennas * p.NT {
		w, used := weight{antenna: j / 2 / p.NT, n: j / 2 % p.NT, imaginary: j%2 == 1}, false
		for _, matrix := range p.Matrices {
			part := real(matrix[j/2])
			if w.imaginary {
				part = imag(matrix[j/2])
			}
			w.values, used = append(w.values, float32(part)), used || part != 0
		}
		if used {
			c.weights = append(c.weights, w)
		}
	}
	return c
}

// Choose sets, for each fade, the precoder with the greatest least distance
// between received symbols. Of equals it takes the first.
func (c *Chooser) Choose(choices []int32, gains [][]float32) {
	for from := 0; from < len(choices); from += c.run {
		count := min(c.run, len(choices)-from)
		padded := (count + vector - 1) / vector * vector
		for p, plane := range gains {
			copy(c.gains[p*c.run:], plane[from:from+count])
		}
		c.findMagnitudes(padded)
		best, least := c.re[:padded], c.im[:padded]
		dsp.Fill(best, -1)
		var winners [longestRun]int32
		for choice, pairs := range c.pairs {
			dsp.Fill(least, math.MaxFloat32)
			lowerToDistances(least, c.magnitudes, pairs, c.uses*c.nr, c.run)
			keepGreater(best, least, winners[:], int32(choice))
		}
		copy(choices[from:], winners[:count])
	}
}

// Distances returns each precoder's least distance in one fade, whose gains are
// given row by row.
func (c *Chooser) Distances(gains []complex64) (distances []float64) {
	for j, gain := range gains {
		re := 2*c.nr*(j%c.Antennas) + j/c.Antennas
		c.gains[re*c.run], c.gains[(re+c.nr)*c.run] = real(gain), imag(gain)
	}
	c.findMagnitudes(1)
	for _, pairs := range c.pairs {
		least := []float32{math.MaxFloat32}
		lowerToDistances(least, c.magnitudes, pairs, c.uses*c.nr, c.run)
		distances = append(distances, math.Sqrt(float64(least[0])))
	}
	return distances
}

func (c *Chooser) findMagnitudes(count int) {
	re, im, dst := c.re[:count], c.im[:count], c.magnitudes
	for _, direction := range c.directions {
		for use := range c.uses {
			for i := range c.nr {
				clear(re)
				clear(im)
				for antenna, x := range direction[use*c.Antennas:][:c.Antennas] {
					if x != 0 {
						gain := c.gains[(2*c.nr*antenna+i)*c.run:]
						addTurned(re, im, gain, gain[c.nr*c.run:], real(x), imag(x))
					}
				}
				magnitude(dst[:count], re, im)
				dst = dst[c.run:]
			}
		}
	}
}

// Apply sets dst to the planes of H·P, with each fade's own choice of P.
func (c *Chooser) Apply(dst, gains [][]float32, choices []int32) {
	for from := 0; from < len(choices); from += longestRun {
		to := min(from+longestRun, len(choices))
		for _, plane := range dst {
			clear(plane[from:to])
		}
		plus, minus := c.re[:to-from], c.im[:to-from]
		for _, w := range c.weights {
			for k, choice := range choices[from:to] {
				plus[k] = w.values[choice]
			}
			sums, h := dst[2*c.nr*w.n:][:2*c.nr], gains[2*c.nr*w.antenna:]
			if !w.imaginary {
				for p, sum := range sums {
					addProduct(sum[from:to], h[p][from:to], plus)
				}
				continue
			}
			for k, v := range plus {
				minus[k] = -v
			}
			for i := range c.nr {
				addProduct(sums[i][from:to], h[c.nr+i][from:to], minus)
				addProduct(sums[c.nr+i][from:to], h[i][from:to], plus)
			}
		}
	}
}

// lowerToDistances lowers each of least to the squared distance of any pair that
// is closer. A direction has that many rows of magnitudes, stride apart.
func lowerToDistances(least, magnitudes []float32, pairs []pair, rows, stride int) {
	words := pairWords(pairs)
	for k := lowerToDistancesVector(least, magnitudes, words, rows, stride); k < len(least); k++ {
		for _, p := range pairs {
			var sum float32
			for row := range rows {
				x, y := magnitudes[(int(p.first)*rows+row)*stride+k], magnitudes[(int(p.second)*rows+row)*stride+k]
				miss := float32(p.a*x) - float32(p.b*y)
				sum += float32(miss * miss)
			}
			if sum < least[k] {
				least[k] = sum
			}
		}
	}
}

// pairWords views pairs as the kernel's generator can name them.
func pairWords(pairs []pair) [][4]uint32 {
	return unsafe.Slice((*[4]uint32)(unsafe.Pointer(&pairs[0])), len(pairs))
}

// keepGreater raises best to values, and marks the choice as the winner where it does.
func keepGreater(best, values []float32, winners []int32, choice int32) {
	for k := keepGreaterVector(best, values, winners, choice); k < len(best); k++ {
		if best[k] < values[k] {
			best[k], winners[k] = values[k], choice
		}
	}
}

// addTurned adds (x + iy)·(a + ib) to re + i·im.
func addTurned(re, im, x, y []float32, a, b float32) {
	for k := addTurnedVector(re, im, x, y, a, b); k < len(re); k++ {
		re[k] += float32(x[k]*a) - float32(y[k]*b)
		im[k] += float32(x[k]*b) + float32(y[k]*a)
	}
}

func magnitude(dst, re, im []float32) {
	for k := magnitudeVector(dst, re, im); k < len(dst); k++ {
		dst[k] = float32(math.Sqrt(float64(float32(re[k]*re[k]) + float32(im[k]*im[k]))))
	}
}

func addProduct(dst, a, b []float32) {
	for k := addProductVector(dst, a, b); k < len(dst); k++ {
		dst[k] += float32(a[k] * b[k])
	}
}
