package cli

import (
	"html"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/dsp"
)

func TestEveryShippedFlowgraphIsListedCheckedAndCopied(t *testing.T) {
	t.Chdir(t.TempDir())
	list := succeed(t, "list")
	require.Subset(t, shippedNames(), []string{"loopback", "tx_file", "rx_file", "symbols", "transmitter", "receiver"})
	for _, name := range shippedNames() {
		assert.Regexp(t, `(?m)^  `+name+` +\S.{10}`, list, "each has a description")
		assert.Contains(t, succeed(t, "check "+name), name+": ok")
		succeed(t, "new my_"+name+" --from "+name)
		assert.Contains(t, strings.ReplaceAll(succeed(t, "list my_"+name), "my_"+name+".toml", name), succeed(t, "list "+name))
		assert.Contains(t, succeed(t, "check my_"+name+".toml"), ": ok")
	}
}

func TestACopyRunsLikeItsOriginalAndIsNeverOverwritten(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "new mine")
	assert.Equal(t, succeed(t, "run loopback --set frames=2"), succeed(t, "run mine --set frames=2"))
	before := succeed(t, "list mine")
	assert.Contains(t, before, "smflow run mine.toml --set")
	assert.Equal(t, 2, invokeWith(t.Context(), "", "new", "mine.toml", "--from", "symbols").code)
	assert.Equal(t, before, succeed(t, "list mine"))

	succeed(t, "new symbols")
	assert.Contains(t, invokeWith(t.Context(), "", "check", "symbols").stderr, "for the file here, write symbols.toml")
}

func TestEveryBlockIsDescribed(t *testing.T) {
	list := succeed(t, "blocks")
	for _, block := range catalog.All() {
		assert.Contains(t, list, block.Summary)
		text := succeed(t, "blocks "+block.Name)
		for _, p := range block.Params {
			assert.NotEmpty(t, p.Help, "%s.%s", block.Name, p.Name)
			assert.Contains(t, text, "\n  "+p.Name+" (")
		}
	}
	assert.Contains(t, succeed(t, "blocks MAPPER"), "nt (integer, 1 to 64; default 2)")
	assert.Contains(t, succeed(t, "blocks receiver"), "Outputs: out, frames")
}

const hostileName = `a"b<i>&\N|x].cf32`

func TestGraphvizShowsEveryBlockAndUsersTextAsText(t *testing.T) {
	got := invokeWith(t.Context(), "", "draw", "tx_file", "--set", "out="+hostileName)
	require.Zero(t, got.code, got.stderr)
	dot := exec.Command(testenv.Program(t, "dot", "graphviz"), "-Tsvg")
	dot.Stdin, dot.Stderr = strings.NewReader(got.stdout), os.Stderr
	svg, err := dot.Output()
	require.NoError(t, err)
	for _, text := range []string{">mapper<", ">framer<", ">tx<", ">Symbol<", `a\"b<i>&\\N|x].cf32`} {
		assert.Contains(t, strings.NewReplacer("\u00a0", "", "> ", ">").Replace(html.UnescapeString(string(svg))), text)
	}
}

func TestMermaid(t *testing.T) {
	text := succeed(t, "draw symbols --format mermaid")
	assert.Equal(t, 5, strings.Count(text, "-->"))
	assert.Contains(t, text, `b1 -->|"Symbol → sent"| b4`)
	text = invokeWith(t.Context(), "", "draw", "tx_file", "--format", "mermaid", "--set", "out="+hostileName).stdout
	assert.Contains(t, text, "a#92;#34;b#60;i#62;#38;#92;#92;N#124;x#93;.cf32")
}

func TestCompletion(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "new local")
	for line, want := range map[string][]string{
		"run lo":                             {"loopback", "local.toml"},
		"check sy":                           {"symbols"},
		"new x --from loo":                   {"loopback"},
		"blocks ed-ml":                       {"ed-ml", "ed-ml-exact"},
		"run loopback --set snr":             {"snr_db="},
		"run local --set rx.sync.tra":        {"rx.sync.training="},
		"run loopback --set detector=c":      {"detector=c-ml"},
		"run symbols --set channel.type=ray": {"channel.type=rayleigh"},
		"run loopback --set channel.fading=": {"channel.fading=file", "channel.fading=fixed", "channel.fading=nakagami", "channel.fading=none", "channel.fading=rayleigh", "channel.fading=rician"},
	} {
		var words []string
		for offer := range strings.Lines(succeed(t, "__completeNoDesc "+line)) {
			words = append(words, strings.TrimSpace(offer))
		}
		assert.ElementsMatch(t, want, words[:len(words)-1], line) // the last line directs the shell
	}
	assert.Contains(t, succeed(t, "completion bash"), "__start_smflow")
}

func TestVersionNamesTheKernels(t *testing.T) {
	assert.Contains(t, succeed(t, "version"), "kernels: "+dsp.Kernels()+"\n")
}
