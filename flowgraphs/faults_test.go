package flowgraphs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/dsp"
)

const (
	// idealRadios turns off what impaired has on by default.
	idealRadios = "carrier_hz=0 clock_ppm=0 dc_db=-inf adc_bits=0 sps=4 "
	// onABench is a channel that stands still, with a mean power of 1.
	onABench = `fading=fixed matrix=[["1.27+0.39j","-0.25+0.55j"],["0.36-0.56j","0.57+1.13j"]] `
)

type diagnosedRun struct {
	linkRun
	codes []string
	text  string
}

func diagnose(t *testing.T, name, settings string) diagnosedRun {
	t.Helper()
	g := build(t, name, settings, graph.Options{})
	r := diagnosedRun{linkRun: finish(t, g)}
	for _, finding := range g.Findings() {
		r.codes, r.text = append(r.codes, finding.Code), r.text+finding.Text+"\n"
	}
	return r
}

// Each fault must leave no more errors than the clean link has with 0.3 dB less
// signal, give or take three standard deviations of the two counts.
func TestCorrectedFaultsCostUnderThreeTenthsOfADecibel(t *testing.T) {
	const fourByThree = `nt=4 nr=3 fading=fixed matrix=[[1,"0.6j",-1.2,"0.5-0.9j"],["0.4j",1.3,"0.7+0.7j",-0.8],[-1.1,"0.5-0.5j",0.3,"1.2j"]] `
	for _, link := range []struct {
		settings string
		snrDB    float64
		faults   map[string]string
	}{
		{onABench, 18, map[string]string{
			"rx_gain_db=0,-10": "unequal_noise", "rx_skew=0,1": "rx_skew", "rx_skew=20,0": "rx_skew",
			"iq_gain_db=1 iq_phase_deg=5 carrier_hz=3000": "iq_imbalance", "iq_gain_db=-1 iq_phase_deg=5 carrier_hz=40": "iq_imbalance",
		}},
		// Over cables, nothing tells which end is late.
		{"fading=fixed matrix=[[1,0.02],[0.02,0.9]]", 20, map[string]string{"rx_skew=0,1": "rx_skew", "rx_skew=6,0": "rx_skew", "tx_skew=0,2": "rx_skew"}},
		{onABench + "detector=c-ml", 17, map[string]string{"rx_carrier_hz=0,300": "rx_carrier", "tx_carrier_hz=-1000,1000": "tx_carrier"}},
		{fourByThree + "modulation=qam m=16 detector=c-ml", 12, map[string]string{
			"tx_carrier_hz=0,1000,-660,0": "tx_carrier", "iq_gain_db=1 iq_phase_deg=5": "iq_imbalance",
			"rx_carrier_hz=1000,0,-400 rx_skew=0,13.3,-2 rx_gain_db=20,0,0": "rx_carrier rx_skew unequal_noise",
		}},
	} {
		settings := idealRadios + "frames=40 " + link.settings
		limit := float64(run(t, "impaired", "%s snr_db=%g", settings, link.snrDB-0.3).SymbolErrors)
		require.Greater(t, limit, 300.0)
		for fault, codes := range link.faults {
			r := diagnose(t, "impaired", fmt.Sprintf("%s snr_db=%g %s", settings, link.snrDB, fault))
			assert.Zero(t, r.FramesLost, fault)
			assert.Less(t, float64(r.SymbolErrors), limit+3*math.Sqrt(2*limit), fault)
			assert.ElementsMatch(t, strings.Fields(codes), r.codes, fault)
		}
	}
}

