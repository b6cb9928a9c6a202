package paper

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/stats"
)

// How far a measurement may lie from the paper's word and still bear it out.
const (
	orderTolerance = 0.1 // of the order claimed
	gapToleranceDB = 0.5 // the paper gives its gaps to half a decibel
	closeFactor    = 2   // for "tight" and "follows the same trend"
)

// Claim is a statement of the paper beside what was measured.
type Claim struct {
	Claim    string  `json:"claim"`
	Paper    string  `json:"paper"`
	Measured string  `json:"measured"`
	Verdict  Verdict `json:"verdict"`
}

func (s *Study) claims(cells []Truncation) []Claim {
	levelErrors := func(s Slope) stats.Diversity { return s.Level }
	return []Claim{
		s.diversityClaim("diversity order of ED-ML with Nr = 2, 4, 8", "Nr/2", 2, 0.5, func(s Slope) stats.Diversity { return s.Detectable }),
		s.diversityClaim("diversity order of its level errors, Nt = 1", "Nr", 1, 1, levelErrors),
		s.diversityClaim("diversity order of its level errors, Nt = 2", "Nr", 2, 1, levelErrors),
		s.floorClaim(),
		accuracyClaim(cells),
		convergenceClaim(cells),
		s.tightnessClaim(),
		s.gapClaim(cML, 9), s.gapClaim(mrc, 7.5), s.gapClaim(edML, 6),
		s.lowSNRClaim(),
		s.doubleAntennasClaim(2), s.doubleAntennasClaim(4),
		s.winnerClaim("best detector at 30 dB, M = 2 to 8", cML, sizes[:3], overLevels),
		s.winnerClaim("best detector at 30 dB, M = 16 to 64", edML, sizes[3:], overLevels),
		s.winnerClaim("best detector at 30 dB, Nt = 2 to 8", edML, sizes[:3], overAntennas),
		s.winnerClaim("best detector at 30 dB, Nt = 16 to 64", cML, sizes[3:], overAntennas),
		s.trendClaim(testbedPair[0]), s.trendClaim(testbedPair[1]),
	}
}

func (s *Study) diversityClaim(claim, paper string, nt int, perAntenna float64, pick func(Slope) stats.Diversity) Claim {
	var orders []string
	var verdicts []Verdict
	for _, slope := range s.Slopes {
		if slope.Nt != nt {
			continue
		}
		fit, claimed := pick(slope), perAntenna*float64(slope.Nr)
		orders = append(orders, fmt.Sprintf("%.2f", fit.Order))
		verdicts = append(verdicts, quantity{fit.Order, fit.Margin}.near(claimed, orderTolerance*claimed))
	}
	return Claim{claim, paper, strings.Join(orders, ", "), all(verdicts...)}
}

// floorClaim asks only that all symbol errors at least halve over 9 dB.
func (s *Study) floorClaim() Claim {
	before, _ := s.at(testbed, 21)
	after, _ := s.at(testbed, 30)
	fall := logRate(after.Symbol).minus(logRate(before.Symbol))
	return Claim{"floor of all symbol errors, 2×2 4-PAM", "none shown",
		fmt.Sprintf("%.3f at 21 dB, %.3f at 30 dB", before.Symbol.Rate, after.Symbol.Rate),
		fall.between(math.Inf(-1), -math.Log(closeFactor))}
}

func accuracyClaim(cells []Truncation) Claim {
	claimed := slices.Max(printedErrors[paperTerms])
	worst := unknown
	for _, cell := range cells {
		if cell.Terms == paperTerms && !(cell.Error <= worst.value) {
			worst = quantity{cell.Error, cell.Margin}
		}
	}
	return Claim{"relative error of (30) with 20 terms", fmt.Sprintf("at most %g", claimed),
		fmt.Sprintf("up to %.2f", worst.value), worst.between(math.Inf(-1), claimed)}
}

// convergenceClaim compares 20 terms with 5, the range that the paper tabulates.
func convergenceClaim(cells []Truncation) Claim {
	var changes []string
	var verdicts []Verdict
	for _, few := range cells {
		for _, many := range cells {
			if few.Terms != 5 || many.Terms != paperTerms || few.SNRdB != many.SNRdB {
				continue
			}
			changes = append(changes, fmt.Sprintf("%.2f to %.2f", few.Error, many.Error))
			// The sum only rises, so it comes closer if the truth lies above the midpoint.
			shortfall := quantity{(few.Analysis+many.Analysis)/2/few.Simulated - 1, many.Margin}
			verdicts = append(verdicts, shortfall.negative())
		}
	}
	if len(verdicts) < len(truncationSNRs) {
		verdicts = append(verdicts, Unresolved)
	}
	return Claim{"error of (30) as its terms go from 5 to 20", "falls", strings.Join(changes, ", "), all(verdicts...)}
}

