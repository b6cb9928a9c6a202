package impair

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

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
nothing, and the channel takes rho as its own tx_rho or rx_rho.

	y = R^½ · x,   R[i][j] = rho^|i−j|

	[blocks.rx_correlation]
	type = "antenna_correlation"
	rho = 0.7`)
}

// AntennaCorrelation correlates the fades of neighbouring antennas.
type AntennaCorrelation struct {
	ports
	Rho float64 `param:"rho" min:"-1" max:"1" help:"correlation coefficient of neighbouring antennas' complex gains"`

	mixes  bool
	leftTo []graph.Neighbour // the channels that correlate their scatter in its place
}

// scatterer is a channel for waveforms.
type scatterer interface {
	Scatter() (fading string, txRho, rxRho float64)
}

// Setup implements [graph.Block].
func (a *AntennaCorrelation) Setup(env *graph.Env) error {
	a.keepFormat(env)
	if a.In.Format().Lanes == 1 {
		env.Unused("rho", "with one antenna")
	}
	a.mixes, a.leftTo = a.Rho != 0 && a.In.Format().Lanes > 1, nil
	channels := env.Nearest(func(b graph.Block) bool { _, is := b.(scatterer); return is })
	if !a.mixes || len(channels) == 0 {
		return nil
	}
	upstream, name := channels[0].Upstream, "tx_rho"
	if upstream {
		name = "rx_rho"
	}
	var scattering []graph.Neighbour
	var special, shared string
	for _, c := range channels {
		if c.Upstream != upstream {
			continue
		}
		kind, rho, rxRho := c.Block.(scatterer).Scatter()
		if upstream {
			rho = rxRho
		}
		if rho != 0 {
			return graph.BadParam("rho", "these antennas are already correlated by %s.%s = %g; set only one of the two", c.Name, name, rho)
		}
		if kind = cmp.Or(kind, "rayleigh"); kind != "rayleigh" { // a struct literal gets its default only in its own Setup
			special = c.Name
		}
		if propagation.Scatters(kind) {
			scattering = append(scattering, c)
		}
		if c.Merges || upstream && c.Branches {
			shared = c.Name
		}
	}
	switch {
	case special == "":
	case len(scattering) == 0:
		a.mixes = false
		env.Unused("rho", "since the fading of %s has no scatter to correlate", special)
	case shared == "":
		a.mixes, a.leftTo = false, scattering
		return a.checkAlone(env)
	default:
		env.NoteParam("rho", "mixes more than the scatter, which changes the fading and the SNR, because the stream "+
			"branches or merges between here and %s; set %s.%s instead", shared, special, name)
	}
	return nil
}

// checkAlone refuses to leave a channel's antennas to it if an earlier block has too.
func (a *AntennaCorrelation) checkAlone(env *graph.Env) error {
	for _, earlier := range env.Nearest(func(b graph.Block) bool {
		other, is := b.(*AntennaCorrelation)
		return is && slices.ContainsFunc(other.leftTo, func(c graph.Neighbour) bool {
			return c.Name == a.leftTo[0].Name && c.Upstream == a.leftTo[0].Upstream
		})
	}) {
		if earlier.Upstream {
			return graph.BadParam("rho", "these antennas are already correlated by %s; set only one of the two", earlier.Name)
		}
	}
	return nil
}

// ScatterCorrelation tells the channel of that name what correlation this block leaves to it.
func (a *AntennaCorrelation) ScatterCorrelation(channel string) (txRho, rxRho float64) {
	switch i := slices.IndexFunc(a.leftTo, func(c graph.Neighbour) bool { return c.Name == channel }); {
	case i < 0:
		return 0, 0
	case a.leftTo[i].Upstream:
		return 0, a.Rho
	}
	return a.Rho, 0
}

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (*AntennaCorrelation) KeepsBand() bool { return true }

// Run implements [graph.Block].
func (a *AntennaCorrelation) Run(context.Context) error {
	if !a.mixes {
		return a.passThrough()
	}
	root := correlationRoot(a.Rho, a.In.Format().Lanes)
	mix := func(dst, src *chunk) {
		for i, lane := range dst.Lanes {
			dsp.Scale(lane, src.Lanes[0], root[i][0])
			for j := 1; j < len(root); j++ {
				dsp.AddScaled(lane, src.Lanes[j], root[i][j])
			}
		}
	}
	return graph.CarriedMap(&a.In, &a.Out, func() fill { return mix })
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