func TestOtherFaultsAreNamed(t *testing.T) {
	for fault, want := range map[string]struct{ codes, text string }{
		"nt=4 nr=3 tx_cable_db=0,0,-inf,0":                                                   {"silent_tx", "transmit antenna 2;"},
		"nr=4 rx_cable_db=-inf,0,0,-30":                                                      {"silent_rx", "receive antennas 0 and 3;"},
		onABench + "rx_gain_db=0,-inf":                                                       {"silent_rx", "receive antenna 1;"},
		"rx_gain_db=0,-inf dc_db=-10 adc_bits=8 clock_ppm=20":                                {"silent_rx", "receive antenna 1;"},
		"fading=none rx_carrier_hz=0,300":                                                    {"alike_gains rx_carrier", "antenna 1 is 300 Hz above"},
		onABench + "rx_cable_db=0,-22":                                                       {"weak_rx", "at receive antenna 1 is over 15 dB weaker"},
		onABench + "tx_cable_db=-20,0":                                                       {"weak_tx", "from transmit antenna 0 is"},
		"fading=fixed matrix=[[1.3,0.6],[0.2,-0.4]] snr_db=42 taps=1,0.015 delays_ns=0,1000": {"", ""},
		"nt=4 nr=8 tx_cable_db=0,-inf":                                                       {"silent_tx", "transmit antenna 1;"},
		"snr_db=10 fading=fixed matrix=[[1,0.7],[0.7,1.05]]":                                 {"", ""},
		"fading=rician k_factor=100":                                                         {"alike_gains", "precoders=power-4"},
		onABench + "tx_skew=0,1":                                                             {"tx_skew", "--set tx_delay=0.25,0"},
		"fading=fixed matrix=[[1,0.15],[0.1,0.9]] tx_skew=0,13":                              {"tx_skew", "antenna 1 sends 3.2"},
		"fading=fixed matrix=[[1,0.2],[-0.2,1]] tx_skew=0,6 snr_db=60":                       {"tx_skew", "antenna 1 sends 1.5"},
		"adc_bits=12 adc_headroom_db=2":                                                      {"clipping", "lower the receive gain"},
		"clip_db=1":                                                                          {"clipping", "transmit gain"},
		"powers_db=0,-10 delays_ns=0,1000":                                                   {"multipath", "lower symbol_rate"},
		onABench + "taps=1,-0.1 delays_ns=0,10000":                                           {"multipath", "neighbours, at -2"},
		onABench + "interferer_db=-10":                                                       {"interference", "at 200 kHz"},
		"interferer_db=20 interferer_hz=-31e3":                                               {"interference no_frame", "at -31 kHz"},
		"interferer_db=-15 interferer_hz=0 interferer_bandwidth_hz=1.5e6":                    {"interference", "another signal"},
		"linewidth_hz=1000":                                                                  {"phase_noise", "linewidth of"},
		"snr_db=-20":                                                                         {"no_frame", "check the gain"},
		"ber.seed=2":                                                                         {"unexplained_errors", "check seed"},
	} {
		r := diagnose(t, "impaired", idealRadios+"frames=30 snr_db=28 "+fault)
		assert.ElementsMatch(t, strings.Fields(want.codes), r.codes, fault)
		assert.Contains(t, r.text, want.text, fault)
	}
}

// Without noise or cross paths, the fit's own errors are all that there is to find.
func TestTheTransmittersOwnSamplesDrawNoFinding(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, nt := range []int{3, 4, 16} {
		for _, link := range []string{"sps=2", "sps=12 modulation=qam m=16", "sps=5 rolloff=1 active=2 modulation=psk"} {
			run := fmt.Sprintf("nt=%d frames=12 frame_bits=900 %s", nt, link)
			require.NoError(t, build(t, "tx_file", run, graph.Options{}).Run(t.Context()))
			r := diagnose(t, "rx_file", run+" detector=c-ml")
			assert.Empty(t, r.text, run)
			assert.Equal(t, []int64{12, 0}, []int64{r.FramesFound, r.SymbolErrors}, run)
		}
	}
}

func TestTheAdvisedDelayUndoesTransmitSkew(t *testing.T) {
	const link = idealRadios + "nt=4 nr=4 frames=30 snr_db=28 gap=10 tx_skew=0,6,13.3,-2 "
	skewed := diagnose(t, "impaired", link)
	require.Greater(t, skewed.rate(), 0.1)
	cured := diagnose(t, "impaired", link+regexp.MustCompile(`tx_delay=[\d.,]+`).FindString(skewed.text))
	require.Empty(t, cured.text)
	require.Less(t, cured.rate(), 3e-3)
}

