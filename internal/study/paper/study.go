// Package paper repeats the results of Faddoul et al., "Spatial Modulation with
// Energy Detection" (arXiv 2309.04194), by simulation, and judges each of its
// claims by what was measured.
package paper

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/analysis/theory"
)

// The detectors, as the flowgraphs name them.
const (
	edML = "ed-ml"
	cML  = "c-ml"
	mrc  = "mrc"
)

const (
	// gapRate is the error rate at which the paper compares SNRs.
	gapRate = 1e-5
	// fixedSNRdB is the SNR of its figure 6.
	fixedSNRdB = 30
	// frameSymbols carry its 4000 bits, at three each.
	frameSymbols = 1334
)

// Setup chooses a shipped flowgraph and its variables, all but the SNR.
type Setup struct {
	// Waveform selects the whole link, with frames, filters, synchronisation
	// and training, rather than symbols with perfect channel knowledge.
	Waveform   bool    `json:"waveform"`
	Detector   string  `json:"detector"`
	Nt         int     `json:"nt"`
	Nr         int     `json:"nr"`
	M          int     `json:"m"`
	FirstLevel float64 `json:"first_level"`
}

// ideal is a symbol-level link with the paper's levels, which start at zero.
func ideal(detector string, nt, nr, m int) Setup {
	return Setup{Detector: detector, Nt: nt, Nr: nr, M: m}
}

func (l Setup) waveform() Setup {
	l.Waveform = true
	return l
}

// byImportance picks the links whose rates fall too low to count in the time
// at hand, among those that importance sampling can serve.
func (l Setup) byImportance() bool { return l.Detector == edML && l.Nr >= 4 && !l.Waveform }

func (l Setup) flowgraph() string {
	if l.Waveform {
		return "loopback"
	}
	return "symbols"
}

// at returns the ideal link that the flowgraph stands for.
func (l Setup) at(snrDB float64) theory.Link {
	return theory.Link{NT: l.Nt, NR: l.Nr, Levels: theory.EvenLevels(l.M, l.FirstLevel), SNRdB: snrDB, Detector: l.Detector}
}

func (l Setup) shape() string { return fmt.Sprintf("%d×%d, %d-PAM", l.Nt, l.Nr, l.M) }

// What the figures show. The paper gives no Nr for figures 5 and 6; these fit
// its text best.
var (
	testbed     = ideal(edML, 2, 2, 4)
	withoutZero = Setup{Detector: edML, Nt: 2, Nr: 2, M: 4, FirstLevel: 1}
	analysed    = []Setup{ideal(edML, 2, 2, 2), testbed, ideal(edML, 2, 4, 2), ideal(edML, 2, 4, 4), ideal(edML, 4, 2, 4)}
	testbedPair = []Setup{testbed, ideal(cML, 2, 2, 4)}
	sizes       = []int{2, 4, 8, 16, 32, 64}
)

// compared returns the four receivers of figure 5.
func compared(m int) []Setup {
	return []Setup{ideal(edML, 2, 4, m), ideal(cML, 2, 4, m), ideal(mrc, 2, 4, m), ideal(edML, 2, 8, m)}
}

// equalDiversity returns the three receivers of figure 6.
func equalDiversity(nt, m int) []Setup {
	return []Setup{ideal(edML, nt, 4, m), ideal(cML, nt, 2, m), ideal(mrc, nt, 2, m)}
}

func overLevels(m int) []Setup    { return equalDiversity(2, m) }
func overAntennas(nt int) []Setup { return equalDiversity(nt, 4) }

// Point is a link measured at one SNR.
type Point struct {
	Setup
	SNRdB      float64        `json:"snr_db"`
	Method     string         `json:"method"`
	Symbols    int64          `json:"symbols"` // or draws, by importance
	Symbol     stats.Estimate `json:"symbol_error_rate"`
	Detectable stats.Estimate `json:"detectable_error_rate"`
	// The rates of a waveform link are over the frames it found.
	FramesFound int64 `json:"frames_found,omitempty"`
	FramesLost  int64 `json:"frames_lost,omitempty"`
	// LossMatters is set if those could move Detectable beyond its interval.
	LossMatters bool `json:"loss_matters,omitempty"`
}

