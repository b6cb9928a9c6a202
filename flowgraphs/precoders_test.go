package flowgraphs_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/testenv"
)

func TestPrecodersMatchTheReference(t *testing.T) {
	text, err := os.ReadFile(testenv.Path("testvectors", "schemes.csv"))
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	require.NoError(t, err)
	arrays, checked := testenv.Path("testvectors", "schemes.npz"), 0
	for _, row := range rows[1:] {
		theirSymbols, _ := strconv.ParseFloat(row[6], 64)
		theirErrors, _ := strconv.ParseFloat(row[7], 64)
		if row[1] == "" || testing.Short() && theirSymbols > 1e6 {
			continue
		}
		settings := fmt.Sprintf("nr=%s detector=%s csi_error=%s snr_db=%s symbols=%s precoders=", row[2], row[3], row[4], row[5], row[6])
		got := countSymbols(t, settings+arrays+":"+row[1])
		assert.InDelta(t, theirErrors, float64(got.SymbolErrors), 4*math.Sqrt(2*theirErrors), row)
		if checked++; row[1] == "select_2_of_4" && theirSymbols < 1e6 {
			assert.Equal(t, got, countSymbols(t, settings+"select-4"), "the stock set is the same")
		}
	}
	assert.GreaterOrEqual(t, checked, 5)
}

func TestTwoBitsOfFeedbackReachTheirRate(t *testing.T) {
	got := countSymbols(t, "precoders=power-4 snr_db=35 symbols=2e6")
	assert.Less(t, float64(got.SymbolErrors), 1.5e-4*2e6)
}

// A choice made from unrelated gains is a precoder drawn at random, and a tilt of
// 3 dB hardly changes the open-loop rate of 1.9e-3. J₀ has its first zero at 0.3827.
func TestStaleFeedbackGainsNothing(t *testing.T) {
	got := countSymbols(t, "precoders=power-4 snr_db=35 symbols=5e5 feedback_age=0.3827")
	assert.InEpsilon(t, 1.9e-3*5e5, float64(got.SymbolErrors), 0.2)
}

func TestPrecodersServeACode(t *testing.T) {
	errors := func(precoders string) int64 {
		g := build(t, "coded", "code=ldpc-648-5/6 symbols=216000 snr_db=21 passes=1 precoders="+precoders, graph.Options{})
		require.NoError(t, g.Run(t.Context()))
		return g.Block("ber").(*rx.Counter).Result.Get().WordErrors
	}
	assert.Less(t, 3*errors("select-4"), errors("none"))
}

// runNoting returns a link's counts, its notes and findings, and the precoder's report.
func runNoting(t *testing.T, name, settings string, options graph.Options) (got linkRun, said string, report tx.PrecoderReport) {
	t.Helper()
	options.Note = func(_, text string) { said += text + "\n" }
	g := build(t, name, settings, options)
	got = finish(t, g)
	for _, finding := range g.Findings() {
		said += finding.Code + "\n"
	}
	return got, said, g.Block("precoder").(*tx.Precoder).Result.Get()
}

func TestFeedbackPartsAlikeGains(t *testing.T) {
	const alike = `fading=fixed matrix=[[1,"1j"],[0.8,-0.8]] snr_db=40 frames=60 frame_bits=1500 `
	assert.InDelta(t, 0.5, run(t, "loopback", alike+"frames=5").rate(), 0.05)
	for name, precoders := range map[string]string{"loopback": "power-4", "impaired": "power-8", "envelope": "power-2"} {
		got, said, _ := runNoting(t, name, alike+"precoders="+precoders, graph.Options{})
		assert.Len(t, got.frames, 60, name)
		assert.Less(t, got.rate(), 0.01, name)
		assert.Empty(t, said, name)
		if name == "loopback" { // the gains have a mean power of 0.82, and precoders keep the energy
			assert.InDelta(t, 40+10*math.Log10(0.82), got.frames[30].SNRdB, 0.6)
		}
	}
}

