package stream

import (
	"fmt"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Alphabet is the set of symbols that a link sends:
//
//	type Alphabet struct {
//		NT       int          // transmit antennas, 1 to 64
//		Points   []complex128 // with unit mean energy
//		Patterns [][]int      // the antennas that are on at once, ascending
//		Codebook *Codebook    // nil, unless a table stands in place of Points and Patterns
//	}
//
// A [Symbol] is one pattern and one point, and there are a power of two of each,
// 256 at most. Its label, the bits that it carries, is the pattern's index in
// natural binary, then the point's index in Gray code. In a codebook, both the
// symbol and its label are the row of the table. These methods serve any alphabet:
//
//	Size() int                        // the number of symbols
//	BitsPerSymbol() int
//	Uses() int                        // channel uses in a symbol
//	Symbol(label int) uint16
//	Label(symbol uint16) int
//	Word(symbol uint16) []complex128  // in use u, antenna n sends word[u·NT+n]
//	Table() [][]complex128            // the word of each label
//	Check() error
//	Equal(Alphabet) bool
//	String() string
//
// and these need points and patterns:
//
//	Sent(pattern, point int) (antennas []int, x complex128) // each sends x, the point over √len(antennas)
//	Levels() ([]float64, bool)                              // the amplitudes, if a Constellation can describe it
//
// Only the functions whose names begin with Any return a codebook. The others
// refuse it, so that a block written for points and patterns never meets one.
type Alphabet = sm.Alphabet

// NewCodebook returns the alphabet of any table of up to 4096 words. In channel
// use u of a word, antenna n sends values[(label·uses+u)·nt+n]. The table is
// scaled to a mean energy of 1 in each use.
func NewCodebook(values []complex128, uses, nt int) (Alphabet, error) {
	a, err := sm.NewCodebook(values, uses, nt)
	if err != nil {
		return a, fmt.Errorf("the codebook %w", err)
	}
	return a, nil
}

// codebookAlphabet is the attribute that stands in for Alphabet where that is a
// codebook, and keeps it from blocks that look the attribute up themselves.
type codebookAlphabet struct{ Alphabet }

// AnyAlphabetOf returns the alphabet of a stream of symbols, or of the waveform
// or the observations made of them.
func AnyAlphabetOf(f graph.Format) (Alphabet, bool) {
	// A block that knows only Constellation cannot remove an earlier alphabet,
	// so its word counts first.
	if c, ok := graph.Attr[Constellation](f); ok {
		return sm.PAM(c.NT, c.Levels), c.NT > 0 && len(c.Levels) > 0
	}
	if a, ok := graph.Attr[Alphabet](f); ok {
		return a, true
	}
	c, ok := graph.Attr[codebookAlphabet](f)
	return c.Alphabet, ok
}

// AlphabetOf is [AnyAlphabetOf] for points and patterns. It knows no codebook.
func AlphabetOf(f graph.Format) (Alphabet, bool) {
	if a, ok := AnyAlphabetOf(f); a.Codebook == nil {
		return a, ok
	}
	return Alphabet{}, false
}

// WithAlphabet returns f with a as its alphabet. It has a [Constellation] only
// if that describes a, so that blocks which know nothing else stay away.
//
// A detector calls it for its output, to declare that it knew the alphabet.
func WithAlphabet(f graph.Format, a Alphabet) graph.Format {
	f = graph.WithoutAttr[codebookReception](graph.WithoutAttr[Reception](f))
	if old, ok := AnyAlphabetOf(f); ok && old.Equal(a) {
		return f
	}
	f = graph.WithoutAttr[Link](graph.WithoutAttr[Constellation](f))
	f = graph.WithoutAttr[codebookAlphabet](graph.WithoutAttr[Alphabet](f))
	if levels, ok := a.Levels(); ok {
		return graph.WithAttr(f, Constellation{NT: a.NT, Levels: levels})
	}
	if a.Codebook != nil {
		return graph.WithAttr(f, codebookAlphabet{a})
	}
	return graph.WithAttr(f, a)
}

// AnySymbolAlphabet is for the Setup of a block that reads symbols. It returns the
// alphabet of the input named port, or the error to return. That is also where
// the decisions of a detector that could not know the alphabet are refused.
func AnySymbolAlphabet(f graph.Format, port string) (Alphabet, error) {
	if r, undecided := graph.Attr[Reception](f); undecided {
		return Alphabet{}, graph.BadPort(port, "comes from a detector that knows only the levels of unipolar PAM, "+
			"but the link sends %s; use a stock detector, or have yours embed rx.AlphabetDetector", r.Alphabet)
	}
	if r, undecided := graph.Attr[codebookReception](f); undecided {
		return Alphabet{}, graph.BadPort(port, "comes from a detector that knows no codebooks, "+
			"but the link sends %s; use a stock detector, or have yours embed rx.CodebookDetector", r.Alphabet)
	}
	a, ok := AnyAlphabetOf(f)
	if !ok || f.Lanes != 1 {
		return a, graph.BadPort(port, "is not one lane of symbols with a constellation; feed it from a mapper or a detector")
	}
	return a, nil
}

// SymbolAlphabet is [AnySymbolAlphabet] for points and patterns. It refuses a codebook.
func SymbolAlphabet(f graph.Format, port string) (Alphabet, error) {
	a, err := AnySymbolAlphabet(f, port)
	if err == nil && a.Codebook != nil {
		return Alphabet{}, refuseCodebook(port, a, "call stream.AnySymbolAlphabet")
	}
	return a, err
}

func refuseCodebook(port string, a Alphabet, cure string) error {
	return graph.BadPort(port, "carries %s, but this block knows only points and patterns; use a stock block, or have yours %s", a, cure)
}