func (s *Study) tightnessClaim() Claim {
	link := ideal(edML, 4, 2, 4)
	simulated := logRate(s.rate(link, fixedSNRdB))
	series := quantity{math.Log(analysis(link, fixedSNRdB, paperTerms)), 0}.minus(simulated)
	integrals := quantity{math.Log(analysis(link, fixedSNRdB, 0)), 0}.minus(simulated)
	// Either reading of (30) would bear the claim out.
	verdict := integrals.between(0, math.Log(closeFactor))
	if other := series.between(0, math.Log(closeFactor)); other == Holds || verdict == Differs {
		verdict = other
	}
	return Claim{"ratio of (30) to simulation, 4×2 4-PAM, 30 dB", "a tight bound",
		fmt.Sprintf("%.2f× with 20 terms, %.1f× in full", math.Exp(series.value), math.Exp(integrals.value)), verdict}
}

func (s *Study) gapClaim(detector string, claimed float64) Claim {
	gap := snrAt(s.curve(ideal(detector, 2, 4, 4)), gapRate).minus(snrAt(s.curve(ideal(detector, 2, 4, 2)), gapRate))
	return Claim{"extra SNR for 4-PAM over 2-PAM at 1e-5, " + strings.ToUpper(detector), fmt.Sprintf("%g dB", claimed),
		gap.decibels(), gap.near(claimed, gapToleranceDB)}
}

// lowSNRClaim holds if ED-ML is ahead of MRC, with as many antennas, anywhere up to 9 dB.
func (s *Study) lowSNRClaim() Claim {
	verdict, least := Differs, math.Inf(1)
	for _, m := range []int{2, 4} {
		for _, snrDB := range steps(0, 3, 9) {
			energy, coherent := s.rate(ideal(edML, 2, 4, m), snrDB), s.rate(ideal(mrc, 2, 4, m), snrDB)
			if v := fewerErrors(energy, coherent); v == Holds || verdict == Differs {
				verdict = v
			}
			least = min(least, energy.Rate/coherent.Rate)
		}
	}
	return Claim{"errors of ED-ML against MRC, Nr = 4, 0 to 9 dB", "fewer", fmt.Sprintf("at least %.2f× as many", least), verdict}
}

func (s *Study) doubleAntennasClaim(m int) Claim {
	saved := snrAt(s.curve(ideal(cML, 2, 4, m)), gapRate).minus(snrAt(s.curve(ideal(edML, 2, 8, m)), gapRate))
	return Claim{fmt.Sprintf("SNR that 2×8 ED-ML saves over 2×4 C-ML at 1e-5, %d-PAM", m), "above 0 dB", saved.decibels(), saved.between(0, math.Inf(1))}
}

// winnerClaim is that one detector of figure 6 has the fewest errors at each size.
func (s *Study) winnerClaim(claim, claimed string, sizes []int, links func(size int) []Setup) Claim {
	var verdicts []Verdict
	var winners []string
	sizesWon := map[string][]string{}
	for _, size := range sizes {
		winner := "too close"
		for _, link := range links(size) {
			var comparisons []Verdict
			for _, other := range links(size) {
				if other != link {
					comparisons = append(comparisons, fewerErrors(s.rate(link, fixedSNRdB), s.rate(other, fixedSNRdB)))
				}
			}
			if all(comparisons...) == Holds {
				winner = strings.ToUpper(link.Detector)
			}
			if link.Detector == claimed {
				verdicts = append(verdicts, comparisons...)
			}
		}
		if sizesWon[winner] == nil {
			winners = append(winners, winner)
		}
		sizesWon[winner] = append(sizesWon[winner], strconv.Itoa(size))
	}
	for i, winner := range winners {
		winners[i] = winner + " at " + strings.Join(sizesWon[winner], ", ")
	}
	return Claim{claim, strings.ToUpper(claimed), strings.Join(winners, "; "), all(verdicts...)}
}

// trendClaim covers the SNRs that the paper's testbed reached.
func (s *Study) trendClaim(link Setup) Claim {
	var verdicts []Verdict
	least, most := math.Inf(1), math.Inf(-1)
	for _, snrDB := range steps(0, 3, 18) {
		ratio := logRate(s.rate(link.waveform(), snrDB)).minus(logRate(s.rate(link, snrDB)))
		verdicts = append(verdicts, ratio.near(0, math.Log(closeFactor)))
		least, most = min(least, ratio.value), max(most, ratio.value)
	}
	return Claim{"errors of waveform link against ideal link, 0 to 18 dB, " + strings.ToUpper(link.Detector), "same trend",
		fmt.Sprintf("%.2f× to %.2f× as many", math.Exp(least), math.Exp(most)), all(verdicts...)}
}
