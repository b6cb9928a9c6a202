package main

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// A tiny run says nothing of speed. It shows that every program still runs, and
// that the peers get the same answers as smflow.
func TestEveryPartRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("builds smflow and runs the peers")
	}
	var out strings.Builder
	require.NoError(t, run(t.Context(), []string{"-rounds", "1", "-size", "0.005", "-buffers", "65536"}, &out, io.Discard))
	for _, row := range []string{"| GNU Radio, tuned", "| C loop", "| NumPy", "| liquid-dsp", "| IT++", "| the same with 16-PAM", "| this build", "| `run loopback` | ", "| 2 → 20 frames", "| 64×64"} {
		assert.Contains(t, out.String(), row)
	}
	if _, needs, found := strings.Cut(out.String(), "| needs "); found {
		needs, _, _ = strings.Cut(needs, " |")
		testenv.Missing(t, "a peer needs "+needs)
	}
}

func TestWrongCalls(t *testing.T) {
	for args, want := range map[string]string{
		"-only speed": "receiver, formats", "-rounds 0": "at least 1", "-size NaN": "0.001 to 100", "all": "only flags", "-older none": "needs a smflow binary",
	} {
		assert.ErrorContains(t, run(t.Context(), strings.Fields(args), io.Discard, io.Discard), want)
	}
}

// taking returns a program whose runs take the given seconds in turn.
func taking(seconds ...float64) program {
	return func() (measurement, error) {
		m := measurement{Items: 6e6, Seconds: seconds[0]}
		seconds = seconds[1:]
		return m, nil
	}
}

func TestRaceKeepsTheMedianRunOfTheFastestTuning(t *testing.T) {
	b := &bench{rounds: 3}
	require.NoError(t, b.race("work", "MS/s", taking(2, 1, 3), sameItems,
		entry{"tuned", []program{taking(5), taking(3, 1.5, 4, 3), taking(4)}},
		entry{"slow", []program{taking(60, 60, 60)}},
		entry{"absent", []program{absent("gcc")}}))
	assert.Equal(t, [][]string{
		{"work", "3.00 MS/s", "tuned", "2.00 MS/s", "1.50×"},
		{"", "", "slow", "0.100 MS/s", "30.0×"},
		{"", "", "absent", "needs gcc", ""},
	}, b.ratios)
}

func TestRaceRefusesAPeerThatDoesOtherWork(t *testing.T) {
	erring := func(errors float64) program {
		return func() (measurement, error) { return measurement{Items: 1e6, Errors: errors, Seconds: 1}, nil }
	}
	b := &bench{rounds: 1}
	assert.NoError(t, b.race("work", "", erring(50_000), sameErrorRate, entry{"peer", []program{erring(50_500)}}))
	assert.ErrorContains(t, b.race("work", "", erring(50_000), sameErrorRate, entry{"peer", []program{erring(53_000)}}),
		"peer did not do what smflow did")
}

func TestOlderBuildDoesTheSameWork(t *testing.T) {
	b := &bench{rounds: 1, binary: "present", older: "earlier"}
	seconds := map[string]float64{"present": 1, "earlier": 3}
	require.NoError(t, b.compare("work", "MS/s", func(binary string) program { return taking(seconds[binary]) }, sameCounts))
	assert.Equal(t, [][]string{{"work", "6.00 MS/s", "the older build", "2.00 MS/s", "3.00×"}}, b.ratios)
}
