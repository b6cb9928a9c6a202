package flowgraphs_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dev/testenv"
)

// trySymbols runs the symbols flowgraph, with settings written as "name=value …".
func trySymbols(t *testing.T, settings string) (counts rx.Errors, notes string, err error) {
	t.Helper()
	file, err := flowfile.Load("symbols", flowgraphs.FS)
	require.NoError(t, err)
	config := flowfile.Config{Options: graph.Options{Note: func(_, text string) { notes += text + "\n" }}}
	for setting := range strings.FieldsSeq("symbols=2000 " + settings) {
		name, value, _ := strings.Cut(setting, "=")
		config.Set = append(config.Set, flowfile.Setting{Name: name, Value: value})
	}
	flow, err := file.Build(config)
	if err == nil {
		err = flow.Graph.Run(t.Context())
	}
	if err != nil {
		return counts, notes, err
	}
	return flow.Graph.Block("ber").(*rx.Counter).Result.Get(), notes, nil
}

func countSymbols(t *testing.T, settings string) rx.Errors {
	t.Helper()
	counts, _, err := trySymbols(t, settings)
	require.NoError(t, err, settings)
	return counts
}

func TestAlphabetsMatchTheBaselines(t *testing.T) {
	text, err := os.ReadFile(testenv.Path("testvectors", "baselines.csv"))
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 25)
	budget := 1e6
	if testing.Short() {
		budget = 3e4
	}
	for _, row := range rows[1:] {
		settings, reference := "", map[string]float64{}
		for i, name := range rows[0] {
			if i < 9 {
				settings += " " + name + "=" + row[i]
			}
			reference[name], _ = strconv.ParseFloat(row[i], 64)
		}
		if reference["nakagami_m"] != 1 {
			settings += " fading=nakagami"
		}
		theirs := reference["symbols"]
		got := countSymbols(t, fmt.Sprintf("%s symbols=%.0f", settings, min(budget, theirs)))
		ours := float64(got.Symbols)
		rate, bits := reference["symbol_errors"]/theirs, reference["bit_errors"]/theirs
		assert.InDelta(t, rate, float64(got.SymbolErrors)/ours, 4*math.Sqrt(rate*(1-rate)*(1/ours+1/theirs)), settings)
		// A wrong symbol has b wrong bits, 1 <= b <= width, so b² <= (width+1)·b − width.
		width := float64(got.Bits) / ours
		variance := (width+1)*bits - width*rate - bits*bits
		assert.InDelta(t, bits, float64(got.BitErrors)/ours, 4*math.Sqrt(variance*(1/ours+1/theirs)), settings)
	}
}

func TestEveryAlphabetCrossesANoiselessChannel(t *testing.T) {
	for settings, width := range map[string]int64{
		"m=256 detector=ed-ml":                               9,
		"m=128 nt=1 detector=ed-ml-exact":                    7,
		"modulation=qam m=256 nt=32 active=2 detector=c-ml":  16,
		"modulation=qam m=32 nt=5 detector=mrc":              7,
		"modulation=psk m=256 nt=1 nr=1 detector=mrc":        8,
		"modulation=psk m=2 nt=3 active=3 detector=c-ml":     1,
		"m=1 nt=64 active=63 nr=4 detector=ed-ml":            6,
		`points=[1,"2j",-3,"3-3j"] detector=ed-ml-exact`:     3,
		`points=1,1j,-1,-1j nt=6 active=3 detector=c-ml m=4`: 6,
	} {
		got := countSymbols(t, "snr_db=inf symbols=300 "+settings)
		assert.Equal(t, [2]int64{300 * width, 0}, [2]int64{got.Bits, got.BitErrors}, settings)
	}
}

func TestOwnPointsAreLabelledLikeTheStockOnes(t *testing.T) {
	const link = "snr_db=5 detector=c-ml "
	assert.Equal(t, countSymbols(t, link+"modulation=psk"), countSymbols(t, link+"points=3,3j,-3,-3j"))
	assert.Equal(t, countSymbols(t, link+"levels=1,2,5,9"), countSymbols(t, link+"points=1,2,5,9"))
}

func TestAlphabetSettingsThatDoNothingOrHarmAreNoted(t *testing.T) {
	for settings, want := range map[string]string{
		"modulation=qam first_level=2 detector=c-ml": "first_level = 2 has no effect with modulation = qam",
		"modulation=psk levels=1,2 detector=c-ml":    "has no effect with modulation = psk",
		"points=1,2j modulation=qam":                 "has no effect because points is set",
		"points=1,2j m=8":                            "m = 8 has no effect because points has 2 entries",
		"levels=1,2 first_level=0":                   "first_level = 0 has no effect because levels is set",
		"nt=7":                                       "nt = 7 leaves 3 idle",
		"modulation=psk m=8":                         "cannot tell points of equal magnitude apart: it can name 1 of the 8",
		"modulation=qam m=16 detector=ed-ml-exact":   "it can name 3 of the 16",
		"detector=c-ml detector.track_phase=false":   "track_phase = false has no effect",
		"modulation=qam nt=4 active=2 detector=c-ml": "",
		"m=1 nt=8": "",
	} {
		_, notes, err := trySymbols(t, settings)
		require.NoError(t, err, settings)
		assert.Contains(t, notes, want, settings)
		assert.Equal(t, want == "", notes == "", "%s: %s", settings, notes)
	}
}