// With little noise, the choice changes once a new fade has been fed back, and otherwise
// only where two precoders nearly tie.
func TestAChoiceTakesEffectAfterTheDelay(t *testing.T) {
	const fadeFrames, delay = 6, 3
	g := build(t, "loopback", "precoders=power-4 snr_db=40 frames=120 frame_bits=600 fade_frames=6 feedback_delay=3", graph.Options{})
	choices := graph.Add(g, "choices", &graphtest.Sink[float64]{})
	graph.Connect(&g.Block("chooser").(*rx.PrecoderChooser).Out, &choices.In)
	finish(t, g)
	var changes [fadeFrames]int
	for frame, choice := range choices.Stream.Lanes[0][:120] {
		if frame > 0 && choice != choices.Stream.Lanes[0][frame-1] {
			changes[frame%fadeFrames]++
		}
	}
	assert.Greater(t, changes[delay], 8, "three quarters of 20 fades bring a change")
	assert.Less(t, changes[0]+changes[1]+changes[2]+changes[4]+changes[5], 5, "a precoder that was not divided out would bring one in most frames")
}

func TestLostFramesDoNotStallTheLoop(t *testing.T) {
	const common = "precoders=power-4 frames=60 frame_bits=900 fade_frames=8 "
	for _, settings := range []string{"snr_db=-30", "snr_db=-30 clock_ppm=-50000 gap=3000", "snr_db=30 drop_every=2e4 drop_length=500"} {
		got, _, report := runNoting(t, "impaired", common+settings, graph.Options{})
		assert.Less(t, len(got.frames), 55, settings)
		assert.EqualValues(t, 60, report.Used[0]+report.Used[1]+report.Used[2]+report.Used[3], settings)

		again, _, sameReport := runNoting(t, "impaired", common+settings, graph.Options{Cores: 3, ChunkItems: 777})
		assert.Equal(t, got.frames, again.frames, settings)
		assert.Equal(t, report, sameReport, settings)
	}
}

func TestStaleFeedbackIsNamed(t *testing.T) {
	const common = "precoders=power-4 frames=150 frame_bits=900 "
	_, said, _ := runNoting(t, "loopback", common, graph.Options{})
	assert.Contains(t, said, "staler than the fade")
	assert.Contains(t, said, "stale_feedback")
	_, said, _ = runNoting(t, "impaired", common+"frames=3 channel.redraw=never doppler_hz=100", graph.Options{})
	assert.Contains(t, said, "staler than the fade")
	_, said, report := runNoting(t, "loopback", common+"fade_frames=15 snr_db=35", graph.Options{})
	assert.NotContains(t, said, "stale")
	assert.Greater(t, report.Benefit, 0.6, "13 of 15 frames have fresh feedback")
}

func TestPrecodersThatCannotWorkAreRefused(t *testing.T) {
	for _, c := range []struct{ flow, settings, want string }{
		{"loopback", "precoders=select-4", "on a framed link use power-K"},
		{"loopback", "precoders=power-4 feedback_delay=1", "use 2 or more"},
		{"loopback", "precoders=power-4 chooser.precoders=power-2", "give both ends the same"},
		{"envelope", "precoders=power-4 nt=4 active=2", "from energies alone"},
		{"symbols", "precoders=power-3", "use power-2, power-4"},
		{"symbols", "precoders=power4", "neither a file nor a stock set"},
		{"symbols", "precoders=power-4 nt=1", "raise nt"},
		{"symbols", "precoders=select-1", "use select-3 to select-64"},
		{"symbols", "precoders=select-64 nt=8", "more than 4096 ways"},
		{"symbols", "precoders=select-8 nr=1024", "use nr = 512 at most"},
		{"symbols", "precoders=power-16 nt=64 m=64", "too many pairs"},
		{"symbols", "precoders=" + testenv.Path("testvectors", "schemes.npz:power_1_bit") + " nt=4", "has the shape (2, 2, 2)"},
	} {
		assert.ErrorContains(t, build(t, c.flow, c.settings, graph.Options{}).Check(), c.want)
	}
}

func TestInterfererAtNoOffsetIsExplained(t *testing.T) {
	for settings, noted := range map[string]bool{"": true, "offset_hz=2e4 sir_db=inf": false, "modulation=psk detector=c-ml": false} {
		_, said, _ := runNoting(t, "interferer", "frames=1 "+settings, graph.Options{})
		// Levels 1 to 4 on one of two antennas: 2·(2.5/2)²/7.5.
		assert.Equal(t, noted, strings.Contains(said, "42 % of the power"), settings)
	}
}
