package sweep

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func runShards(t *testing.T, s Study, count int) (paths []string) {
	dir := t.TempDir()
	for i := range count {
		paths = append(paths, filepath.Join(dir, fmt.Sprint("shard", i+1)))
		run(t, s, Options{Shard: Shard{i + 1, count}, Checkpoint: paths[i]})
	}
	return paths
}

func TestShardsMergeToTheCountsOfALocalRun(t *testing.T) {
	importance := study(t, "symbols", Rules{MaxSymbols: 60000}, "snr_db=40")
	importance.Importance = true
	studies := map[string]Study{
		"errors":           study(t, "symbols", Rules{MinErrors: 1000, MaxSymbols: 130_000}, "snr_db=5,26,40"),
		"width":            study(t, "symbols", Rules{RelWidth: 0.1, MaxSymbols: 30_000}, "snr_db=5,27"),
		"a length its own": study(t, tossFlow, Rules{MaxSymbols: 2e6}, "ber.fixed=0,10000,100000,5000000"),
		"a tiny budget":    study(t, "symbols", Rules{MaxSymbols: 10}),
	}
	counts := []int{3}
	if !testing.Short() {
		counts = []int{1, 3, 11}
		studies["importance"] = importance
		studies["frames"] = study(t, "loopback", Rules{MaxSymbols: 150_000}, "snr_db=3,20", "set sps=4")
	}
	for name, s := range studies {
		want := jsonOf(t, run(t, s, Options{}))
		for _, count := range counts {
			paths := runShards(t, s, count)
			merged, err := Merge(append(paths[1:], paths[0]))
			require.NoError(t, err, name)
			assert.Equal(t, want, jsonOf(t, merged), "%s, %d shards", name, count)
		}
	}
}

func TestShardsShareTheWorkOfOnePoint(t *testing.T) {
	for _, path := range runShards(t, study(t, tossFlow, Rules{MaxSymbols: 4e8}), 4) {
		c, err := readCheckpoint(path)
		require.NoError(t, err)
		assert.InEpsilon(t, 1e8, c.Tallies[0].Spent, 0.05)
	}
}

func TestMergeRefusesWhatIsNotOneWholeSweep(t *testing.T) {
	rules := Rules{MaxSymbols: 100}
	s := study(t, "symbols", rules)
	good := runShards(t, s, 2)
	plan, err := NewPlan(s)
	require.NoError(t, err)
	begun := filepath.Join(t.TempDir(), "begun")
	require.NoError(t, plan.Begin(begun, Shard{2, 2}))
	for cause, paths := range map[string][]string{
		"duplicate":           {good[0], good[1], runShards(t, s, 2)[1]},
		"shards: 2/2":         {good[0]},
		"one of 3 parts":      {good[0], runShards(t, s, 3)[1]},
		"seed = 2, not 1":     {good[0], runShards(t, study(t, "symbols", rules, "set seed=2"), 2)[1]},
		"stops at 99 symbols": {good[0], runShards(t, study(t, "symbols", Rules{MaxSymbols: 99}), 2)[1]},
		"unfinished":          {good[0], begun},
	} {
		_, err := Merge(paths)
		assert.ErrorAs(t, err, new(Refusal), cause)
		assert.ErrorContains(t, err, cause)
	}
	_, err = Read(good[0])
	assert.ErrorContains(t, err, "smflow merge")
}
