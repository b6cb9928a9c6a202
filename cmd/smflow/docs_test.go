package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// fence matches a fenced block, and the comment on the line before it.
var fence = regexp.MustCompile("(?ms)^(?:<!-- ([^\n]*?) -->\n)?```(\\w*)\n(.*?)^```$")

// preamble lets a page begin as its reader does. The folder that it starts in
// stands for the clone and the test binary for the installed one, so cloning,
// installing and testing do nothing. A failure anywhere in a pipe is a failure,
// and the next block starts in the folder where this one ends.
const preamble = `set -eo pipefail
builtin cd "$(cat "$LAST_FOLDER")"
trap 'pwd >"$LAST_FOLDER"' EXIT
git() { [[ $1 == clone ]]; }
cd() { [[ $1 == smflow ]] || builtin cd "$@"; }
go() {
  case "$*" in
  install* | test*) ;;
  "run ./cmd/smflow"*) smflow "${@:3}" ;;
  build*" ./cmd/smflow") ln -sf "$(command -v smflow)" smflow ;;
  "work init . ../smflow") command go work init . "$CHECKOUT" ;;
  build*) command go build -ldflags='-s -w' "${@:2}" ;;
  *) command go "$@" ;;
  esac
}
`

// pages are those whose commands need no radio, cluster or fixed port.
var pages = []string{
	"README.md", "docs/tutorial.md", "docs/recipes.md", "docs/flowgraphs.md", "docs/writing-a-block.md",
	"docs/alphabets.md", "docs/channels.md", "docs/sweeps.md", "docs/figures.md", "docs/theory.md", "docs/coding.md",
	"docs/recordings.md", "docs/impairments.md", "docs/file-transfer.md", "docs/saving.md", "docs/changes.md",
}

// TestCommandsInDocs runs the sh blocks of each page, in order. A comment on
// the line before a block changes what is done with it:
//
//	<!-- not run -->     skip it
//	<!-- exit 2 -->      it must fail with that code
//	<!-- file: NAME -->  save it under that name
//	<!-- edit: NAME -->  apply it, as a diff, to that file
//	<!-- output -->      each of its lines must be among those of the last command
func TestCommandsInDocs(t *testing.T) {
	if testing.Short() {
		t.Skip("runs whole simulations")
	}
	testenv.Program(t, "bash", "bash")
	testenv.Program(t, "octave", "octave")
	python, dot := testenv.Python(t, "numpy", "python3-numpy"), testenv.Program(t, "dot", "graphviz")
	bin := filepath.Dir(linkedBinary(t))
	if filepath.IsAbs(python) {
		require.NoError(t, os.Symlink(python, filepath.Join(bin, "python3")))
	}
	path := strings.Join([]string{bin, filepath.Dir(dot), os.Getenv("PATH")}, string(os.PathListSeparator))
	for _, page := range pages {
		t.Run(page, func(t *testing.T) {
			text, err := os.ReadFile(testenv.Path(page))
			require.NoError(t, err)
			assert.Positive(t, newReader(t, path).follow(string(text)), "the page has no command to run")
		})
	}
}

// reader is someone who follows a page.
type reader struct {
	shell
	lastFolder string // a file that names the folder which the reader is in
}

// newReader starts in a folder that has the files that pages name.
func newReader(t *testing.T, path string) reader {
	clone, lastFolder := filepath.Join(t.TempDir(), "smflow"), filepath.Join(t.TempDir(), "folder")
	for _, folder := range []string{"examples", "flowgraphs"} {
		require.NoError(t, os.CopyFS(filepath.Join(clone, folder), os.DirFS(testenv.Path(folder))))
	}
	require.NoError(t, os.WriteFile(lastFolder, []byte(clone), 0o666))
	env := append(ownWorkspace(), "PATH="+path, "LAST_FOLDER="+lastFolder, "CHECKOUT="+testenv.Path())
	return reader{shell{t, clone, env}, lastFolder}
}

func (r reader) path(name string) string {
	folder, err := os.ReadFile(r.lastFolder)
	require.NoError(r.t, err)
	return filepath.Join(strings.TrimSpace(string(folder)), name)
}

func (r reader) edit(name, diff string) {
	var before, after string
	for line := range strings.Lines(diff) {
		if line[0] != '+' {
			before += line[1:]
		}
		if line[0] != '-' {
			after += line[1:]
		}
	}
	text, err := os.ReadFile(r.path(name))
	require.NoError(r.t, err)
	require.Contains(r.t, string(text), before)
	require.NoError(r.t, os.WriteFile(r.path(name), []byte(strings.Replace(string(text), before, after, 1)), 0o666))
}

// follow returns how many blocks it ran.
func (r reader) follow(page string) (ran int) {
	var output []byte
	for _, match := range fence.FindAllStringSubmatch(page, -1) {
		mark, language, body := match[1], match[2], match[3]
		switch _, name, _ := strings.Cut(mark, ": "); {
		case mark == "file: "+name:
			require.NoError(r.t, os.WriteFile(r.path(name), []byte(body), 0o666))
		case mark == "edit: "+name:
			r.edit(name, body)
		case mark == "output":
			for line := range strings.Lines(body) {
				assert.Contains(r.t, string(output), line)
			}
		case mark != "not run" && (language == "sh" || language == "bash"):
			code := 0
			if mark != "" {
				_, err := fmt.Sscanf(mark, "exit %d", &code)
				require.NoError(r.t, err, "unknown mark %q", mark)
			}
			cmd := r.command("bash", "-c", preamble+body)
			output, _ = cmd.CombinedOutput()
			require.Equal(r.t, code, cmd.ProcessState.ExitCode(), "%s\n%s", body, output)
			ran++
		}
	}
	return ran
}

func TestTheGuideShowsTheExampleAsItIs(t *testing.T) {
	guide, err := os.ReadFile(testenv.Path("docs", "writing-a-block.md"))
	require.NoError(t, err)
	example, err := os.ReadFile(testenv.Path("examples", "own-detector", "main.go"))
	require.NoError(t, err)
	_, afterImports, _ := strings.Cut(string(example), "\n)\n\n")
	require.NotEmpty(t, afterImports)
	assert.Contains(t, string(guide), afterImports)
}
