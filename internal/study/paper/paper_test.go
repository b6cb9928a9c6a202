package paper

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/analysis/stats"
)

// invented is a study of a made-up world, in which rate gives each error rate to ±1 %.
func invented(t *testing.T, rate func(link Setup, snrDB float64) float64) *Study {
	t.Helper()
	study, err := Measure(t.Context(), func(_ context.Context, link Setup, snrDB float64, _ Budget) (Point, error) {
		p := min(0.9, rate(link, snrDB))
		estimate := stats.Estimate{Rate: p, Low: p / 1.01, High: p * 1.01}
		return Point{Setup: link, SNRdB: snrDB, Symbol: estimate, Detectable: estimate}, nil
	}, 0.001, 1, func(string, int, int) {})
	require.NoError(t, err)
	return study
}

// crossing is a curve of diversity two that reaches 1e-5 at atDB.
func crossing(atDB, snrDB float64) float64 { return 1e-5 * math.Pow(10, (atDB-snrDB)/5) }

func TestGapVerdictsFollowTheMeasurements(t *testing.T) {
	for gap, want := range map[float64]Verdict{6.2: Holds, 5.6: Holds, 6.49: Unresolved, 7.5: Differs, 5: Differs, 40: Unresolved} {
		s := invented(t, func(l Setup, snrDB float64) float64 { return crossing(17.3+gap*float64(l.M-2)/2, snrDB) })
		claim := s.gapClaim(edML, 6)
		assert.Equal(t, want, claim.Verdict, "%v", claim)
		if gap == 7.5 {
			assert.Equal(t, "7.50 ± 0.03 dB", claim.Measured)
		}
	}
}

func TestComparisonsFollowTheMeasurements(t *testing.T) {
	world := func(energyPenaltyDB, waveformPenaltyDB float64) *Study {
		return invented(t, func(l Setup, snrDB float64) float64 {
			atDB := map[string]float64{edML: 20 + energyPenaltyDB, cML: 20, mrc: 21}[l.Detector]
			if l.Waveform {
				atDB += waveformPenaltyDB
			}
			return crossing(atDB, snrDB) + 1e-5*math.Pow(10, -snrDB)
		})
	}
	for want, s := range map[Verdict]*Study{Holds: world(-8, 1), Differs: world(3, 2)} {
		for _, claim := range []Claim{
			s.lowSNRClaim(), s.doubleAntennasClaim(4), s.trendClaim(ideal(edML, 2, 2, 4)),
			s.winnerClaim("", edML, sizes, overLevels),
		} {
			assert.Equal(t, want, claim.Verdict, "%v", claim)
		}
	}
	tie := world(0, 0).winnerClaim("", edML, sizes[:2], overAntennas)
	assert.Equal(t, Claim{"", "ED-ML", "too close at 2, 4", Unresolved}, tie)
}

func TestAnalysisClaimsFollowTheMeasurements(t *testing.T) {
	if testing.Short() {
		t.Skip("sums long series")
	}
	for factor, want := range map[float64]Verdict{0.98: Holds, 1.2: Holds, 0.3: Differs} {
		s := invented(t, func(l Setup, snrDB float64) float64 {
			if l.Nr != 2 || l.M != 4 || l.Nt > 4 || l.Detector != edML {
				return 0
			}
			return factor * analysis(l, snrDB, paperTerms)
		})
		cells := s.truncations()
		require.Len(t, cells, 24)
		assert.InDelta(t, math.Abs(factor-1)/factor, cells[9].Error, 1e-9)
		assert.Equal(t, factor == 0.98, accuracyClaim(cells).Verdict == Holds)
		assert.Equal(t, factor == 0.98, s.tightnessClaim().Verdict == Holds)
		if factor != 0.98 {
			assert.Equal(t, want, convergenceClaim(cells).Verdict)
		}
		assert.Equal(t, Holds, s.floorClaim().Verdict)
	}
	assert.Equal(t, Differs, invented(t, func(Setup, float64) float64 { return 0.125 }).floorClaim().Verdict)
}

func TestNothingMeasuredDecidesNothing(t *testing.T) {
	findings := new(Study).Judge()
	for _, claim := range findings.Claims {
		assert.Equal(t, Unresolved, claim.Verdict, "%v", claim)
	}
	_, err := json.Marshal(findings)
	assert.NoError(t, err)
}

func TestCurvesEndBelowTheRateCompared(t *testing.T) {
	s := invented(t, func(_ Setup, snrDB float64) float64 { return crossing(10, snrDB) })
	curve := s.curve(ideal(mrc, 2, 4, 4))
	assert.Equal(t, 10.5, curve[len(curve)-1].SNRdB)

	var text strings.Builder
	require.NoError(t, s.WriteCSV(&text))
	assert.Equal(t, len(s.Points)+1, strings.Count(text.String(), "\n"))
}

func TestAFailedSimulationStopsTheStudy(t *testing.T) {
	failure := errors.New("no")
	_, err := Measure(t.Context(), func(context.Context, Setup, float64, Budget) (Point, error) {
		return Point{}, failure
	}, 1, 1, func(string, int, int) {})
	assert.ErrorIs(t, err, failure)
}
