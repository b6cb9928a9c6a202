package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

type counts struct {
	Results struct {
		Ber struct {
			Symbols      int
			SymbolErrors int `json:"symbol_errors"`
		}
	}
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}

// requireSameErrors allows for two roundings of one rule to break a near tie differently.
func requireSameErrors(t *testing.T, want, got counts) {
	t.Helper()
	require.Greater(t, want.Results.Ber.SymbolErrors, 100)
	require.Equal(t, want.Results.Ber.Symbols, got.Results.Ber.Symbols)
	require.InDelta(t, want.Results.Ber.SymbolErrors, got.Results.Ber.SymbolErrors, 2)
}

func TestOwnDetectorInAModuleOutsideTheCheckout(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles a program")
	}
	sh := shell{t, t.TempDir(), ownWorkspace()}
	require.NoError(t, os.CopyFS(sh.dir, os.DirFS(testenv.Path("examples", "own-detector"))))
	sh.run("go", "work", "init", ".", testenv.Path())
	sh.run("go", "test", "-ldflags=-s -w", ".")
	sh.run("go", "build", "-ldflags=-s -w", "-o", "mysmflow.exe", ".")
	smflow := func(line string) string {
		return sh.run(filepath.Join(sh.dir, "mysmflow.exe"), strings.Fields(line)...)
	}

	assert.Contains(t, smflow("blocks nearest-energy"), "power (number, 0.1 to 4; default 2)")
	assert.Contains(t, smflow("schema"), `"const": "nearest-energy"`)
	// With power = 1 the rule is that of ed-ml.
	const link = "run loopback --json --set frames=10 "
	requireSameErrors(t, decode[counts](t, smflow(link)), decode[counts](t, smflow(link+"--set detector=nearest-energy --set detector.power=1")))

	points := decode[struct{ Points []counts }](t, smflow("sweep symbols --json --set detector=nearest-energy --over snr_db=5,25 --max-symbols 2e4")).Points
	require.Len(t, points, 2)
	rate := func(c counts) float64 { return float64(c.Results.Ber.SymbolErrors) / float64(c.Results.Ber.Symbols) }
	assert.Less(t, rate(points[1]), rate(points[0])/4)

	// The mapper's points, given to the stock mapper, must make the same errors.
	const star = "run symbols --json --set symbols=2e4 --set detector=c-ml --set snr_db=15 "
	var rings [16]string
	for i := range 8 {
		point := cmplx.Rect(1, math.Pi/4*float64(i))
		rings[i], rings[15-i] = strings.Trim(fmt.Sprint(point), "()"), strings.Trim(fmt.Sprint(2*point), "()")
	}
	requireSameErrors(t, decode[counts](t, smflow(star+"--set points="+strings.Join(rings[:], ","))), decode[counts](t, smflow(star+"--set mapper.type=star")))

	// Through a keyhole |h|² is a product of two exponentials. With one antenna at
	// each end, BPSK at 10 dB has ∫ ½(1 − √(10u/(1+10u)))·exp(−u) du of errors.
	var want float64
	for u := 0.0005; u < 20; u += 0.001 {
		want += 0.001 * (1 - math.Sqrt(10*u/(1+10*u))) / 2 * math.Exp(-u)
	}
	keyhole := smflow("run symbols --json --set channel.type=keyhole --set symbols=1e5 --set detector=c-ml " +
		"--set snr_db=10 --set nt=1 --set nr=1 --set modulation=psk --set m=2")
	assert.InDelta(t, want, rate(decode[counts](t, keyhole)), 4*math.Sqrt(want/1e5))
}

func TestTheGuideShowsTheMapperAndTheChannelAsTheyAre(t *testing.T) {
	guide, err := os.ReadFile(testenv.Path("docs", "writing-a-block.md"))
	require.NoError(t, err)
	for _, name := range []string{"mapper.go", "channel.go"} {
		example, err := os.ReadFile(testenv.Path("examples", "own-detector", name))
		require.NoError(t, err)
		_, afterImports, _ := strings.Cut(string(example), "\n)\n\n")
		require.NotEmpty(t, afterImports)
		assert.Contains(t, string(guide), afterImports)
	}
	assert.NotRegexp(t, `\]\(\.\./(blocks|internal)/`, string(guide), "only what is in examples is built outside the checkout")
}

func TestNumPyDetectorAgreesWithEDML(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Python")
	}
	command, err := json.Marshal([]string{testenv.Python(t, "numpy", "python3-numpy"), testenv.Path("examples", "numpy-detector", "detector.py")})
	require.NoError(t, err)
	sh, smflow := shell{t: t}, linkedBinary(t)
	for _, link := range []string{"loopback --set frames=20", "symbols --set nt=8 --set nr=4 --set m=2 --set symbols=3e4",
		"symbols --set nt=5 --set active=2 --set points=1,2j,-3,4+4j --set symbols=1e4"} {
		args := strings.Fields("run --json " + link)
		requireSameErrors(t, decode[counts](t, sh.run(smflow, args...)), decode[counts](t, sh.run(smflow,
			append(args, "--allow-exec", "--set", "detector=exec", "--set", "detector.any_alphabet=true", "--set", "detector.command="+string(command))...)))
	}
}
