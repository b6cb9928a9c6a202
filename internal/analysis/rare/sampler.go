package rare

import (
	"fmt"
	"math"
	"sort"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/phy/sm"
)

const (
	minPlainShare = 0.1
	maxPlainShare = 0.9
	// The squares of weights much below this would underflow.
	smallestRate = 1e-140
)

// class is one way to err on one level.
type class struct {
	sent int
	// rivals is the number of antennas that can be wrongly chosen, or zero for
	// a wrong level on the right antenna.
	rivals       int
	changesLevel bool
	tilt         tilt
	// share is the fraction of all draws that aim at this class.
	share float64
}

// Sampler draws for one link at one SNR. Goroutines may share one.
//
// Errors are split into classes by the level sent and the decision made. Each
// draw is either plain or aimed at one class, and the product's own detector
// decides it. An aimed draw counts only if it lands in its class, so a weight
// needs just two densities, the plain one and that class's, and is never above
// the inverse of the plain share.
type Sampler struct {
	nt, nr     int
	amplitudes []float64
	snr        float64
	detector   *sm.Detector

	classes    []*class
	up, down   []*class   // by level sent
	across     [][]*class // by level sent and level decided
	plainShare float64
	cumulative []float64 // plainShare, then the running sum with each class's share
}

// New plans the draws for a link, in a time that grows as the square of the
// number of levels.
func New(link theory.Link) (*Sampler, error) {
	if err := link.Check(); err != nil {
		return nil, err
	}
	if !link.Unipolar() {
		return nil, fmt.Errorf("it models up to %d amplitude levels from one antenna at a time, not %s", theory.MaxLevels, link.Alphabet())
	}
	s := &Sampler{nt: link.NT, nr: link.NR, amplitudes: link.Amplitudes(), snr: math.Pow(10, link.SNRdB/10)}
	s.detector = sm.NewDetector(sm.EDML, s.nt, s.nr, s.amplitudes)
	s.listClasses()
	if err := s.shareDraws(); err != nil {
		return nil, fmt.Errorf("at %g dB %w", link.SNRdB, err)
	}
	return s, nil
}

func (s *Sampler) listClasses() {
	m := len(s.amplitudes)
	s.up, s.down, s.across = make([]*class, m), make([]*class, m), make([][]*class, m)
	add := func(c class) *class {
		s.classes = append(s.classes, &c)
		return &c
	}
	for sent, a := range s.amplitudes {
		// Whenever a farther level on the same antenna beats the truth, so does
		// the neighbour on that side: one class serves each side.
		towards := func(b float64) *class {
			return add(class{sent: sent, changesLevel: true,
				tilt: bestTilt(func(t float64) fadeTilt { return newFadeTilt(s.snr, a, b, t) })})
		}
		rivals := s.nt // silence is as close to its own antenna as to any other
		if a > 0 {
			rivals--
			if sent > 0 {
				s.down[sent] = towards(s.amplitudes[sent-1])
			}
			if sent < m-1 {
				s.up[sent] = towards(s.amplitudes[sent+1])
			}
		}
		s.across[sent] = make([]*class, m)
		for decided, b := range s.amplitudes {
			if b > 0 && rivals > 0 {
				s.across[sent][decided] = add(class{sent: sent, rivals: rivals, changesLevel: decided != sent,
					tilt: bestTilt(func(t float64) rivalTilt { return newRivalTilt(s.snr, a, b, t) })})
			}
		}
	}
}

// shareDraws aims at each class in proportion to its Chernoff bound. Level
// errors can be far rarer than the rest, so they get a part of their own, and a
// little goes to every class alike in case a bound misleads.
func (s *Sampler) shareDraws() error {
	bounds := make([]float64, len(s.classes))
	var all, levelOnly float64
	for i, c := range s.classes {
		bounds[i] = min(1, float64(max(c.rivals, 1))*math.Pow(c.tilt.chernoff(), float64(s.nr)))
		all += bounds[i]
		if c.changesLevel {
			levelOnly += bounds[i]
		}
	}
	if m := len(s.amplitudes); all < smallestRate || m > 1 && levelOnly < smallestRate {
		return fmt.Errorf("an error rate is below %g, too small to estimate: lower the SNR", smallestRate)
	}

	var total float64
	for i, c := range s.classes {
		c.share = bounds[i]/all + 0.1/float64(len(s.classes))
		if c.changesLevel {
			c.share += 0.5 * bounds[i] / levelOnly
		}
		total += c.share
	}
	// Where errors are common, plain draws find them best.
	s.plainShare = min(max(all/float64(len(s.amplitudes)), minPlainShare), maxPlainShare)
	s.cumulative = []float64{s.plainShare}
	for i, c := range s.classes {
		c.share *= (1 - s.plainShare) / total
		s.cumulative = append(s.cumulative, s.cumulative[i]+c.share)
	}
	return nil
}

// choose maps a uniform number to the class to aim at, or nil for a plain draw.
func (s *Sampler) choose(uniform float64) *class {
	if uniform < s.plainShare {
		return nil
	}
	return s.classes[sort.SearchFloat64s(s.cumulative[1:len(s.classes)], uniform)]
}

// classify returns the class of a wrong decision, or nil for a wrong antenna
// on the zero level, which is common and left to the plain draws.
func (s *Sampler) classify(sent, decided symbol) *class {
	switch {
	case s.amplitudes[sent.level] == 0:
		return s.across[sent.level][decided.level]
	case decided.antenna != sent.antenna && s.amplitudes[decided.level] > 0:
		return s.across[sent.level][decided.level]
	case decided.level > sent.level:
		return s.up[sent.level]
	default:
		return s.down[sent.level]
	}
}
