package impair

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[AntennaCorrelation]("antenna_correlation", `Correlates the fades of neighbouring antennas

This is one side of the Kronecker model, with exponential correlation. Just
before a Rayleigh channel it correlates the transmit antennas. Just after it,
and before the noise, it correlates the receive antennas. The mean received
power stays the same.

	y = R^½ · x,   R[i][j] = rho^|i−j|

	[blocks.rx_correlation]
	type = "antenna_correlation"
	rho = 0.7`)
}

// AntennaCorrelation correlates the fades of neighbouring antennas.
type AntennaCorrelation struct {
	ports
	Rho float64 `param:"rho" min:"-1" max:"1" help:"correlation coefficient of neighbouring antennas' complex gains"`
}

// Setup implements [graph.Block].
func (a *AntennaCorrelation) Setup(*graph.Env) error {
	a.keepFormat()
	return nil
}

// Run implements [graph.Block].
func (a *AntennaCorrelation) Run(context.Context) error {
	if a.Rho == 0 {
		return a.passThrough()
	}
	root := correlationRoot(a.Rho, a.In.Format().Lanes)
	return graph.Map(&a.In, &a.Out, func(dst, src *chunk) {
		for i, lane := range dst.Lanes {
			combine(lane, src.Lanes, 0, root[i])
		}
	})
}

// correlationRoot returns the symmetric square root of R, which unlike a
// Cholesky factor serves on either side of the channel.
func correlationRoot(rho float64, n int) [][]complex64 {
	r := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			r.SetSym(i, j, math.Pow(rho, float64(j-i)))
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(r, true)
	var vectors, product mat.Dense
	eigen.VectorsTo(&vectors)
	roots := eigen.Values(nil)
	for i, value := range roots {
		roots[i] = math.Sqrt(max(0, value)) // rounding can make a zero negative
	}
	product.Product(&vectors, mat.NewDiagDense(n, roots), vectors.T())
	root := make([][]complex64, n)
	for i := range root {
		for _, weight := range product.RawRowView(i) {
			root[i] = append(root[i], complex(float32(weight), 0))
		}
	}
	return root
}

// combine sets dst to the weighted sum of the lanes, from their item from on.
func combine(dst []complex64, lanes [][]complex64, from int, weights []complex64) {
	dsp.Scale(dst, lanes[0][from:], weights[0])
	for i := 1; i < len(lanes); i++ {
		dsp.AddScaled(dst, lanes[i][from:], weights[i])
	}
}
