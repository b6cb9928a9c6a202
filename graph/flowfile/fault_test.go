package flowfile_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph/flowfile"
)

const sound = `version = 1
connect = [
  # "a -> b" in a comment is no connection
  "source -> gain",
  "gain -> sum",
]
[vars]
width = 2
[blocks.source]
type = "ramp"
width = "$width"
[blocks.gain]
type = "scale"
width = "$width"
factor = 3
[blocks.sum]
type = "total"
`

// edited replaces the first of each old text in the sound flowgraph.
func edited(t *testing.T, oldNew ...string) string {
	source := sound
	for i := 0; i < len(oldNew); i += 2 {
		require.Contains(t, source, oldNew[i])
		source = strings.Replace(source, oldNew[i], oldNew[i+1], 1)
	}
	return source
}

// requireFaults takes each fault's beginning, then "…" and its end if that matters.
func requireFaults(t *testing.T, err error, want ...string) {
	t.Helper()
	var faults flowfile.Faults
	require.ErrorAs(t, err, &faults)
	require.Len(t, faults, len(want), "%v", err)
	for i, f := range faults {
		start, end, _ := strings.Cut(want[i], "…")
		assert.True(t, strings.HasPrefix(f.Error(), start) && strings.HasSuffix(f.Error(), end), "got  %s\nwant %s", f, want[i])
	}
}

