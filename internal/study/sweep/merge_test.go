package sweep

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/study/result"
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
	importance := study(t, "symbols", result.Rules{MaxSymbols: 60000}, "snr_db=40")
	importance.Importance = true
	studies := map[string]Study{
		"errors":           study(t, "symbols", result.Rules{MinErrors: 1000, MaxSymbols: 130_000}, "snr_db=5,26,40"),
		"width":            study(t, "symbols", result.Rules{RelWidth: 0.1, MaxSymbols: 30_000}, "snr_db=5,27"),
		"a length its own": study(t, tossFlow, result.Rules{MaxSymbols: 2e6}, "ber.fixed=0,10000,100000,5000000"),
		"words":            study(t, "coded", result.Rules{MinErrors: 30, MaxSymbols: 1e5}, "snr_db=14", "code=none,ldpc-648-1/2"),
		"a tiny budget":    study(t, "symbols", result.Rules{MaxSymbols: 10}),
	}
	counts := []int{3}
	if !testing.Short() {
		counts = []int{1, 5}
		studies["importance"] = importance
		studies["frames"] = study(t, "loopback", result.Rules{MaxSymbols: 100_000}, "snr_db=3,20", "set sps=4")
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
	for _, path := range runShards(t, study(t, tossFlow, result.Rules{MaxSymbols: 4e8}), 4) {
		c, err := readCheckpoint(path)
		require.NoError(t, err)
		assert.InEpsilon(t, 1e8, c.Tallies[0].Spent, 0.05)
	}
}

func TestShardsCountEachOthersErrors(t *testing.T) {
	s := study(t, tossFlow, result.Rules{MinErrors: 4e6, MaxSymbols: 1e10})
	local := run(t, s, Options{})
	paths := runShards(t, s, 4)
	for i, path := range paths {
		c, err := readCheckpoint(path)
		require.NoError(t, err)
		// Run in turn, shard i knows i quarters of the batches.
		assert.InEpsilon(t, ber(local, 0).Symbols/int64(i+1), c.Tallies[0].Spent, 0.1, path)
	}
	require.NoError(t, os.Remove(paths[0]))
	run(t, s, Options{Shard: Shard{1, 4}, Checkpoint: paths[0]})
	merged, err := Merge(paths)
	require.NoError(t, err)
	assert.Equal(t, jsonOf(t, local), jsonOf(t, merged))

	// The errors of another sweep must not count.
	s = study(t, tossFlow, s.Rules, "set ber.fail_at=-2")
	require.NoError(t, os.Remove(paths[3]))
	assert.Greater(t, ber(run(t, s, Options{Shard: Shard{4, 4}, Checkpoint: paths[3]}), 0).SymbolErrors, int64(4e6-1))
}

func TestPeersDifferOnlyInTheShardsNumber(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"2x4-01.json", "2x4-02.json", "2x4-10.json", "2x4-11.json", "2x8-01.json", "2x4-03.json.77.tmp"} {
		require.NoError(t, os.WriteFile(name, nil, 0o666))
	}
	assert.Equal(t, []string{"2x4-01.json", "2x4-10.json"}, peersOf("2x4-02.json", Shard{2, 10}))
}

func TestMergeRefusesWhatIsNotOneWholeSweep(t *testing.T) {
	rules := result.Rules{MaxSymbols: 100}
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
		"stops at 99 symbols": {good[0], runShards(t, study(t, "symbols", result.Rules{MaxSymbols: 99}), 2)[1]},
		"unfinished":          {good[0], begun},
	} {
		_, err := Merge(paths)
		assert.ErrorAs(t, err, new(Refusal), cause)
		assert.ErrorContains(t, err, cause)
	}
	_, err = readResult(good[0])
	assert.ErrorContains(t, err, "smflow merge")
}

func TestEveryShardGivesUpWhenNoFrameIsFound(t *testing.T) {
	rules := result.Rules{MinErrors: 30000, MaxSymbols: 1e9}
	s := study(t, tossFlow, rules, "ber.finds=1000000,1,2,5,8", "set ber.deaf=true")
	local := run(t, s, Options{})
	require.Equal(t, result.ByLoss, local.Points[0].Stopped)
	require.Equal(t, result.ByErrors, local.Points[4].Stopped)
	for _, count := range []int{2, 3, 20} {
		paths := runShards(t, s, count)
		for _, path := range paths {
			c, err := readCheckpoint(path)
			require.NoError(t, err)
			assert.Equal(t, ber(local, 0).FramesLost, c.Tallies[0].Results["ber"].FramesLost)
		}
		merged, err := Merge(paths)
		require.NoError(t, err)
		assert.Equal(t, jsonOf(t, local), jsonOf(t, merged))
	}
}

func TestAVariableThatReachesNoBlockIsReportedAsItIsNow(t *testing.T) {
	flow, rules := edited(t, "symbols", "[vars]", "[vars]\nremark = 0", ""), result.Rules{MaxSymbols: 100}
	first, second := study(t, flow, rules, "set remark=1"), study(t, flow, rules, "set remark=2")
	mixed := []string{runShards(t, first, 2)[0], runShards(t, second, 2)[1]}
	_, err := Merge(mixed)
	assert.ErrorContains(t, err, "remark = 2, not 1")

	plan, err := NewPlan(second)
	require.NoError(t, err)
	merged, err := plan.Merge(mixed)
	require.NoError(t, err)
	assert.Equal(t, jsonOf(t, run(t, second, Options{})), jsonOf(t, merged))
}

func TestShardsOfAnEarlierRelease(t *testing.T) {
	s := study(t, "loopback", result.Rules{MaxSymbols: 3e4}, "set sps=2", "set channel.coherence=2000000")
	paths := runShards(t, s, 2)
	for _, path := range paths {
		c, err := readCheckpoint(path)
		require.NoError(t, err)
		c.Version, c.Sweep.Smflow = 1, "v0.0.1"
		text, err := result.Marshal(c, "")
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(path, bytes.ReplaceAll(text, []byte(`"linked_fades":true`), []byte(`"linked_fades":false`)), 0o666))
	}
	merged, err := Merge(paths)
	require.NoError(t, err)
	assert.Contains(t, fmt.Sprint(merged.Notes), "too old to say")

	plan, err := NewPlan(s)
	require.NoError(t, err)
	merged, err = plan.Merge(paths)
	require.NoError(t, err)
	assert.True(t, ber(merged, 0).Linked)

	run(t, s, Options{Shard: Shard{1, 2}, Checkpoint: paths[0]})
	merged, err = Merge(paths)
	require.NoError(t, err)
	assert.True(t, ber(merged, 0).Linked)
	require.Len(t, merged.Notes, 1)
	assert.Contains(t, merged.Notes[0], "shard 2/2 is from smflow v0.0.1")
}
