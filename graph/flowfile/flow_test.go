package flowfile_test

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph/flowfile"
)

const everyKind = `version = 1
[vars]
kind = "KNOBS"
n = 12e6
snr = inf
name = "x"
mode = "ED_ML"
files = "one.cf32"
low = "$half"
half = 0.5
[blocks.k]
type = "$kind"
n = "$n"
snr_db = "$snr"
name = "$name"
mode = "$mode"
files = "$files"
levels = ["$low", 2]
matrix = [[1, "0.3-0.2j"], ["$half", 0]]
`

func TestValuesReachParameters(t *testing.T) {
	flow := build(t, everyKind)
	assert.Equal(t, &knobs{N: 12e6, SNR: math.Inf(1), Name: "x", Mode: "ed-ml", Files: []string{"one.cf32"},
		Levels: []float64{0.5, 2}, Matrix: [][]complex128{{1, 0.3 - 0.2i}, {0.5, 0}}}, flow.Graph.Block("k"))
	vars, err := json.Marshal(flow.Vars)
	require.NoError(t, err)
	assert.JSONEq(t, `{"kind": "knobs", "n": 12000000, "snr": "inf", "name": "x", "mode": "ed-ml",
		"files": "one.cf32", "low": 0.5, "half": 0.5}`, string(vars))
}

func TestSettingsAreReadAsTheirParameterWants(t *testing.T) {
	flow := build(t, everyKind, "name", "007", "files", "$a.cf32,b.cf32", "n", "1", "n", "2", "k.levels", "3,4")
	k := flow.Graph.Block("k").(*knobs)
	assert.Equal(t, "007", k.Name)
	assert.Equal(t, []string{"$a.cf32", "b.cf32"}, k.Files)
	assert.Equal(t, 2, k.N)
	assert.Equal(t, "007", flow.Vars["name"])
	assert.Equal(t, []any{"$a.cf32", "b.cf32"}, flow.Vars["files"])
	assert.Equal(t, []any{3.0, 4.0}, flow.Vars["k.levels"])
}

func TestALeadingTildeIsTheHomeFolder(t *testing.T) {
	t.Setenv("HOME", "/home/ada")
	t.Setenv("USERPROFILE", "/home/ada")
	k := build(t, strings.Replace(everyKind, `name = "x"`, `name = "~/x"`, 1), "files", "~a,~/b,./~/c").Graph.Block("k").(*knobs)
	assert.Equal(t, "/home/ada/x", k.Name)
	assert.Equal(t, []string{"~a", "/home/ada/b", "./~/c"}, k.Files)
}

func TestNames(t *testing.T) {
	for name, valid := range map[string]bool{
		"rx_2-b": true, "2nd": true, "e\u0301metteur": true, "天线": true, strings.Repeat("é", 64): true,
		"": false, "-a": false, "\u0301e": false, "a b": false, "a.b": false, "$a": false, strings.Repeat("a", 65): false,
	} {
		_, err := tryBuild("version = 1\nblocks.'"+name+"'.type = 'knobs'", flowfile.Config{})
		assert.Equal(t, valid, err == nil, "%q: %v", name, err)
	}
}

func TestDoubleDollarIsADollar(t *testing.T) {
	flow := build(t, strings.Replace(everyKind, `name = "x"`, `name = "$$half"`, 1))
	assert.Equal(t, "$half", flow.Graph.Block("k").(*knobs).Name)
}

func TestAPortInTheMiddleOfAChain(t *testing.T) {
	for chain, want := range map[string]float64{"amp.in": 60, "amp.out": 60, "amp.tap -> sum.extra', 'amp": 80} {
		source := strings.Replace(amplified("trim = 3", ""), `"source -> amp -> sum"`, "'source -> "+chain+" -> sum'", 1)
		assert.Equal(t, want, runSum(t, build(t, source)), chain)
	}
}

func TestSuggestionsYieldOnlyToSettings(t *testing.T) {
	source := strings.Replace(amplified("count = 4", "[blocks.file]\ntype = 'recording'\npath = 'a.sigmf'"),
		`"ramp"`, `"ramp"`+"\ncount = '$count'", 1)
	flow := build(t, source)
	assert.Equal(t, map[string]any{"count": int64(3), "gain": 100.0}, flow.Vars)
	assert.Equal(t, (1+2+3)*100.0, runSum(t, flow))

	var notes []string
	config := settings("gain", "5", "count", "3")
	config.Options.Note = func(_, text string) { notes = append(notes, text) }
	flow, err := tryBuild(source, config)
	require.NoError(t, err)
	assert.Equal(t, (1+2+3)*5.0, runSum(t, flow))
	assert.Equal(t, []string{"--set gain=5 overrides gain = 100 from a.sigmf"}, notes)

	_, err = tryBuild(strings.Replace(source, "count = '$count'", "width = '$count'", 1), flowfile.Config{})
	requireFaults(t, err, "f.toml:7: source.width: 3 is not a power of two…(the value is from a.sigmf)")
}