func TestOneMistakeIsOneFault(t *testing.T) {
	connect := sound[strings.Index(sound, "connect"):strings.Index(sound, "[vars]")]
	for _, c := range []struct {
		edits []string
		want  string
	}{
		{[]string{`"scale"`, `"scael"`}, `f.toml:13: gain.type: unknown block type "scael"; did you mean "scale"?`},
		{[]string{`"scale"`, `"amplifer"`}, `f.toml:13: gain.type: …did you mean "amplifier"?`},
		{[]string{`"scale"`, `"no/such.toml"`}, `f.toml:13: gain.type: there is no file no`},
		{[]string{`"scale"`, `3`}, `f.toml:13: gain.type: 3 is not a string`},
		{[]string{"type = \"scale\"\n", ""}, `f.toml:12: gain.type: is missing`},
		{[]string{"factor", "factr"}, `f.toml:15: gain.factr: scale has no parameter "factr"; did you mean "factor"?`},
		{[]string{`width = "$width"`, `wdith = "$width"`}, `f.toml:11: source.wdith: …did you mean "width"?`},
		{[]string{"$width", "$widht"}, `f.toml:11: source.width: unknown variable "$widht"; did you mean "$width"?`},
		{[]string{"$width", "width"}, `f.toml:11: source.width: "width" is not an integer…(for the variable, write "$width")`},
		{[]string{"$width", "$width*2"}, `f.toml:11: source.width: "$width*2" is not a variable`},
		{[]string{"width = 2", "width = 3"}, `f.toml:11: source.width: 3 is not a power of two…(the value is from vars.width at f.toml:8)`},
		{[]string{"width = 2", `width = "wide"`}, `f.toml:11: source.width: "wide" is not an integer`},
		{[]string{"width = 2", `width = "$width"`}, `f.toml:8: vars.width: refers to itself`},
		{[]string{"width = 2", "width = 2024-01-01"}, `f.toml:8: vars.width: a date or time is not a value`},
		{[]string{`width = "$width"`, "width = 4"}, `f.toml:14: gain.width: is 2, but the input has 4 lanes…(the value is from vars.width at f.toml:8)`},
		{[]string{"factor = 3", "factor = nan"}, `f.toml:15: gain.factor: nan is out of range`},
		{[]string{"gain -> sum", "gian -> sum"}, `f.toml:5: connect: unknown block "gian"; did you mean "gain"?`},
		{[]string{"gain -> sum", "gain -> sum.im"}, `f.toml:5: connect: sum has no input "im"; did you mean "in"?`},
		{[]string{"gain -> sum", "gain.in -> sum"}, `f.toml:5: connect: gain.in is an input`},
		{[]string{"gain -> sum", "gain => sum"}, `f.toml:5: connect: "gain => sum" is not a connection`},
		{[]string{"gain -> sum", "gain -> sum -> "}, `f.toml:5: connect: "gain -> sum -> " is not a connection`},
		{[]string{"gain -> sum", "sum -> gain"}, `f.toml:5: connect: sum -> gain points the wrong way; write gain -> sum`},
		{[]string{`"gain -> sum",`, `"gain -> sum", "gain -> sum"`}, `f.toml:5: connect: gain.out -> sum.in is written twice`},
		{[]string{`"gain -> sum",`, "\"gain -> sum\",\n'source -> sum'"}, `f.toml:6: sum.in: is fed by both gain.out and source.out`},
		{[]string{`"total"`, `"text-sink"`}, `f.toml:5: sum.in: takes string, but gain.out gives float64`},
		{[]string{"gain -> sum", "gain -> sum.extra"}, `f.toml:16: sum.in: this input is not connected`},
		{[]string{"[blocks.sum]", "[blocks.idle]\ntype = 'ramp'\n[blocks.sum]"}, `f.toml:16: idle.out: this output is not connected`},
		{[]string{connect, "", "width = 2\n", "width = 2\n" + connect}, `f.toml:4: connect: stands under [vars]`},
		{[]string{connect, "", "\"total\"\n", "\"total\"\n" + connect}, `f.toml:13: connect: stands under [blocks.sum]`},
		{[]string{connect, ""}, `f.toml: connect: is missing`},
		{[]string{connect, "connect = [['source', 'gain']]\n"}, `f.toml:2: connect: must hold only strings`},
		{[]string{"connect", "conect"}, `f.toml:2: conect: …did you mean "connect"?`},
		{[]string{"connect", "connections"}, `f.toml:2: connections: …did you mean "connect"?`},
		{[]string{"[vars]", "[var]"}, `f.toml:7: var: …did you mean "vars"?`},
		{[]string{"[vars]", "[variables]"}, `f.toml:7: variables: is not a key of a flowgraph`},
		{[]string{"[vars]\n", ""}, `f.toml:7: width: …move it under [vars] or a [blocks.NAME] table`},
		{[]string{"[blocks.sum]", "[block.sum]"}, `f.toml:16: block: …did you mean "blocks"?`},
		{[]string{"[blocks.sum]", "[sum]"}, `f.toml:16: sum: …write [blocks.sum]`},
		{[]string{"[blocks.sum]", "[[blocks.sum]]"}, `f.toml:16: blocks.sum: is not a table`},
		{[]string{"version = 1\n", ""}, `f.toml:1: version: is missing`},
		{[]string{"version = 1", "version = 2\nnovelty = true"}, `f.toml:1: version: 2 is newer than this program`},
		{[]string{"version = 1", "```toml\nversion = 1"}, `f.toml:1: …which are Markdown`},
		{[]string{"version = 1", "version = 0"}, `f.toml:1: version: is not a known version`},
		{[]string{`"scale"`, `scale`}, `f.toml:13: blocks.gain.type: not valid TOML…put text and variables in quotes, as in type = "mapper" and nt = "$nt"`},
		{[]string{`"scale"`, `“scale”`}, `f.toml:13: …with plain ones (")`},
		{[]string{"factor = 3", "factor = 3\nfactor = 4"}, `f.toml:16: …remove or rename one of the two`},
		{[]string{`"total"`, `"total"` + "\npath = \"C:\\Users\\a\""}, `f.toml:18: …as in 'C:\data\a.cf32'`},
		{[]string{"[blocks.sum]", "[blocks.file]\ntype = 'recording'\n[blocks.sum]"}, `f.toml:16: file.path: is required; set it (what to read)`},
		{[]string{"[blocks.sum]", "[blocks.file]\ntype = 'recording'\npaht = 'x'\n[blocks.sum]"}, `f.toml:18: file.paht: `},
		{[]string{"[blocks.sum]", "[blocks.x]\ntype = 'launcher'\n[blocks.sum]"}, `f.toml:16: x: would run the program "detect --fast"…--allow-exec`},
	} {
		t.Run(c.edits[len(c.edits)-1], func(t *testing.T) {
			_, err := tryBuild(edited(t, c.edits...), flowfile.Config{})
			requireFaults(t, err, c.want)
		})
	}
}

func TestAllFaultsAtOnce(t *testing.T) {
	_, err := tryBuild(`version = 1
connect = ["source -> join.a", "join -> gain -> join.b",
           "source -> words", "other -> narrow -> sum", "lost -> sum.extra"]
[blocks]
source = { type = "ramp", count = 0, colour = "red" }
join.type = "add"
gain = { type = "scale", factor = "$gain" }
words.type = "text-sink"
other = { type = "ramp", width = 4 }
narrow.type = "scale"
sum.type = "total"
spare.type = "total"
lost.type = "rmap"
`, settings("speed", "3"))
	requireFaults(t, err,
		"f.toml:2: join: is in a cycle, join -> gain -> join",
		"f.toml:3: words.in: takes string",
		"f.toml:5: source.colour: ramp has no parameter",
		"f.toml:5: source.count: 0 is out of range; use a value from 1 to 1000",
		`f.toml:7: gain.factor: unknown variable "$gain"`,
		"f.toml:10: narrow.width: is 1, but the input has 4 lanes",
		"f.toml:12: spare.in: this input is not connected",
		`f.toml:13: lost.type: …did you mean "ramp"?`,
		`--set speed=3: unknown variable "speed"`)
}

