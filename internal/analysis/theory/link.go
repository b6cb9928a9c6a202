// Package theory computes what spatial modulation achieves over Rayleigh
// fading, without running a link: the analysis of Faddoul et al., "Spatial
// Modulation with Energy Detection" (arXiv 2309.04194), whose equation numbers
// it uses, a high-SNR asymptote for ED-ML, the union bound for C-ML, and the
// limits of coding.
//
// SNR is the mean symbol energy over the whole complex noise variance, per
// receive antenna, with unit channel variance.
package theory

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/phy/sm"
)

// The limits within which results are tested.
const (
	MaxNr = sm.MaxReceive
	MaxNt = sm.MaxTransmit
	// MaxCodedValues is the most received values in a symbol, for the limits of coding.
	MaxCodedValues = 64
	MaxLevels      = 64
	MinSNRdB       = -10
	MaxSNRdB       = 80
)

// Negligible is the probability below which a result is reported as zero,
// because the parts it is summed from leave the range of float64.
const Negligible = 1e-250

// Link is an ideal link: independent Rayleigh fading, white noise and a receiver
// that knows the channel. Results store one with each point to which it applies,
// so that a figure can add theory. Its methods expect that Check has passed.
type Link struct {
	NT int `json:"nt"`
	NR int `json:"nr"`
	// The points are Levels, Points, or else M of the Modulation "qam" or "psk".
	Levels     []float64    `json:"levels,omitempty"` // increasing amplitudes, at any scale
	Points     [][2]float64 `json:"points,omitempty"` // I and Q, at any scale
	Modulation string       `json:"modulation,omitempty"`
	M          int          `json:"m,omitempty"`
	Active     int          `json:"active,omitempty"` // antennas on at once, if more than one
	// Codebook is a stock scheme on those points, or a table as [sm.WriteTable] gives it.
	Codebook string  `json:"codebook,omitempty"`
	SNRdB    float64 `json:"snr_db"`
	Detector string  `json:"detector"`
	Code     Code    `json:"code,omitzero"`
}

// Code is what the limits of a coded link depend on.
type Code struct {
	Rate float64 `json:"rate"`
	// OneFade is set when each codeword meets a single fade.
	OneFade bool `json:"one_fade"`
	// Iterative is set when the decoder feeds back to the demapper.
	Iterative bool `json:"iterative"`
}

// LinkOf returns the link that sends an alphabet, unless that has patterns of
// its own choosing.
func LinkOf(a sm.Alphabet, nr int) (Link, bool) {
	l := Link{NT: a.NT, NR: nr, Active: sm.Active(a)}
	switch scheme, points := sm.SchemeOf(a); {
	case scheme != "":
		l.Codebook, a.Points = scheme, points
	case a.Codebook != nil:
		l.Codebook = sm.WriteTable(a)
		return l, true
	case l.Active == 0:
		return l, false
	case l.Active == 1:
		l.NT, l.Active = len(a.Patterns), 0 // idle antennas change nothing
	}
	switch kind := sm.Kind(a.Points); kind {
	case "QAM", "PSK":
		l.Modulation, l.M = strings.ToLower(kind), len(a.Points)
	case "PAM":
		for _, p := range a.Points {
			l.Levels = append(l.Levels, real(p))
		}
	default:
		for _, p := range a.Points {
			l.Points = append(l.Points, [2]float64{real(p), imag(p)})
		}
	}
	return l, true
}

// Alphabet returns the symbols that the link sends.
func (l Link) Alphabet() sm.Alphabet {
	a, _ := l.build() // which Check has tried
	return a
}

func (l Link) build() (sm.Alphabet, error) {
	if l.Codebook != "" && !slices.Contains(sm.Schemes, l.Codebook) {
		return sm.ReadTable(l.Codebook)
	}
	a := sm.Alphabet{NT: l.NT, Patterns: sm.Patterns(l.NT, cmp.Or(l.Active, 1))}
	switch {
	case len(l.Levels) > 0:
		a.Points = sm.RealPoints(l.Amplitudes())
	case l.Modulation == "qam":
		a.Points = sm.QAM(l.M)
	case l.Modulation == "psk":
		a.Points = sm.PSK(l.M)
	default:
		for _, p := range l.Points {
			a.Points = append(a.Points, complex(p[0], p[1]))
		}
		a.Points = sm.NormalisePoints(a.Points)
	}
	if l.Codebook == "" {
		return a, nil
	}
	if err := sm.CheckPoints(a.Points); err != nil {
		return a, err
	}
	return sm.NewScheme(l.Codebook, l.NT, a.Points)
}

// Unipolar reports whether the link is the paper's kind, with amplitude levels
// from one antenna at a time. Only then do Asymptote, Integrals and Series hold.
func (l Link) Unipolar() bool {
	return l.Codebook == "" && len(l.Levels) > 0 && len(l.Levels) <= MaxLevels && l.Active <= 1 && bits.OnesCount(uint(l.NT)) == 1
}

