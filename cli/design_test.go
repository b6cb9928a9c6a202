package cli

import (
	"encoding/json"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/study/design"
)

const smallDesign = "design --set nr=2 --set m=2 --set snr_db=25 --draws 1000"

func TestDesignPrintsLevelsThatAFlowgraphTakes(t *testing.T) {
	text := succeed(t, smallDesign)
	var vars struct{ Levels []float64 }
	_, err := toml.Decode(text, &vars)
	require.NoError(t, err, text)
	require.Len(t, vars.Levels, 2)

	var output struct {
		Levels []float64
		Gain   design.Gain
	}
	require.NoError(t, json.Unmarshal([]byte(succeed(t, smallDesign+" --json")), &output))
	assert.Equal(t, vars.Levels, output.Levels)
	assert.EqualValues(t, 2, output.Gain.Seed, "the search used seed 1")

	// The rates reported are those that a user then gets, within four standard errors.
	flags := regexp.MustCompile(`--set m=.*`).FindString(text)
	for flags, reported := range map[string]float64{flags: output.Gain.Designed.Rate, "--set m=2": output.Gain.Baseline.Rate} {
		counts := parseRun(t, succeed(t, "run symbols --json --set snr_db=25 --set seed=7 --set symbols=2e5 "+flags)).Results["ber"]
		errors, _ := counts["symbol_errors"].(float64)
		assert.InEpsilon(t, reported, errors/2e5, 4*math.Sqrt(1/errors+1.0/1000), flags)
	}
	assert.Equal(t, output.Gain.Confirmed, !strings.Contains(text, "not confirmed"))
}

func TestDesignRefusesWrongCalls(t *testing.T) {
	assertRefused(t, map[string]string{
		"design --set m=1":                   "m is 1",
		"design --set m=3":                   "power of two",
		"design --set first_level=2":         "no variable",
		"design --draws 10":                  "draws is 10",
		"design --set nr=64 --set snr_db=80": "lower the SNR",
	})
}
