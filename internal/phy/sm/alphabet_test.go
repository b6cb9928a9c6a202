package sm

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestQAMHasGrayLabelsForIAndThenQ(t *testing.T) {
	for m, size := range map[int][2]int{2: {2, 1}, 4: {2, 2}, 8: {4, 2}, 16: {4, 4}, 32: {8, 4}, 128: {16, 8}, 256: {16, 16}} {
		columns, rows, points := size[0], size[1], QAM(m)
		unit := math.Sqrt(3 / float64(columns*columns+rows*rows-2))
		for i := range columns {
			for q := range rows {
				want := complex(unit*float64(2*i+1-columns), unit*float64(2*q+1-rows))
				require.InDelta(t, 0, cmplx.Abs(points[FromGray(Gray(i)*rows+Gray(q))]-want), 1e-12, "m = %d", m)
			}
		}
	}
}

func TestPSKGoesRoundTheCircle(t *testing.T) {
	assert.Equal(t, []complex128{1, 1i, -1, -1i}, PSK(4))
	for m := 1; m <= MaxPoints; m *= 2 {
		for i, p := range PSK(m) {
			require.InDelta(t, 0, cmplx.Abs(p-cmplx.Rect(1, 2*math.Pi*float64(i)/float64(m))), 1e-12)
		}
	}
}

func TestPatternsAreTheFirstSetsInLexicographicOrder(t *testing.T) {
	assert.Equal(t, [][]int{{0, 1}, {0, 2}, {0, 3}, {1, 2}}, Patterns(4, 2))
	assert.Equal(t, [][]int{{0}, {1}, {2}, {3}}, Patterns(7, 1))
	assert.Equal(t, [][]int{{0, 1, 2}}, Patterns(3, 3))
	assert.Equal(t, []int{1, 2, 4}, Patterns(5, 3)[7])
	assert.Len(t, Patterns(32, 2), 256) // of 496
	assert.Nil(t, Patterns(33, 2))      // 512 of 528
	assert.Nil(t, Patterns(64, 32))
	assert.Nil(t, Patterns(2, 3))
}

func TestOnlyUnipolarPAMFromEveryAntennaHasLevels(t *testing.T) {
	for name, c := range map[string]struct {
		Alphabet
		pam bool
	}{
		"4-PAM on 1 of 2 antennas":             {PAM(2, Levels(4, 0)), true},
		"SSK on 1 of 8 antennas":               {Alphabet{8, PSK(1), Patterns(8, 1), nil}, true},
		"128-PAM on one antenna":               {PAM(1, Levels(128, 1)), false},
		"4-PAM on 1 of 3 antennas":             {Alphabet{3, RealPoints(Levels(4, 1)), Patterns(3, 1), nil}, false},
		"2-PAM on 2 of 4 antennas":             {Alphabet{4, RealPoints(Levels(2, 1)), Patterns(4, 2), nil}, false},
		"2-QAM on 1 of 2 antennas":             {Alphabet{2, QAM(2), Patterns(2, 1), nil}, false},
		"8-PSK on one antenna":                 {Alphabet{1, PSK(8), Patterns(1, 1), nil}, false},
		"2 points on 2 patterns of 2 antennas": {Alphabet{2, []complex128{1, 1i}, [][]int{{1}, {0}}, nil}, false},
	} {
		_, pam := c.Levels()
		assert.Equal(t, c.pam, pam, name)
		assert.Equal(t, name, c.String())
		assert.NoError(t, c.Check(), name)
	}
}

func TestCheckNamesTheFault(t *testing.T) {
	two := Patterns(2, 1)
	for want, a := range map[string]Alphabet{
		"0 transmit antennas": {},
		"has 3 points":        {2, PSK(4)[:3], two, nil},
		"places 1 and 2":      {2, []complex128{1, 1}, two, nil},
		"list it first":       {2, []complex128{math.Sqrt2, 0}, two, nil},
		"mean energy 4":       {2, []complex128{2}, two, nil},
		"not finite":          {2, []complex128{cmplx.NaN()}, two, nil},
		"has 3 patterns":      {3, PSK(2), [][]int{{0}, {1}, {2}}, nil},
		"pattern [2]":         {2, PSK(2), [][]int{{0}, {2}}, nil},
		"pattern [1 1]":       {2, PSK(2), [][]int{{0}, {1, 1}}, nil},
		"pattern []":          {2, PSK(2), [][]int{{0}, {}}, nil},
		"[1] twice":           {2, PSK(2), [][]int{{1}, {1}}, nil},
		"carries no bits":     {2, PSK(1), [][]int{{0, 1}}, nil},
	} {
		assert.ErrorContains(t, a.Check(), want)
	}
}
