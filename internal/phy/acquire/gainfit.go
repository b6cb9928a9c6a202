package acquire

import (
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

// gainFit holds the normal equations for the gains h in r = Σ h·x, over some rows
// of a frame. Like all gains here, h has a row for each transmit antenna.
type gainFit struct {
	gram  [][]complex128 // [n][m] is the sum of conj(x_n)·x_m
	cross [][]complex128 // [n][i] is the sum of conj(x_n)·r_i
	gains [][]complex128 // as solve leaves them

	inverse, work [][]complex128
}

func newGainFit(nt, nr int) *gainFit {
	square := func() [][]complex128 { return dsp.Lanes[complex128](nt, nt) }
	return &gainFit{
		gram: square(), cross: dsp.Lanes[complex128](nt, nr), gains: dsp.Lanes[complex128](nt, nr), inverse: square(), work: square(),
	}
}

func (f *gainFit) reset() {
	for n := range f.gram {
		clear(f.gram[n])
		clear(f.cross[n])
	}
}

// addBeam adds to gram a beam that was sent with this much energy.
func (f *gainFit) addBeam(b beam, energy float64) {
	for _, row := range b {
		for _, column := range b {
			f.gram[row.antenna][column.antenna] += dsp.Times(energy, dsp.MulConj(column.weight, row.weight))
		}
	}
}

// correlate sets cross from some rows of what was sent and received.
func (f *gainFit) correlate(sent, received [][]complex64, rows span) {
	for n, x := range sent {
		for i, r := range received {
			f.cross[n][i] = complex128(dsp.DotConj(r[rows.from:rows.to], x[rows.from:]))
		}
	}
}

func (f *gainFit) add(other *gainFit) {
	for n := range f.gram {
		for m, x := range other.gram[n] {
			f.gram[n][m] += x
		}
		for i, x := range other.cross[n] {
			f.cross[n][i] += x
		}
	}
}

// invert sets inverse by Gauss-Jordan elimination. A little is added to the diagonal,
// so that a gain which the rows do not show gets a huge variance, and no NaN.
func (f *gainFit) invert() {
	const ownShare, commonShare = 1e-7, 1e-14
	floor := complex(commonShare*(1+f.energy()), 0)
	for n := range f.gram {
		copy(f.work[n], f.gram[n])
		clear(f.inverse[n])
		f.work[n][n], f.inverse[n][n] = (1+ownShare)*f.work[n][n]+floor, 1
	}
	for n, pivot := range f.work {
		scale := 1 / real(pivot[n])
		for m := range pivot {
			pivot[m], f.inverse[n][m] = dsp.Times(scale, pivot[m]), dsp.Times(scale, f.inverse[n][m])
		}
		for other, row := range f.work {
			factor := row[n]
			if other == n || factor == 0 {
				continue
			}
			for m := range row {
				row[m] -= factor * pivot[m]
				f.inverse[other][m] -= factor * f.inverse[n][m]
			}
		}
	}
}

func (f *gainFit) energy() (sum float64) {
	for n := range f.gram {
		sum += real(f.gram[n][n])
	}
	return sum
}

// solve sets gains by least squares.
func (f *gainFit) solve() {
	f.invert()
	for n, gains := range f.gains {
		clear(gains)
		for m, factor := range f.inverse[n] {
			for i, x := range f.cross[m] {
				gains[i] += factor * x
			}
		}
	}
}

// gainError is the mean variance of a gain's error, over that of the noise. It
// holds after invert.
func (f *gainFit) gainError() (sum float64) {
	for n := range f.inverse {
		sum += real(f.inverse[n][n])
	}
	return sum / float64(len(f.inverse))
}

// signal returns the energy that gains would put into these rows at receive antenna i.
func (f *gainFit) signal(gains [][]complex128, i int) (sum float64) {
	for n, row := range f.gram {
		for m, x := range row {
			sum += real(cmplx.Conj(gains[n][i]) * x * gains[m][i])
		}
	}
	return sum
}

// explained returns the energy that gains explain at receive antenna i.
func (f *gainFit) explained(gains [][]complex128, i int) (sum float64) {
	for n := range gains {
		sum += 2 * real(dsp.MulConj(f.cross[n][i], gains[n][i]))
	}
	return sum - f.signal(gains, i)
}

// advantage returns by how much the solved gains raise the log-likelihood above that
// of other gains. If those are the true ones, its mean and variance are N_t·N_r.
func (f *gainFit) advantage(other [][]complex128, precisions []float64) (sum float64) {
	for i, precision := range precisions {
		sum += precision * (f.explained(f.gains, i) - f.explained(other, i))
	}
	return sum
}
