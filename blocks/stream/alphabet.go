package stream

import (
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Alphabet is the set of symbols that a link sends:
//
//	type Alphabet struct {
//		NT       int          // transmit antennas, 1 to 64
//		Points   []complex128 // with unit mean energy
//		Patterns [][]int      // the antennas that are on at once, ascending
//	}
//
// A [Symbol] is one pattern and one point, and there are a power of two of each,
// 256 at most. Its bits are the pattern's index in natural binary, then the
// point's index in Gray code. The methods are:
//
//	BitsPerSymbol() int
//	Sent(pattern, point int) (antennas []int, x complex128) // each sends x, the point over √len(antennas)
//	Levels() ([]float64, bool)                              // the amplitudes, if a Constellation can describe it
//	Check() error
//	Equal(Alphabet) bool
//	String() string
type Alphabet = sm.Alphabet

// AlphabetOf returns the alphabet of a stream of symbols, or of the waveform
// or the observations made of them.
func AlphabetOf(f graph.Format) (Alphabet, bool) {
	// A block that knows only Constellation cannot remove an earlier alphabet,
	// so its word counts first.
	if c, ok := graph.Attr[Constellation](f); ok {
		return sm.PAM(c.NT, c.Levels), c.NT > 0 && len(c.Levels) > 0
	}
	return graph.Attr[Alphabet](f)
}

// WithAlphabet returns f with a as its alphabet. It has a [Constellation] only
// if that describes a, so that blocks which know nothing else stay away.
//
// A detector calls it for its output, to declare that it knew the alphabet.
func WithAlphabet(f graph.Format, a Alphabet) graph.Format {
	f = graph.WithoutAttr[Reception](f)
	if old, ok := AlphabetOf(f); ok && old.Equal(a) {
		return f
	}
	f = graph.WithoutAttr[Link](graph.WithoutAttr[Constellation](graph.WithoutAttr[Alphabet](f)))
	if levels, ok := a.Levels(); ok {
		return graph.WithAttr(f, Constellation{NT: a.NT, Levels: levels})
	}
	return graph.WithAttr(f, a)
}

// SymbolAlphabet is for the Setup of a block that reads symbols. It returns the
// alphabet of the input named port, or the error to return. That is also where
// the decisions of a detector that could not know the alphabet are refused.
func SymbolAlphabet(f graph.Format, port string) (Alphabet, error) {
	if r, undecided := graph.Attr[Reception](f); undecided {
		return Alphabet{}, graph.BadPort(port, "comes from a detector that knows only the levels of unipolar PAM, "+
			"but the link sends %s; use a stock detector, or have yours embed rx.AlphabetDetector", r.Alphabet)
	}
	a, ok := AlphabetOf(f)
	if !ok || f.Lanes != 1 {
		return a, graph.BadPort(port, "is not one lane of symbols with a constellation; feed it from a mapper or a detector")
	}
	return a, nil
}
