package flowgraphs_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/graph"
)

// The counts are those of the first release.
func TestASeedKeepsItsFades(t *testing.T) {
	for settings, want := range map[string][2]int64{
		"": {1372, 1965},
		"channel.type=rician channel.coherence=7 nr=3": {564, 647},
		"fading=rician channel.coherence=7 nr=3":       {564, 647},
		"nt=4 channel.coherence=50 seed=9":             {3073, 5781},
	} {
		got := countSymbols(t, "symbols=20000 "+settings)
		assert.Equal(t, want, [2]int64{got.SymbolErrors, got.BitErrors}, settings)
	}
}

// BPSK at an Eb/N0 of 4 has textbook error rates.
func TestBPSKMatchesTheory(t *testing.T) {
	const symbols, snr = 400_000, 4.0
	rayleigh := func(correlation float64) float64 { return (1 - correlation*math.Sqrt(snr/(1+snr))) / 2 }
	mu := math.Sqrt(snr / (2 + snr))
	strong, weak := 1.6*snr, 0.4*snr // the eigenvalues of two antennas with rho = 0.6
	for settings, want := range map[string]float64{
		"nr=1 fading=none":                  math.Erfc(math.Sqrt(snr)) / 2,
		"nr=1 fading=nakagami nakagami_m=2": (1 - mu) * (1 - mu) * (2 + mu) / 4,
		"nr=1 csi_error=0.1":                rayleigh(1 / math.Sqrt(1.1)),
		"nr=1 csi_age=0.1":                  rayleigh(math.J0(0.2 * math.Pi)),
		"nr=2 rx_rho=0.6":                   (1 - (strong*math.Sqrt(strong/(1+strong))-weak*math.Sqrt(weak/(1+weak)))/(strong-weak)) / 2,
	} {
		got := countSymbols(t, "nt=1 m=2 modulation=psk detector=c-ml ebn0_db=6.0206 symbols=400000 "+settings)
		assert.InDelta(t, want, float64(got.BitErrors)/symbols, 4*math.Sqrt(want/symbols), settings)
	}
}

func TestCorrelationOfARicianChannelKeepsTheSNR(t *testing.T) {
	const frames = 60
	r := run(t, "impaired", "fading=rician k_factor=4 nr=4 rx_rho=0.7 tx_rho=0.7 snr_db=21 frame_bits=600 frames=%d", frames)
	var snr float64
	for _, frame := range r.frames {
		snr += math.Pow(10, frame.SNRdB/10) / frames
	}
	// A frame's power has a relative spread of 0.6 at most, as that of one gain has.
	assert.InEpsilon(t, math.Pow(10, 2.1), snr, 4*0.6/math.Sqrt(frames))
}

func TestSimulatedWaveformLinksShareTheirVariables(t *testing.T) {
	const settings = "fading=rician unit_gains=false rx_rho=0.1 powers_db=0,-20 fade_frames=5 ebn0_db=20 nr=3 modulation=qam detector=c-ml " +
		"code=ldpc-648-1/2 gap=3 sps=8 precoders=power-2 feedback_delay=3"
	for _, name := range []string{"loopback", "impaired", "interferer", "envelope", "file_link", "packet_link"} {
		build(t, name, settings, graph.Options{}) // which fails at a variable that the file lacks
	}
}
