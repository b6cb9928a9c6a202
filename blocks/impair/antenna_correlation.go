package impair

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[AntennaCorrelation]("antenna_correlation", `Correlates the fades of neighbouring antennas

This is one side of the Kronecker model, with exponential correlation. Just
before a channel it correlates the transmit antennas. Just after it, and before
the noise, it correlates the receive antennas. The mean received power stays
the same.

Only scatter is correlated. So unless the channel is Rayleigh, this block mixes
nothing, and sets the channel's own tx_rho or rx_rho.

	y = R^½ · x,   R[i][j] = rho^|i−j|

	[blocks.rx_correlation]
	type = "antenna_correlation"
	rho = 0.7`)
}

// AntennaCorrelation correlates the fades of neighbouring antennas.
type AntennaCorrelation struct {
	ports
	Rho float64 `param:"rho" min:"-1" max:"1" help:"correlation coefficient of neighbouring antennas' complex gains"`

	mixes bool
	given float64 // to the channel, by an earlier Setup
}

// Setup implements [graph.Block].
func (a *AntennaCorrelation) Setup(env *graph.Env) error {
	a.keepFormat()
	if a.In.Format().Lanes == 1 {
		env.Unused("rho", "with one antenna")
	}
	a.mixes = a.Rho != 0 && a.In.Format().Lanes > 1
	channels := env.Nearest(func(b graph.Block) bool { _, fades := fadingOf(b); return fades != nil })
	if !a.mixes || len(channels) == 0 {
		return nil
	}
	upstream, name := channels[0].Upstream, "tx_rho"
	if upstream {
		name = "rx_rho"
	}
	var scatters []*float64 // each channel's own rho
	var special, shared string
	for _, c := range channels {
		if c.Upstream != upstream {
			continue
		}
		kind, fades := fadingOf(c.Block)
		rho := &fades.TxRho
		if upstream {
			rho = &fades.RxRho
		}
		if *rho != 0 && *rho != a.given {
			return graph.BadParam("rho", "these antennas are already correlated by %s.%s = %g; set only one of the two", c.Name, name, *rho)
		}
		if kind = cmp.Or(kind, "rayleigh"); kind != "rayleigh" { // a struct literal gets its default only in its own Setup
			special = c.Name
		}
		if propagation.Scatters(kind) {
			scatters = append(scatters, rho)
		}
		if c.Merges || upstream && c.Branches {
			shared = c.Name
		}
	}
	switch {
	case special == "":
	case len(scatters) == 0:
		a.mixes = false
		env.Unused("rho", "since the fading of %s has no scatter to correlate", special)
	case shared == "":
		a.mixes, a.given = false, a.Rho
		for _, rho := range scatters {
			*rho = a.Rho
		}
	default:
		env.NoteParam("rho", "mixes more than the scatter, which changes the fading and the SNR, because the stream "+
			"branches or merges between here and %s; set %s.%s instead", shared, special, name)
	}
	return nil
}

// fadingOf returns no parameters unless b is a channel for waveforms.
func fadingOf(b graph.Block) (kind string, fades *propagation.Fades) {
	switch b := b.(type) {
	case *channel.Channel:
		return b.Fading, &b.Fades
	case *Doppler:
		return b.Fading, &b.Fades
	}
	return "", nil
}

// Run implements [graph.Block].
func (a *AntennaCorrelation) Run(context.Context) error {
	if !a.mixes {
		return a.passThrough()
	}
	root := correlationRoot(a.Rho, a.In.Format().Lanes)
	return graph.Map(&a.In, &a.Out, func(dst, src *chunk) {
		for i, lane := range dst.Lanes {
			dsp.Scale(lane, src.Lanes[0], root[i][0])
			for j := 1; j < len(root); j++ {
				dsp.AddScaled(lane, src.Lanes[j], root[i][j])
			}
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
