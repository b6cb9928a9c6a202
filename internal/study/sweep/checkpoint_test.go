package sweep

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/study/result"
)

func TestACheckpointNoticesAChangeAnywhereInAnInput(t *testing.T) {
	t.Chdir(t.TempDir())
	samples := make([]byte, 4<<20)
	require.NoError(t, os.WriteFile("in.cf32", samples, 0o666))
	s, options := study(t, "rx_file", result.Rules{MaxSymbols: 1e9}, "set in=in.cf32"), Options{Checkpoint: "kept"}
	run(t, s, options)
	samples[2<<20] = 1 // between the excerpts
	require.NoError(t, os.WriteFile("in.cf32", samples, 0o666))
	_, err := Run(t.Context(), s, options)
	assert.ErrorIs(t, err, ErrForeign)
	assert.ErrorContains(t, err, "in.cf32 had other content")
}

func TestOnlyAUsersBlocksTieACheckpointToItsProgram(t *testing.T) {
	rules, options := result.Rules{MaxSymbols: 100}, Options{Checkpoint: filepath.Join(t.TempDir(), "kept")}
	assert.Empty(t, run(t, study(t, "loopback", rules), Options{}).Flowgraph.Program)

	s := study(t, withPass(t), rules)
	program := run(t, s, options).Flowgraph.Program
	run(t, s, options)
	kept, err := os.ReadFile(options.Checkpoint)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(options.Checkpoint, bytes.Replace(kept, []byte(program), []byte("0123"), 1), 0o666))
	_, err = Run(t.Context(), s, options)
	assert.ErrorContains(t, err, "another build")
}

func TestNoCheckpointIsLeftWithoutCounts(t *testing.T) {
	options := Options{Checkpoint: filepath.Join(t.TempDir(), "kept")}
	_, err := Run(t.Context(), study(t, tossFlow, result.Rules{MaxSymbols: 100}, "set ber.fail_at=0"), options)
	require.ErrorContains(t, err, "rolled away")
	assert.NoFileExists(t, options.Checkpoint)
}

func TestAnInputThatChangesDuringASweepEndsIt(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("in.cf32", make([]byte, 800), 0o666))
	plan, err := NewPlan(study(t, "rx_file", result.Rules{MaxSymbols: 1e9}, "set in=in.cf32"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile("in.cf32", make([]byte, 1600), 0o666))
	r, err := plan.Run(t.Context(), Options{})
	require.ErrorContains(t, err, "in.cf32 was changed while the sweep ran")
	assert.False(t, r.Begun())
}