func TestFaultsOfSettings(t *testing.T) {
	for _, c := range []struct{ amp, name, value, want string }{
		{"", "source.count", "0", "f.toml:5: source.count: 0 is out of range…(the value is from --set source.count=0)"},
		{"", "gain", "x", `f.toml:9: amp.first.factor: "x" is not a number…(the value is from --set gain=x)`},
		{"", "amp.first.width", "2", "f.toml:9: amp.first.width: is 2, but…(the value is from --set amp.first.width=2)"},
		{"", "gian", "1", `--set gian=1: unknown variable "gian"; did you mean "gain"?`},
		{"", "count", "1", `--set count=1: …did you mean "source.count"?`},
		{"", "first.factor", "1", `--set first.factor=1: …did you mean "amp.first.factor"?`},
		{"", "sorce.count", "1", `--set sorce.count=1: unknown block "sorce"; did you mean "source"?`},
		{"", "source.cuont", "1", `--set source.cuont=1: …did you mean "count"?`},
		{"", "amp.trmi", "1", `--set amp.trmi=1: amplifier has no variable "trmi"; did you mean "trim"?`},
		{"trim = 1", "trim", "2", "--set trim=2: has no effect"},
		{"trim = 'x'", "gain", "2", `f.toml:11: amp.second.factor: "x" is not a number`},
	} {
		_, err := tryBuild(amplified("", c.amp), settings(c.name, c.value))
		requireFaults(t, err, c.want)
	}
}

func TestAPartsDanglingPortGoesByThePartsName(t *testing.T) {
	_, err := tryBuild(strings.Replace(amplified("", ""), "amp ->", "amp.tap ->", 1), flowfile.Config{})
	requireFaults(t, err, "f.toml:9: amp.out: this output is not connected")
}

func TestLimits(t *testing.T) {
	repeat := func(n int, format string) string {
		var text strings.Builder
		for i := range n {
			fmt.Fprintf(&text, format, i, i+1)
		}
		return text.String()
	}
	const head = "version = 1\nblocks.k.type = 'knobs'\n"
	for want, source := range map[string]string{
		"the limit is 1 MiB":                      head + "#" + strings.Repeat("x", 1<<20),
		"nest more than 16 deep; flatten":         head + "a = " + strings.Repeat("[", 500_000),
		"keys nest more than 16":                  head + strings.Repeat("a.", 400_000) + "a = 1",
		"longer than the limit of 1024":           head + "  [" + strings.Repeat("a", 500_000) + "]\n" + repeat(100, "k%d = %d\n"),
		"more keys than the limit of 8192":        head + repeat(9000, "  [t%d_%d]\n"),
		"more blocks than the limit of 1024":      head + "connect = []\n" + repeat(1100, "blocks.b%d_%d.type = 'knobs'\n"),
		"more values than the limit of 65536":     head + "[vars]\nv60 = 1\n" + repeat(60, "v%d = ['$v%[2]d', '$v%[2]d']\n"),
		"there are more faults; mend these 100":   head + repeat(5000, "blocks.k.p%d = %d\n"),
		"more values than the limit of 1048576":   head + "vars.l = [" + strings.Repeat("1,", 60_000) + "]\n" + repeat(20, "blocks.b%d_%d = {type = 'knobs', levels = '$l'}\n"),
		"more connections than the limit of 4096": head + "connect = ['a -> s', " + strings.Repeat("'b -> s', ", 5000) + "]\nblocks.a.type = 'ramp'\nblocks.b.type = 'ramp'\nblocks.s.type = 'total'",
		"the file is empty":                       "# nothing\n",
	} {
		_, err := tryBuild(source, flowfile.Config{})
		if assert.ErrorContains(t, err, want) {
			assert.Less(t, len(err.Error()), 30_000, want)
		}
	}
}

func FuzzBuild(f *testing.F) {
	f.Add(sound, "width", "4")
	f.Add(amplified("gain = ['$x', 2]\nx = 1", "first = {factor = 2}"), "amp.second.type", "add")
	f.Add(string(library["amplifier.toml"].Data), "first.width", "1e3")
	f.Add("version = 1\nblocks.k = {type = 'knobs', matrix = [[1, '2j']]}\n[[x]]\ny.z = 1", "k.files", "a,b")
	f.Fuzz(func(t *testing.T, source, name, value string) {
		if strings.ContainsAny(source+value, `/\`) {
			t.Skip("parts are not to be sought outside the test's folder")
		}
		flow, err := tryBuild(source, settings(name, value))
		if err == nil {
			require.Len(t, flow.Fingerprint(), 64)
			_, err = json.Marshal(flow.Vars)
			require.NoError(t, err)
			return
		}
		var faults flowfile.Faults
		require.ErrorAs(t, err, &faults)
		require.NotEmpty(t, faults)
		require.NotContains(t, err.Error(), "\x1b")
	})
}
