package sweep

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/smflow/smflow/internal/study/result"
)

func TestAxes(t *testing.T) {
	for axis, want := range map[string][]string{
		"x=0:3:10":             {"0", "3", "6", "9"},
		"x=0:0.1:0.3":          {"0", "0.1", "0.2", "0.3"},
		"x=5:-5:-5, inf":       {"5", "0", "-5", "inf"},
		"x=$(max(a, 1)),2":     {"$(max(a, 1))", "2"},
		"x=1:3":                {"1", "2", "3"},
		"x=7:1:7":              {"7"},
		"x=1e6:1e6:2e6":        {"1000000", "2000000"},
		"x=ed-ml,mrc":          {"ed-ml", "mrc"},
		`x=[1,2],[1,3],"a,\""`: {"[1,2]", "[1,3]", `"a,\""`},
		`x=C:\a.cf32`:          {`C:\a.cf32`},
	} {
		steps, err := parseAxis(axis)
		require.NoError(t, err, axis)
		var values []string
		for _, step := range steps {
			values = append(values, step[0].Value)
		}
		assert.Equal(t, want, values, axis)
	}
}

func TestGridChangesTheLastAxisFastest(t *testing.T) {
	points, err := Grid("a=1,2", "b=x,y")
	require.NoError(t, err)
	var described []string
	for _, p := range points {
		described = append(described, describe(p))
	}
	assert.Equal(t, []string{"a=1 b=x", "a=1 b=y", "a=2 b=x", "a=2 b=y"}, described)
}

func TestVariablesMoveTogether(t *testing.T) {
	points, err := Grid("nt, m, levels=(2, 8, []), (4,2:2:4,[1,2])", "b=x,y")
	require.NoError(t, err)
	require.Len(t, points, 6)
	assert.Equal(t, "nt=2 m=8 levels=[] b=y", describe(points[1]))
	assert.Equal(t, "nt=4 m=4 levels=[1,2] b=x", describe(points[4]))

	r := run(t, study(t, "symbols", result.Rules{MaxSymbols: 100}, "nt,m=(2,8),(4,2)", "snr_db=20,10"), Options{})
	for i, bits := range []int64{400, 400, 300, 300} {
		assert.Equal(t, bits, ber(r, i).Bits)
	}
	for _, x := range r.Over {
		curves := r.Curves(x)
		require.Len(t, curves, 2, x)
		assert.Len(t, curves[0].Points, 2, x)
	}
}

func TestAListInBracketsGetsTheRightSpelling(t *testing.T) {
	for axis, cure := range map[string]string{
		"snr_db=[0,10,20]":          "write --over snr_db=0,10,20",
		"snr_db=[0 10 20]":          "write --over snr_db=0,10,20",
		"snr_db=(0, 10)":            "write --over snr_db=0,10",
		"snr_db=[0:5:20]":           "write --over snr_db=0:5:20",
		`detector=["ed-ml", 'mrc']`: "write --over detector=ed-ml,mrc",
		"ebn0_db=[0,10,20]":         "write --over ebn0_db=0,10,20",
		"levels=[1,2,2,3]":          "levels",
	} {
		_, err := NewPlan(study(t, "symbols", result.Rules{MaxSymbols: 100}, axis))
		assert.ErrorContains(t, err, cure)
	}
}

func TestBadAxesAreRefused(t *testing.T) {
	for cure, cases := range map[string][][]string{
		"write NAME=":        {{"snr_db"}, {"=1"}, {"x="}, {"x=1,,2"}},
		"step is zero":       {{"x=0:0:9"}},
		"lead away":          {{"x=30:3:0"}, {"x=0:-3:30"}},
		"in the middle":      {{"x=0:30:3"}},
		"no range":           {{"x=1:2:3:4"}},
		"not a finite":       {{"x=0:a:9"}, {"x=0:1:inf"}, {"x=0:nan:1"}, {"x=0::9"}, {"x=0:1:1e999999999"}},
		"more than 10000":    {{"x=0:1e-300:1"}, {"x=1:200", "y=1:200"}},
		"comes twice":        {{"x=0:3:9,6.0"}, {"x,y=(1,2),(1,2.0)"}},
		"round brackets":     {{"x,y=1,2"}, {"x,y=(1,2),(3)"}, {"x,y=(1,2"}},
		"already swept; joi": {{"x=1", "x=2"}, {"x,x=(1,2)"}, {"y=1", "x,y=(1,2)"}},
	} {
		for _, axes := range cases {
			_, err := Grid(axes...)
			assert.ErrorContains(t, err, cure, axes)
		}
	}
}

func TestScheduleSpendsTheBudgetExactly(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		budget := rapid.Int64Range(1, result.MaxBudget).Draw(t, "budget")
		last := stages.batchesFor(budget) - 1
		require.Less(t, stages.symbolsBefore(last), budget)
		require.Equal(t, budget, stages.symbolsBefore(last)+stages.batchLength(last, budget))
	})
}