func TestImpossibleAlphabetsAreRefused(t *testing.T) {
	for settings, want := range map[string]string{
		"active=3":          "only nt = 2 antennas",
		"active=0":          "out of range",
		"nt=64 active=32":   "more than 256 patterns",
		"active=2 m=1":      "carry no bits",
		"points=1,2,3":      "has 3 points",
		"points=1,1j,1,2":   "places 1 and 3",
		"points=0":          "sends nothing",
		"modulation=qpsk":   "not a choice",
		"mapper.type=heavy": "its alphabet has the pattern [2]",
	} {
		_, _, err := trySymbols(t, settings)
		assert.ErrorContains(t, err, want, settings)
	}
}

// guess is the Run of the detectors below, which are judged on their Setup.
func guess(in *graph.In[stream.Observation], out *graph.Out[stream.Symbol]) error {
	return graph.Map(in, out, func(dst *graph.Chunk[stream.Symbol], _ *graph.Chunk[stream.Observation]) { clear(dst.Lanes[0]) })
}

type embedsDetector struct{ rx.Detector }

func (d *embedsDetector) Run(context.Context) error { return guess(&d.In, &d.Out) }

type embedsCoherent struct{ rx.Coherent }

func (d *embedsCoherent) Run(context.Context) error { return guess(&d.In, &d.Out) }

// readsLink does not even look whether there is a Link.
type readsLink struct {
	In       graph.In[stream.Observation]
	Out      graph.Out[stream.Symbol]
	Restates bool `param:"restates"`
}

func (d *readsLink) Setup(*graph.Env) error {
	format := d.In.Format()
	if link, _ := graph.Attr[stream.Link](format); d.Restates {
		format = graph.WithAttr(format, link.Constellation)
	}
	format.Lanes = 1
	d.Out.SetFormat(format)
	return nil
}

func (d *readsLink) Run(context.Context) error { return guess(&d.In, &d.Out) }

// heavyMapper has a pattern that its antennas cannot send.
type heavyMapper struct{ tx.AlphabetMapper }

func (m *heavyMapper) Setup(env *graph.Env) error {
	return m.SetAlphabet(env, stream.Alphabet{NT: 2, Points: []complex128{1}, Patterns: [][]int{{0}, {2}}})
}

// ownRayleigh gives the detector gains with an error of standard deviation Blur.
type ownRayleigh struct {
	channel.SymbolChannel
	Blur float64 `param:"blur" max:"inf"`
}

func (c *ownRayleigh) Run(context.Context) error {
	add := func(h [][]complex128, keep, scale float64, random *rand.Rand) {
		for i := range h {
			for n := range h[i] {
				h[i][n] = complex(keep, 0)*h[i][n] + complex(scale, 0)*channel.Gaussian(random)
			}
		}
	}
	return c.Propagate(func(h [][]complex128, random *rand.Rand) { add(h, 0, 1, random) },
		func(u *channel.Use) { add(u.H, 1, c.Blur, u.Random) })
}

func init() {
	flowfile.Register[embedsDetector]("embeds-detector", "test")
	flowfile.Register[embedsCoherent]("embeds-coherent", "test")
	flowfile.Register[readsLink]("reads-link", "test")
	flowfile.Register[heavyMapper]("heavy", "test")
	flowfile.Register[ownRayleigh]("own-rayleigh", "test")
}

func TestDetectorsThatKnowOnlyLevelsAreRefusedOtherAlphabets(t *testing.T) {
	for _, detector := range []string{"embeds-detector", "embeds-coherent", "reads-link", "reads-link detector.restates=true"} {
		countSymbols(t, "m=64 detector="+detector)
		for _, alphabet := range []string{"modulation=qam", "modulation=psk m=2", "nt=4 active=2", "nt=3", "m=128", "points=2,1"} {
			_, _, err := trySymbols(t, alphabet+" detector="+detector)
			assert.ErrorContains(t, err, "rx.AlphabetDetector", "%s on %s", detector, alphabet)
		}
	}
}

func TestAnOwnChannelMatchesTheBaselineWithEstimationError(t *testing.T) {
	const want, theirs, ours = 10086.0 / 280000, 280000, 200000
	got := countSymbols(t, "channel.type=own-rayleigh channel.blur=0.1 modulation=qam detector=c-ml snr_db=10 symbols=200000")
	assert.InDelta(t, want, float64(got.SymbolErrors)/ours, 4*math.Sqrt(want*(1.0/theirs+1.0/ours)))

	_, _, err := trySymbols(t, "channel.type=own-rayleigh channel.blur=inf")
	assert.ErrorContains(t, err, "must be finite")
}
