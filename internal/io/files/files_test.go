//go:build unix

package files

import (
	"fmt"
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func content(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func TestSameSeesThroughEveryKindOfName(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.MkdirAll("a/b", 0o777))
	require.NoError(t, os.WriteFile("a/old", nil, 0o666))
	require.NoError(t, os.Link("a/old", "hard"))
	require.NoError(t, os.Symlink("a/b", "deep"))
	require.NoError(t, os.Symlink("a/new", "dangling"))
	require.NoError(t, os.Symlink("loop", "loop"))
	for pair, want := range map[[2]string]bool{
		{"a/old", "hard"}: true, {"a/new", "dangling"}: true, {"deep/x", "./a/b/x"}: true, {"deep/../new", "a/new"}: true,
		{"-", "-"}: true, {"-", "./-"}: false, {"a/old", "a/new"}: false, {"/dev/null", "/dev/null"}: false, {"loop", "a"}: false,
	} {
		assert.Equal(t, want, Same(pair[0], pair[1]), pair)
	}
}

func TestDraftTouchesNothingUntilCommit(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("file", []byte("old"), 0o600))
	require.NoError(t, os.Chmod("file", 0o662)) // bits that the umask would clear
	require.NoError(t, os.Symlink("file", "link"))
	for _, commit := range []bool{false, true} {
		d, err := Create("link")
		require.NoError(t, err)
		_, err = d.Write([]byte("new"))
		require.NoError(t, err)
		assert.Equal(t, "old", content(t, "file"))
		if commit {
			require.NoError(t, d.Commit())
		}
		d.Discard()
		require.Error(t, d.Commit(), "a draft that is gone must not empty the file")
		entries, _ := os.ReadDir(".")
		assert.Len(t, entries, 2)
	}
	assert.Equal(t, "new", content(t, "file"))
	info, err := os.Stat("file")
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o662), info.Mode())
}

func TestWriteReachesPipesDescriptorsAndNewTargets(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, syscall.Mkfifo("pipe", 0o666))
	require.NoError(t, CheckWritable("pipe"), "must not wait for a reader")
	written := make(chan error)
	go func() { written <- Write("pipe", []byte("through")) }()
	assert.Equal(t, "through", content(t, "pipe"))
	require.NoError(t, <-written)

	log, err := os.Create("log")
	require.NoError(t, err)
	defer func() { _ = log.Close() }()
	fmt.Fprint(log, "first ")
	require.NoError(t, Write(fmt.Sprintf("/dev/fd/%d", log.Fd()), []byte("second")))
	assert.Equal(t, "first second", content(t, "log"))

	require.NoError(t, os.Symlink("later", "link"))
	require.NoError(t, Write("link", []byte("made")))
	assert.Equal(t, "made", content(t, "later"))

	assert.ErrorContains(t, CheckWritable("."), "it is a folder")
	assert.ErrorContains(t, CheckWritable("no/file"), "cannot write no/file: no such file or directory; make its folder")
}

func TestOnlyAScanThatLastsIsSlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		BeginScan()()
		end := BeginScan()
		require.False(t, InSlowScan())
		time.Sleep(2 * slowScan)
		require.True(t, InSlowScan())
		end()
		require.False(t, InSlowScan())
	})
}
