package paper

import "math"

// The paper's table of relative error, by number of terms and then by SNR.
var (
	truncationSNRs = []float64{15, 21, 27}
	printedErrors  = map[int][]float64{
		5:  {0.1282, 0.4113, 0.3},
		10: {0.0918, 0.2016, 0.1667},
		15: {0.0459, 0.1129, 0.0667},
		20: {0.0117, 0.0565, 0.0333},
	}
)

// truncationTerms are the paper's rows, then enough more to show where the
// series go. Zero stands for the integrals.
var truncationTerms = []int{5, 10, 15, 20, 100, 1000, 10000, 0}

// paperTerms is where the paper cuts its series.
const paperTerms = 20

// Truncation is one cell of the table of |simulated − analysis| / simulated,
// for 2×2 4-PAM.
type Truncation struct {
	Terms     int     `json:"terms"` // zero for the integrals
	SNRdB     float64 `json:"snr_db"`
	Analysis  float64 `json:"analysis"`
	Simulated float64 `json:"simulated"`
	Error     float64 `json:"relative_error"`
	Margin    float64 `json:"margin"` // of Error, at 95 %
	Paper     float64 `json:"paper,omitempty"`
}

func (s *Study) truncations() []Truncation {
	var cells []Truncation
	for _, terms := range truncationTerms {
		for i, snrDB := range truncationSNRs {
			simulated := s.rate(testbed, snrDB)
			if simulated.Rate == 0 {
				continue
			}
			cell := Truncation{Terms: terms, SNRdB: snrDB, Analysis: analysis(testbed, snrDB, terms), Simulated: simulated.Rate}
			ratio := cell.Analysis / cell.Simulated
			cell.Error, cell.Margin = math.Abs(1-ratio), ratio*simulated.RelativeWidth()
			if printed, ok := printedErrors[terms]; ok {
				cell.Paper = printed[i]
			}
			cells = append(cells, cell)
		}
	}
	return cells
}

// analysis is (30), from so many terms, or from the integrals if terms is zero.
func analysis(link Setup, snrDB float64, terms int) float64 {
	if terms == 0 {
		return link.at(snrDB).Integrals().Total
	}
	return link.at(snrDB).Series(terms).Total
}