// Budget stops a point at whichever it reaches first. A zero MinErrors is ignored.
type Budget struct{ MinErrors, MaxSymbols int64 }

// Simulator measures a link at one SNR.
type Simulator func(ctx context.Context, link Setup, snrDB float64, budget Budget) (Point, error)

// Study is everything that was measured.
type Study struct {
	Points []Point `json:"points"`
	Slopes []Slope `json:"slopes"`
}

// task is a curve to measure, from its lowest SNR up.
type task struct {
	link   Setup
	snrs   []float64
	budget Budget
	// The curve ends at its first point below until.
	until float64
}

// tasks lists the simulations, with budgets in proportion to effort. A point
// that two tasks share is measured by the first.
func tasks(effort float64) []task {
	var list []task
	add := func(link Setup, snrs []float64, errors, symbols float64) {
		var until float64
		if link.byImportance() {
			errors, until = 20000, lowestY // errors are cheap here
		} else if link.Nr >= 4 {
			until = gapRate
		}
		list = append(list, task{link, snrs, Budget{int64(math.Ceil(errors * effort)), int64(symbols * effort)}, until})
	}
	for _, size := range sizes {
		for _, link := range slices.Concat(overLevels(size), overAntennas(size)) {
			add(link, []float64{fixedSNRdB}, 2000, 6e7)
		}
	}
	add(testbed, steps(0, 1.5, 36), 20000, 5e6)
	add(withoutZero, steps(0, 3, 36), 20000, 5e6)
	add(testbedPair[1], steps(0, 3, 24), 20000, 5e6)
	for _, link := range slices.Concat(compared(2), compared(4), analysed) {
		add(link, steps(0, 1.5, 36), 1000, 7e7)
	}
	for _, link := range testbedPair {
		// Errors come a fade at a time, so these run a fixed number of frames:
		// more at high SNR, where a few deep fades make most of the errors.
		add(link.waveform(), steps(0, 3, 12), 0, 1000*frameSymbols)
		add(link.waveform(), steps(15, 3, 24), 0, 5000*frameSymbols)
	}
	return list
}

func steps(first, step, last float64) []float64 {
	var values []float64
	for x := first; x <= last; x += step {
		values = append(values, x)
	}
	return values
}

// Measure runs every simulation. An effort of 1 is the full study, and the time
// taken is in proportion. progress is told of each curve as it starts.
func Measure(ctx context.Context, simulate Simulator, effort float64, seed int64, progress func(doing string, done, total int)) (*Study, error) {
	var s Study
	list := tasks(effort)
	for i, t := range list {
		progress(t.link.flowgraph()+", "+t.link.Detector+", "+t.link.shape(), i, len(list)+1)
		for _, snrDB := range t.snrs {
			point, known := s.at(t.link, snrDB)
			if !known {
				var err error
				if point, err = simulate(ctx, t.link, snrDB, t.budget); err != nil {
					return nil, err
				}
				s.Points = append(s.Points, point)
			}
			if point.Detectable.Rate < t.until {
				break
			}
		}
	}
	progress("diversity orders", len(list), len(list)+1)
	var err error
	s.Slopes, err = measureSlopes(ctx, effort, seed)
	return &s, err
}

func (s *Study) at(link Setup, snrDB float64) (Point, bool) {
	i := slices.IndexFunc(s.Points, func(p Point) bool { return p.Setup == link && p.SNRdB == snrDB })
	if i < 0 {
		return Point{}, false
	}
	return s.Points[i], true
}

// rate is the rate of detectable errors. A point that was not measured could
// have any rate.
func (s *Study) rate(link Setup, snrDB float64) stats.Estimate {
	if point, known := s.at(link, snrDB); known {
		return point.Detectable
	}
	return stats.Estimate{High: 1}
}

// curve returns the points of a link by rising SNR.
func (s *Study) curve(link Setup) []Point {
	points := slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool { return p.Setup != link })
	slices.SortFunc(points, func(a, b Point) int { return cmp.Compare(a.SNRdB, b.SNRdB) })
	return points
}