func TestSettingAnUnusedVariableGetsANote(t *testing.T) {
	var notes []string
	config := settings("spare", "2", "gain", "3")
	config.Options.Note = func(_, text string) { notes = append(notes, text) }
	_, err := tryBuild(amplified("spare = 1\ngain = 1", ""), config)
	require.NoError(t, err)
	assert.Equal(t, []string{"--set spare=2 changes nothing: no block uses $spare"}, notes)
}

func TestFingerprint(t *testing.T) {
	base := build(t, amplified("", "")).Fingerprint()
	for _, same := range []*flowfile.Flow{
		build(t, amplified("# a comment\nunused = 1", "")),
		build(t, amplified("gain = 2.0", "")),
		build(t, amplified("gain = 9", ""), "gain", "2", "source.count", "4"),
	} {
		assert.Equal(t, base, same.Fingerprint())
	}
	seen := map[string]bool{base: true}
	for _, other := range []*flowfile.Flow{
		build(t, amplified("", ""), "trim", "1.0000001"),
		build(t, amplified("", ""), "source.count", "5"),
		build(t, strings.Replace(amplified("", ""), `sum"`, `sum", "source -> sum.extra"`, 1)),
		build(t, strings.ReplaceAll(amplified("", ""), "source", "origin")), // names seed the random blocks
	} {
		assert.False(t, seen[other.Fingerprint()])
		seen[other.Fingerprint()] = true
	}
}

func TestOneFileBuildsConcurrently(t *testing.T) {
	file, err := flowfile.Parse("f.toml", []byte(amplified("", "")), library)
	require.NoError(t, err)
	var builds sync.WaitGroup
	for gain := range 16 {
		builds.Go(func() {
			_, err := file.Build(settings("gain", "wrong"))
			assert.ErrorContains(t, err, "f.toml:9: amp.first.factor")
			flow, err := file.Build(settings("gain", fmt.Sprint(gain)))
			if assert.NoError(t, err) && assert.NoError(t, flow.Run(t.Context())) {
				assert.EqualValues(t, 10*gain, flow.Graph.Reports()[0].Value)
			}
		})
	}
	builds.Wait()
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	windows := "\ufeff" + strings.ReplaceAll(sound, "\n", "\r\n")
	wide, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(windows)))
	require.NoError(t, err)
	for _, source := range []string{windows, string(wide)} {
		assert.Equal(t, 30.0, runSum(t, build(t, source)))
		_, err := tryBuild(source, settings("width", "3"))
		requireFaults(t, err, "f.toml:11: source.width")
	}
}

func TestLoadNamesWhatItCannotFind(t *testing.T) {
	t.Chdir(t.TempDir())
	_, err := flowfile.Load("amplifier.toml", library)
	assert.EqualError(t, err, `"amplifier.toml" is neither a file nor a shipped flowgraph; did you mean "amplifier"?`)
	_, err = flowfile.Load(".", nil)
	assert.ErrorContains(t, err, "is a folder")
}

func TestRegisterRefusesWhatCannotWork(t *testing.T) {
	type badDefault struct {
		idle
		N int `param:"n" default:"many"`
	}
	type badKind struct {
		idle
		M map[string]int `param:"m"`
	}
	assert.Panics(t, func() { flowfile.Register[knobs]("TEXT_SINK", "Taken") })
	assert.Panics(t, func() { flowfile.Register[knobs]("a.b", "Not a name") })
	assert.Panics(t, func() { flowfile.Register[badDefault]("bad-default", "") })
	assert.Panics(t, func() { flowfile.Register[badKind]("bad-kind", "") })
}

func BenchmarkBuild(b *testing.B) {
	file, err := flowfile.Parse("f.toml", []byte(amplified("gain = 3", "")), library)
	require.NoError(b, err)
	config := settings("gain", "4")
	for b.Loop() {
		if _, err := file.Build(config); err != nil {
			b.Fatal(err)
		}
	}
}