// At returns the same link at another SNR.
func (l Link) At(snrDB float64) Link {
	l.SNRdB = snrDB
	return l
}

func (l Link) snr() float64 { return math.Pow(10, l.SNRdB/10) }

// EvenLevels returns first + {0 … m-1}.
func EvenLevels(m int, first float64) []float64 {
	levels := make([]float64, m)
	for i := range levels {
		levels[i] = first + float64(i)
	}
	return levels
}

// Check reports what is wrong with the link.
func (l Link) Check() error {
	switch {
	case l.NT < 1 || l.NT > MaxNt:
		return fmt.Errorf("nt is %d: use 1 to %d transmit antennas", l.NT, MaxNt)
	case l.NR < 1 || l.NR > MaxNr:
		return fmt.Errorf("nr is %d: use 1 to %d receive antennas", l.NR, MaxNr)
	case !(l.SNRdB >= MinSNRdB && l.SNRdB <= MaxSNRdB):
		return fmt.Errorf("snr_db is %g: use %d to %d dB", l.SNRdB, MinSNRdB, MaxSNRdB)
	case l.Active > l.NT:
		return fmt.Errorf("active is %d, but nt is %d: lower active, or raise nt", l.Active, l.NT)
	case l.M < 0 || max(l.M, len(l.Levels)) > sm.MaxPoints:
		return fmt.Errorf("there are %d points: use 1 to %d", max(l.M, len(l.Levels)), sm.MaxPoints)
	case !(l.Code.Rate >= 0 && l.Code.Rate < 1):
		return fmt.Errorf("the code's rate is %g: use one between 0 and 1", l.Code.Rate)
	}
	if len(l.Levels) > 0 {
		if err := l.checkLevels(); err != nil {
			return err
		}
	}
	a, err := l.build()
	if err != nil {
		return fmt.Errorf("codebook %w", err)
	}
	if err := sm.CheckReceive(a, l.NR); err != nil {
		return fmt.Errorf("nr %w", err)
	}
	switch {
	case l.Code.Rate > 0 && l.NR*a.Uses() > MaxCodedValues:
		return fmt.Errorf("nr is %d: the limits of coding take up to %d receive antennas here", l.NR, MaxCodedValues/a.Uses())
	case a.NT != l.NT:
		return fmt.Errorf("nt is %d, but the codebook has %d antennas: leave nt out", l.NT, a.NT)
	case a.Codebook != nil:
		return checkEffort(a)
	case a.Patterns == nil:
		return fmt.Errorf("%d of %d antennas make more than %d patterns: lower active or nt", l.Active, l.NT, sm.MaxPatterns)
	case len(a.Patterns)*len(a.Points) == 1:
		return fmt.Errorf("one pattern of antennas with one point carries no data: raise nt or m")
	case l.Unipolar():
		return nil // the formulas take any number of levels
	}
	if err := a.Check(); err != nil {
		return fmt.Errorf("the alphabet %w", err)
	}
	return nil
}

func (l Link) checkLevels() error {
	for i, level := range l.Levels {
		if !(level >= 0) || math.IsInf(level, 0) {
			return fmt.Errorf("level %d is %g: levels must be finite and not negative", i, level)
		}
		if i > 0 && level <= l.Levels[i-1] {
			return fmt.Errorf("level %d (%g) does not exceed the one before: list levels in increasing order", i, level)
		}
	}
	top := l.Levels[len(l.Levels)-1]
	if top == 0 {
		return fmt.Errorf("the only level is zero, which sends nothing: make it positive")
	}
	for i, level := range l.Levels {
		if level > 0 && level < 1e-9*top {
			return fmt.Errorf("level %d (%g) is under 1e-9 of the largest: write 0, or raise it", i, level)
		}
	}
	return nil
}

// Amplitudes returns the levels scaled to unit mean energy.
func (l Link) Amplitudes() []float64 {
	top := l.Levels[len(l.Levels)-1]
	var energy float64
	for _, level := range l.Levels {
		energy += (level / top) * (level / top)
	}
	rms := math.Sqrt(energy / float64(len(l.Levels)))
	amplitudes := make([]float64, len(l.Levels))
	for i, level := range l.Levels {
		amplitudes[i] = level / top / rms
	}
	return amplitudes
}

// Floor is the symbol error rate that no SNR removes: a zero level sends
// nothing, so its antenna can only be guessed. So can words that a codebook repeats.
func (l Link) Floor() float64 {
	a := l.Alphabet()
	if a.Codebook != nil {
		return 1 - float64(len(sm.DistinctWords(a, false)))/float64(a.Size())
	}
	if a.Points[0] != 0 {
		return 0
	}
	return float64(len(a.Patterns)-1) / float64(len(a.Patterns)*len(a.Points))
}

// probability clips a bound to one and flushes a negligible value to zero.
func probability(p float64) float64 {
	if p < Negligible {
		return 0
	}
	return min(p, 1)
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
