package marker

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/smflow/smflow/internal/dsp"
)

// wilks is Wilks' test of a linear regression with several outputs. The outputs are I
// and Q at each antenna, and the inputs are the known symbols. Its statistic,
//
//	Λ = det(scatter left by the fit) / det(scatter before it),
//
// has the same distribution whatever the covariance of the outputs.
type wilks struct {
	marker *Marker
	// outputs counts the real values in a row, of which the strongest kept dimensions are used.
	outputs, kept    int
	total, explained *mat.SymDense
	row, factor      []float64
}

func newWilks(m *Marker, antennas int) wilks {
	// With more dimensions than this leaves, too little is known of their covariance.
	const rowsPerDimension = 4
	outputs := 2 * antennas
	if m.blind {
		outputs = antennas
	}
	return wilks{
		marker: m, outputs: outputs, kept: min(outputs, max(2, m.spare/rowsPerDimension)),
		total: mat.NewSymDense(outputs, nil), explained: mat.NewSymDense(outputs, nil),
		row: make([]float64, 2*antennas), factor: make([]float64, outputs*outputs),
	}
}

// evidence returns −ln of the chance of so small a Λ.
func (w *wilks) evidence(logLambda float64) float64 {
	return raoEvidence(logLambda, float64(w.kept), float64(w.marker.regressors), float64(w.marker.spare))
}

// logScatters returns the logarithms of Λ's denominator and numerator. Each piece
// counts with its weight.
func (w *wilks) logScatters(centred [][][]complex64, weights []float64) (before, after float64) {
	w.total.Zero()
	w.explained.Zero()
	for n, p := range w.marker.pieces {
		for _, k := range p.rows {
			for i, lane := range centred[n] {
				w.set(i, lane[k-p.first()])
			}
			w.addRow(w.total, weights[n])
		}
		for _, unit := range p.realBasis {
			for i, lane := range centred[n] {
				w.set(i, dsp.DotConj(lane, unit))
			}
			w.addRow(w.explained, weights[n])
		}
	}
	floor := roundingFloor * w.total.Trace()
	if !(floor > 0) || math.IsInf(floor, 0) {
		return 0, 0
	}
	total, explained := w.total, w.explained
	if w.kept < w.outputs {
		if total, explained = w.strongest(); total == nil {
			return 0, 0
		}
	}
	return w.logDeterminant(total, explained, 0, floor), w.logDeterminant(total, explained, 1, floor)
}

// set puts all real parts first, since a magnitude has no other.
func (w *wilks) set(antenna int, x complex64) {
	w.row[antenna], w.row[len(w.row)/2+antenna] = float64(real(x)), float64(imag(x))
}

func (w *wilks) addRow(scatter *mat.SymDense, weight float64) {
	data, row := scatter.RawSymmetric().Data, w.row[:w.outputs]
	for a, x := range row {
		upper, x := data[a*len(row)+a:], weight*x
		for b, y := range row[a:] {
			upper[b] += x * y
		}
	}
}

// strongest returns both scatters within the principal components of the total.
// Choosing those does not look at the known symbols, so the distribution still holds.
func (w *wilks) strongest() (total, explained *mat.SymDense) {
	var eigen mat.EigenSym
	if !eigen.Factorize(w.total, true) {
		return nil, nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	components := vectors.Slice(0, w.outputs, w.outputs-w.kept, w.outputs) // eigenvalues ascend
	within := func(scatter *mat.SymDense) *mat.SymDense {
		var product mat.Dense
		product.Product(components.T(), scatter, components)
		return mat.NewSymDense(w.kept, product.RawMatrix().Data)
	}
	return within(w.total), within(w.explained)
}

// logDeterminant is that of total − share·explained + floor·I, by Gaussian elimination.
func (w *wilks) logDeterminant(total, explained *mat.SymDense, share, floor float64) (sum float64) {
	n := w.kept
	a := w.factor[:n*n]
	for k, x := range total.RawSymmetric().Data[:n*n] {
		a[k] = x - share*explained.RawSymmetric().Data[k]
	}
	for i := range n {
		pivot := max(a[i*n+i], 0) + floor
		sum += math.Log(pivot)
		for j := i + 1; j < n; j++ {
			for k := j; k < n; k++ {
				a[j*n+k] -= a[i*n+j] * a[i*n+k] / pivot
			}
		}
	}
	return sum
}

// raoEvidence returns −ln P(Λ ≤ its value) by Rao's approximation, in which a root of Λ
// has a beta distribution. That is exact for up to two outputs or two inputs.
func raoEvidence(logLambda, outputs, inputs, spare float64) float64 {
	root := 1.0
	if squares := outputs*outputs + inputs*inputs - 5; squares > 0 {
		root = math.Sqrt((outputs*outputs*inputs*inputs - 4) / squares)
	}
	b := outputs * inputs / 2
	a := ((spare-(outputs-inputs+1)/2)*root - b + 1) / 2
	logX := logLambda / root
	x := math.Exp(logX)
	// The tail is a series whose terms fall at least by this ratio.
	ratio := x * max(1, (a+b)/(a+1))
	if !(ratio < 1) {
		return 0
	}
	return max(0, -a*logX-b*math.Log1p(-x)+math.Log(a)+mathext.Lbeta(a, b)+math.Log1p(-ratio))
}
