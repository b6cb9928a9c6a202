// Package propagation holds what the simulated channels share: the parameters
// that choose the fading, and the running of a waveform through it.
package propagation

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/fading"
)

// largestGain keeps a gain's square within single precision.
const largestGain = 1e15

// Fades is the parameters that choose the fading. Every channel embeds it.
type Fades struct {
	Fading    string         `param:"fading" default:"rayleigh" choices:"rayleigh,rician,nakagami,none,fixed,file" help:"how H is chosen; none makes every gain 1"`
	KFactor   float64        `param:"k_factor" default:"4" min:"0" max:"1e9" only:"fading=rician" help:"K, the power ratio of line of sight to scatter (not in dB)"`
	NakagamiM float64        `param:"nakagami_m" default:"2" min:"0.5" max:"1000" only:"fading=nakagami" help:"the shape m; 1 is Rayleigh, and more is milder"`
	Matrix    [][]complex128 `param:"matrix" help:"a row for each receive antenna: H for fixed, or the line of sight for rician, where it defaults to all ones"`
	GainsFile string         `param:"gains" only:"fading=file" help:"a .npy, .npz or .mat file with an array of shape (draws, nr, nt), which the fades take in turn"`
	UnitGains bool           `param:"unit_gains" only:"fading=file" help:"scale the file's gains to a mean power of 1, so that snr_db is the mean SNR"`
	TxRho     float64        `param:"tx_rho" min:"-1" max:"1" only:"fading=rayleigh|rician|nakagami" help:"correlation of the scatter of neighbouring transmit antennas"`
	RxRho     float64        `param:"rx_rho" min:"-1" max:"1" only:"fading=rayleigh|rician|nakagami" help:"correlation of the scatter of neighbouring receive antennas"`
}

// Scatters reports whether a kind of fading has a random part.
func Scatters(kind string) bool { return kind == "rayleigh" || kind == "rician" || kind == "nakagami" }

// IndependentRayleigh reports whether every gain is CN(0, 1) on its own.
func IndependentRayleigh(f Fades) bool {
	rayleigh := f.Fading == "rayleigh" || f.Fading == "rician" && f.KFactor == 0 || f.Fading == "nakagami" && f.NakagamiM == 1
	return rayleigh && f.TxRho == 0 && f.RxRho == 0
}

// Model checks the parameters for a block's Setup, and returns their model.
func Model(env *graph.Env, f Fades, nr, nt int) (fading.Model, error) {
	model := fading.Model{NR: nr, NT: nt}
	if err := checkMatrix(f, nr, nt); err != nil {
		return model, err
	}
	if Scatters(f.Fading) {
		model.Sigma, model.TxRho, model.RxRho = math.Sqrt2/2, f.TxRho, f.RxRho
		if nt == 1 {
			env.Unused("tx_rho", "with one transmit antenna")
		}
		if nr == 1 {
			env.Unused("rx_rho", "with one receive antenna")
		}
	}
	var err error
	switch f.Fading {
	case "rician":
		model.Sigma = float32(math.Sqrt(0.5 / (f.KFactor + 1)))
		model.Steady = lineOfSight(f.Matrix, nr*nt, math.Sqrt(f.KFactor/(f.KFactor+1)))
	case "nakagami":
		if f.NakagamiM != 1 {
			model.Envelope = fading.NewNakagami(f.NakagamiM)
		}
	case "none", "fixed":
		model.Steady = lineOfSight(f.Matrix, nr*nt, 1)
	case "file":
		model.Steady, err = readGains(env, f.GainsFile, f.UnitGains, nr, nt)
	}
	return model, err
}

// Shuffle has each stretch of that many fades, or each batch if it is 0, begin
// at a random matrix of a file, so that a sweep's frames are independent and its
// batches fair. A plain run takes the file in order.
func Shuffle(env *graph.Env, model *fading.Model, seed, stretch int64) {
	if model.Draws() > 1 && env.Trial() != (graph.Trial{}) {
		model.Stretch, model.Shuffle = cmp.Or(stretch, math.MaxInt64), rng.NewKey(seed, env.Trial().Index, env.Name()+".gains")
	}
}

func lineOfSight(matrix [][]complex128, size int, amplitude float64) []complex64 {
	gains := slices.Repeat([]complex64{complex(float32(amplitude), 0)}, size)
	for j, gain := range slices.Concat(matrix...) {
		gains[j] = complex64(gain * complex(amplitude, 0))
	}
	return gains
}

func checkMatrix(f Fades, nr, nt int) error {
	switch {
	case len(f.Matrix) == 0 && f.Fading == "fixed":
		return graph.BadParam("matrix", "is required with fading = \"fixed\"; give %d rows of %d gains", nr, nt)
	case len(f.Matrix) == 0:
		return nil
	case f.Fading != "fixed" && f.Fading != "rician":
		return graph.BadParam("matrix", "has no effect with fading = %q; set fading = \"fixed\" or \"rician\"", f.Fading)
	case len(f.Matrix) != nr:
		return graph.BadParam("matrix", "has %d rows for %d receive antennas; give a row for each, or change nr", len(f.Matrix), nr)
	}
	for i, row := range f.Matrix {
		if len(row) != nt {
			return graph.BadParam("matrix", "row %d has %d gains for %d transmit antennas; give one for each, or change nt", i+1, len(row), nt)
		}
		if j := slices.IndexFunc(row, outOfRange); j >= 0 {
			return graph.BadParam("matrix", "row %d holds %v; use gains of magnitude %g at most", i+1, row[j], largestGain)
		}
	}
	return nil
}

func outOfRange(gain complex128) bool { return !(cmplx.Abs(gain) <= largestGain) }

func meanPower(gains []complex64) float64 {
	var sum float64
	for _, gain := range gains {
		sum += float64(real(gain))*float64(real(gain)) + float64(imag(gain))*float64(imag(gain))
	}
	return sum / float64(len(gains))
}