func TestEnvelopeReceiverCorrectsAndNamesWhatEnergiesShow(t *testing.T) {
	for fault, want := range map[string]string{
		"rx_skew=0,40": "3.33 symbols behind", "rx_gain_db=0,-10": "more noise than antenna 1",
		"tx_cable_db=0,-inf": "from transmit antenna 1", "tx_skew=40,0": "transmit antenna 0 sends 3.", "interferer_db=-15": "more than noise",
	} {
		g := build(t, "impaired", idealRadios+onABench+"sps=12 frames=12 frame_bits=600 snr_db=30 "+fault, graph.Options{})
		sink := graph.Add(g, "recorder", &graphtest.Sink[complex64]{})
		graph.Connect(graph.Output[complex64](g, "overflow", "out"), &sink.In)
		finish(t, g)
		r, text := receive(t, true, play(sink.Stream.Lanes))
		assert.Contains(t, text, want, fault)
		if strings.HasPrefix(fault, "rx_") {
			assert.Equal(t, []int64{12, 0}, []int64{r.FramesFound, r.SymbolErrors}, fault)
		}
	}
}

func TestGainsAreFollowedThroughAFrame(t *testing.T) {
	skipIfShort(t)
	r := diagnose(t, "impaired", "sps=4 snr_db=28 doppler_hz=20")
	require.Less(t, r.rate(), 0.02)
	require.Equal(t, []string{"moving_channel"}, r.codes)
	// The phase moves by 0.08 radians a symbol, where QPSK has a margin of 0.79.
	shaken := run(t, "impaired", "sps=4 nt=4 nr=4 snr_db=26 modulation=qam detector=c-ml linewidth_hz=1000 frames=50")
	require.Less(t, shaken.rate(), 1e-3)
}

func TestRayleighLinksDrawNoFindingAndErrAsPredicted(t *testing.T) {
	skipIfShort(t)
	for k, link := range []string{
		"loopback nr=1", "loopback nt=1 nr=1 m=2", "loopback detector=ed-ml-exact first_level=0", "loopback nt=8 nr=4 detector=mrc",
		"loopback nt=4 modulation=qam m=16 detector=c-ml", "loopback nt=5 nr=3 active=2 modulation=psk detector=c-ml",
		"envelope nt=4", "envelope nt=4 active=2 nr=4 m=2", "impaired nr=2", "loopback nt=8 nr=1", "loopback nt=16",
	} {
		name, settings, _ := strings.Cut(link, " ")
		for _, snrDB := range []int{6, 15, 30, 60} {
			r := diagnose(t, name, fmt.Sprintf("%s snr_db=%d seed=%d frames=100 sps=4 frame_bits=2000", settings, snrDB, k+snrDB))
			assert.Empty(t, r.text, "%s at %d dB", link, snrDB)
			// Each of 2000 errors or more is simulated at most 11 times too rarely, which
			// leaves the prediction a standard deviation of 7 %.
			if r.SymbolErrors > 2000 {
				assert.InEpsilon(t, r.rate(), r.Predicted.SER, 0.25, "%s at %d dB", link, snrDB)
			}
		}
	}
}

func TestSilentDropsCostNoMoreErrorsThanReportedOnes(t *testing.T) {
	skipIfShort(t)
	const link = "sps=4 snr_db=40 drop_every=3333 drop_length=333 seed=%d overflow.tag=%t"
	for seed := range 2 {
		silent, reported := run(t, "impaired", link, seed, false), run(t, "impaired", link, seed, true)
		require.Greater(t, reported.FramesFound, int64(90))
		require.LessOrEqual(t, silent.rate(), 2*reported.rate())
	}
}

func TestCarrierOffsetOfSamplesWithoutARateIsReported(t *testing.T) {
	g := build(t, "impaired", "frames=3 snr_db=40 carrier_hz=3000", graph.Options{})
	sink := graph.Add(g, "recorder", &graphtest.Sink[complex64]{})
	graph.Connect(graph.Output[complex64](g, "overflow", "out"), &sink.In)
	finish(t, g)

	g = graph.New(graph.Options{})
	matched, sync := graph.Add(g, "matched", graph.Default[rx.MatchedFilter]()), graph.Add(g, "sync", graph.Default[rx.Sync]())
	sync.SymbolRate = 2e6
	graph.Connect(play(sink.Stream.Lanes)(g), &matched.In)
	graph.Connect(&matched.Out, &sync.In)
	graph.Connect(&sync.Out, &graph.Add(g, "sink", &graphtest.Sink[complex64]{}).In)
	require.NoError(t, g.Run(t.Context()))
	require.InDelta(t, 3e-3, sync.Result.Get().CarrierOffset, 1e-6)
	require.Regexp(t, `carrier offset (599\d|600\d) Hz \(if symbol_rate is 2e\+06\)`, sync.Result.Get().String())
}

