package cli

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/study/paper"
)

func TestPaperWritesItsFiguresAndTables(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates every curve")
	}
	t.Chdir(t.TempDir())
	printed := succeed(t, "paper --effort 0.002 -o out/new")
	read := func(name string) string {
		text, err := os.ReadFile("out/new/" + name)
		require.NoError(t, err)
		return string(text)
	}
	for name, want := range map[string]string{
		"figure4.svg": "asymptote", "figure5.svg": "3 bit/s/Hz", "figure6.svg": "Transmit antennas", "figure7.svg": "C-ML, waveform",
		"tables.md": "| integrals |", "points.csv": "\nloopback,c-ml,",
	} {
		assert.Contains(t, read(name), want, name)
	}

	var findings paper.Findings
	require.NoError(t, json.Unmarshal([]byte(read("paper.json")), &findings))
	verdicts := map[string]paper.Verdict{}
	for _, claim := range findings.Claims {
		assert.Contains(t, printed, claim.Measured)
		verdicts[claim.Claim] = claim.Verdict
	}
	// Even this little effort settles what an independent simulation shows by a wide margin.
	assert.Subset(t, verdicts, map[string]paper.Verdict{
		"diversity order of ED-ML with Nr = 2, 4, 8":     paper.Holds,
		"floor of all symbol errors, 2×2 4-PAM":          paper.Differs,
		"errors of ED-ML against MRC, Nr = 4, 0 to 9 dB": paper.Differs,
	})
	assert.Equal(t, len(findings.Points)+1, strings.Count(read("points.csv"), "\n"))
	for _, point := range findings.Points {
		assert.Positive(t, point.Symbols+point.FramesLost, "%+v", point)
	}
}

func TestPaperRefusesWrongCalls(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("file", nil, 0o666))
	assertRefused(t, map[string]string{
		"paper --format gif":       "svg, pdf or png",
		"paper --format=":          "svg, pdf or png",
		"paper --effort nan":       "--effort",
		"paper --effort 2 --quick": "quick",
		"paper --seed -1":          "--seed",
		"paper -o file":            "-o file",
	})
	assert.NoDirExists(t, "paper")
}
