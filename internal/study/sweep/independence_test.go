package sweep

import (
	"context"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/study/result"
)

// slowChannel is a user's channel that keeps one fade for a whole run. It flips
// the antenna of a share of the symbols that is exponential, with mean 0.02.
type slowChannel struct {
	In   graph.In[stream.Symbol]  `help:"symbols"`
	Out  graph.Out[stream.Symbol] `help:"some of them wrong"`
	Seed int64                    `param:"seed" help:"chooses the fade"`

	period int64
}

func (b *slowChannel) Setup(env *graph.Env) error {
	fade := rand.New(rand.NewPCG(uint64(b.Seed), env.Trial().Index)).ExpFloat64()
	b.period = int64(math.Round(1 / (0.02 * fade)))
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *slowChannel) Run(context.Context) error {
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[stream.Symbol]) {
		copy(dst.Lanes[0], src.Lanes[0])
		for k := b.period - 1 - src.Offset%b.period; k < int64(src.Len()); k += b.period {
			dst.Lanes[0][k] ^= 1
		}
	})
}

// unseeded could draw from the global generator, where no sweep sees it.
type unseeded struct{ slowChannel }

func (b *unseeded) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

// borrower has the stock channel's Memoryless, whatever its own Run does.
type borrower struct{ channel.Rayleigh }

func withSlow(t *testing.T) string {
	return edited(t, "symbols", "bits -> mapper -> channel -> detector -> ber", "bits -> mapper -> channel -> detector -> slow -> ber", "[blocks.slow]\ntype = \"slow\"\n")
}

func TestIntervalsCoverTheTruthOfAUsersChannel(t *testing.T) {
	const seeds = 50
	var notes []string
	s := study(t, withSlow(t), result.Rules{RelWidth: 0.1, MaxSymbols: 3e5}, "slow.seed=1:"+strconv.Itoa(seeds), "set snr_db=inf", "set nr=1")
	r := run(t, s, Options{Note: func(text string) { notes = append(notes, text) }})
	for _, p := range r.Points {
		assert.Equal(t, result.BySymbols, p.Stopped, "seven fades cannot give ±10 %")
	}
	assert.GreaterOrEqual(t, coverage(r, 0.02), 0.9)
	assert.Contains(t, notes[0], "Memoryless")
	assert.Contains(t, r.String(), "rest on whole batches")
}

func TestFramesCountAsIndependentOnlyWhereTheyAre(t *testing.T) {
	t.Chdir(t.TempDir())
	record(t, "tx.sigmf-meta", "1")
	recordingThrough := func(block string) string {
		return edited(t, "rx_file", "resampler -> rx", "resampler -> added -> rx", "[blocks.added]\n"+block)
	}
	for _, c := range []struct {
		flow, setting string
		linked        bool
	}{
		{"symbols", "channel.coherence=500", false},
		{"symbols", "fading=nakagami", false},
		{withPass(t), "seed=1", false},
		{withSlow(t), "seed=1", true},
		{strings.Replace(withSlow(t), `type = "slow"`, `type = "unseeded"`, 1), "seed=1", true},
		{edited(t, "symbols", `type = "rayleigh"`, `type = "borrower"`, ""), "seed=1", true},
		{edited(t, "loopback", "noise -> rx", "noise -> own -> rx", "[blocks.own]\ntype = \"exec_iq\"\ncommand = [\"go\"]\n"), "seed=1", true},
		{"loopback", "seed=1", false},
		{"loopback", "channel.coherence=2000000", true},
		{"envelope", "seed=1", false},
		{"impaired", "doppler_hz=20", false},
		{"impaired", "channel.redraw=never", true},
		{edited(t, "loopback", "noise -> rx", "noise -> drop -> rx", "[blocks.drop]\ntype = \"drop_samples\"\nevery = 1e6\n"), "drop.length=500000", true},
		{recordingThrough("type = \"noise\"\nsymbol_energy = 1\n"), "seed=1", false},
		{recordingThrough("type = \"channel\"\n"), "seed=1", true},
	} {
		s := study(t, c.flow, result.Rules{MaxSymbols: 1}, c.setting)
		s.Config.AllowExec = true
		plan, err := NewPlan(s)
		require.NoError(t, err)
		assert.Equal(t, c.linked, ber(plan.Outline(), 0).Linked, "%.20s %s", c.flow, c.setting)
	}
}

// At 50 dB nearly all errors are the zero level's: 1/4 of the symbols, half of them wrong.
func TestFewDrawsOfImportanceSamplingStillCoverTheFloor(t *testing.T) {
	const seeds = 100
	s := study(t, "symbols", result.Rules{MaxSymbols: 100}, "seed=1:"+strconv.Itoa(seeds), "set snr_db=50", "set first_level=0")
	s.Importance = true
	assert.GreaterOrEqual(t, coverage(run(t, s, Options{}), 0.125), 0.9)
}

// coverage is the share of the points whose interval holds a symbol error rate.
func coverage(r *result.Result, truth float64) (share float64) {
	for i := range r.Points {
		if e := ber(r, i).Estimate(result.Symbol); e.Low <= truth && truth <= e.High {
			share++
		}
	}
	return share / float64(len(r.Points))
}