func TestStoredFramesOfVersion2Open(t *testing.T) {
	r := run(t, "rx_file", "in=%s nt=3 active=2 m=16 modulation=qam frame_bits=100 sps=2 detector=c-ml",
		testenv.Path("testvectors", "stored", "2", "frames", "qam.sigmf-meta"))
	require.Equal(t, []int64{2, 200, 0}, []int64{r.FramesFound, r.Bits, r.BitErrors})
}

// With frames this long, the head miscounts the turns to the trailer in one frame of six.
func TestLongFramesHaveNoFloor(t *testing.T) {
	const link = "detector=c-ml modulation=qam fading=fixed matrix=[[1,0.5],[-0.5,1]] "
	r := diagnose(t, "loopback", link+"snr_db=8 sps=4 frame_bits=20000 frames=120")
	require.Empty(t, r.text)
	require.Less(t, r.rate(), run(t, "symbols", link+"snr_db=7.5 symbols=200000").rate())
	for _, f := range r.frames {
		require.Less(t, float64(f.SymbolErrors), 3*r.rate()*float64(f.Symbols), "frame %d", f.Sequence)
	}
}

// At 700 Hz the carrier makes one turn from head to trailer, and leakage looks like DC on both.
func TestLeakageIsToldFromDCAtAWholeTurnInAFrame(t *testing.T) {
	const link = "sps=4 frames=150 snr_db=28 carrier_hz=700 "
	require.Less(t, run(t, "impaired", link+"leak_db=-20").rate(), 1.4*run(t, "impaired", link).rate())
}

func TestNoCarrierIsInventedWhereAllAntennasSendTogether(t *testing.T) {
	const link = "nt=4 active=4 nr=1 m=2 fading=fixed matrix=[[1,-1,1,0.5]] "
	r := diagnose(t, "loopback", link+"snr_db=16 sps=4 frames=200")
	require.Empty(t, r.text)
	require.Less(t, r.rate(), run(t, "symbols", link+"snr_db=15.5 symbols=200000").rate())
}

func TestInterferenceInBurstsIsNamed(t *testing.T) {
	const samplesInAMillisecond = 12000
	clean := recording(t, onABench+"frames=60 snr_db=26")
	power := dsp.TotalEnergy(clean[0]) / float64(len(clean[0]))
	for _, c := range []struct{ milliseconds, duty, levelDB float64 }{{0.1, 0.05, -5}, {1, 0.3, -10}, {0.3, 0.1, -10}, {0.1, 0.3, -15}} {
		random := rand.New(rand.NewPCG(1, 2))
		length, period := int(c.milliseconds*samplesInAMillisecond), int(c.milliseconds*samplesInAMillisecond/c.duty)
		// The matched filter passes a twelfth of white noise.
		size := math.Sqrt(12 * power * math.Pow(10, c.levelDB/10) / 2)
		_, text := receive(t, false, play(edited(clean, each(func(k int, x complex64) complex64 {
			if k%period < period-length {
				return x
			}
			return x + complex64(complex(size*random.NormFloat64(), size*random.NormFloat64()))
		}))))
		assert.Regexp(t, "another signal comes in bursts|bursts of another signal", text, c)
	}
}

func TestALiveChangeDrawsNoFinding(t *testing.T) {
	g := build(t, "impaired", onABench+"sps=4 frames=60 snr_db=28", graph.Options{})
	// Two dips, each of a few frames, would otherwise pass for bursts.
	for k, seconds := range []float64{0.0305, 0.0352, 0.05, 0.056} {
		_, err := g.Change(graph.Change{Time: seconds, Name: "noise.snr_db", Value: []string{"14", "28"}[k%2]})
		require.NoError(t, err)
	}
	require.Greater(t, finish(t, g).SymbolErrors, int64(100))
	require.Empty(t, g.Findings())
}

func TestCodebooksAreFollowedThroughAFrame(t *testing.T) {
	const link = "sps=4 frames=20 snr_db=25 modulation=qam detector=c-ml codebook=multiplex "
	for fault, code := range map[string]string{"doppler_hz=100": "moving_channel", "tx_carrier_hz=0,500": "tx_carrier", "linewidth_hz=300": "phase_noise"} {
		r := diagnose(t, "impaired", link+fault)
		assert.Equal(t, []string{code}, r.codes, fault)
		assert.Less(t, r.rate(), 3e-3, fault)
	}
}
