package rx

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/smflow/smflow/internal/phy/modem"
)

// Errors is the result of a [Counter]. Every field adds up over runs.
type Errors struct {
	Symbols int64 `json:"symbols"`
	// SymbolErrors counts a wrong antenna, a wrong level or both.
	SymbolErrors int64 `json:"symbol_errors"`
	// DetectableErrors leaves out a wrong antenna when the level sent was zero.
	DetectableErrors int64 `json:"detectable_errors"`
	LevelErrors      int64 `json:"level_errors"`
	Bits             int64 `json:"bits"`
	BitErrors        int64 `json:"bit_errors"`
	// Words counts codewords. Where there are any, Bits are information bits.
	Words      int64 `json:"words"`
	WordErrors int64 `json:"word_errors"`
	// Codebook is set if the symbols are a codebook's words, which have no levels.
	// DetectableErrors then equals SymbolErrors, and LevelErrors means nothing.
	Codebook bool `json:"codebook,omitempty"`

	// Framed tells whether the link has frames. The counts above cover only the
	// frames that were found.
	Framed      bool  `json:"framed"`
	FramesFound int64 `json:"frames_found"`
	FramesLost  int64 `json:"frames_lost"`
	// LossesUncounted is set if more frames may have been lost than FramesLost says.
	LossesUncounted bool `json:"losses_uncounted,omitempty"`
	// Unchecked counts the symbols that are in no count above, since nothing says what was sent.
	Unchecked int64 `json:"unchecked_symbols,omitempty"`

	Fades     Fades      `json:"fades"`
	Predicted Prediction `json:"predicted,omitzero"`

	history *history
}

// Fades holds the sums from which confidence intervals are made. Errors within
// one fade are correlated, so the independent unit is the fade: a frame, or the
// symbols that share one draw of a symbol-level channel. On a coded link it
// holds whole codewords.
type Fades struct {
	Count int64 `json:"count"`
	// LengthSquares sums the square of each fade's number of symbols.
	LengthSquares float64 `json:"length_squares"`
	Symbol        Moments `json:"symbol"`
	Detectable    Moments `json:"detectable"`
	Level         Moments `json:"level"`
	Bit           Moments `json:"bit"`
	Word          Moments `json:"word,omitzero"`
}

// Moments sums, over fades of n symbols with e errors of one kind, e² and e·n.
type Moments struct {
	Squares float64 `json:"squares"`
	Cross   float64 `json:"cross"`
}

func (m *Moments) add(other Moments) {
	m.Squares += other.Squares
	m.Cross += other.Cross
}

// Add adds the sums over other fades.
func (f *Fades) Add(other Fades) {
	f.Count += other.Count
	f.LengthSquares += other.LengthSquares
	f.Symbol.add(other.Symbol)
	f.Detectable.add(other.Detectable)
	f.Level.add(other.Level)
	f.Bit.add(other.Bit)
	f.Word.add(other.Word)
}

// ErrorCounts returns e. A sweep takes every block whose result has this method
// for a counter, as it has if it embeds Errors.
func (e Errors) ErrorCounts() Errors { return e }

// Add adds the counts of another run.
func (e *Errors) Add(other Errors) {
	e.Symbols += other.Symbols
	e.SymbolErrors += other.SymbolErrors
	e.DetectableErrors += other.DetectableErrors
	e.LevelErrors += other.LevelErrors
	e.Bits += other.Bits
	e.BitErrors += other.BitErrors
	e.Words += other.Words
	e.WordErrors += other.WordErrors
	e.Framed = e.Framed || other.Framed
	e.FramesFound += other.FramesFound
	e.FramesLost += other.FramesLost
	e.LossesUncounted = e.LossesUncounted || other.LossesUncounted
	e.Codebook = e.Codebook || other.Codebook
	e.Unchecked += other.Unchecked
	e.history = nil
	e.Fades.Add(other.Fades)
	e.Predicted.add(other.Predicted)
}

func errorsOf(d modem.Differences, symbols, bits int64) Errors {
	return Errors{Symbols: symbols, SymbolErrors: d.Symbol, DetectableErrors: d.Detectable, LevelErrors: d.Level, Bits: bits, BitErrors: d.Bit}
}

// AsOneFade returns the counts with the Fades of symbols that all shared one.
// A counter adds up one such value for each fade.
func (e Errors) AsOneFade() Errors {
	n := float64(e.Symbols)
	of := func(errors int64) Moments { return Moments{float64(errors) * float64(errors), float64(errors) * n} }
	e.Fades = Fades{min(1, e.Symbols), n * n, of(e.SymbolErrors), of(e.DetectableErrors), of(e.LevelErrors), of(e.BitErrors), of(e.WordErrors)}
	return e
}

// ownFades describes symbols that each had a fade of their own.
func ownFades(d modem.Differences, symbols int64) Fades {
	of := func(errors int64) Moments { return Moments{float64(errors), float64(errors)} }
	return Fades{symbols, float64(symbols), of(d.Symbol), of(d.Detectable), of(d.Level),
		Moments{float64(d.BitSquares), float64(d.Bit)}, Moments{}}
}

// MarshalJSON leaves out the frame counts of a link without frames, the
// words of one without a code, and the levels of a codebook.
func (e Errors) MarshalJSON() ([]byte, error) { return json.Marshal(e.shown()) }

// plainErrors has the fields of [Errors], but not its MarshalJSON.
type plainErrors Errors

type shownErrors struct {
	plainErrors
	LevelErrors *int64    `json:"level_errors,omitempty"`
	Words       *int64    `json:"words,omitempty"`
	WordErrors  *int64    `json:"word_errors,omitempty"`
	FramesFound *int64    `json:"frames_found,omitempty"`
	FramesLost  *int64    `json:"frames_lost,omitempty"`
	Stretches   []Stretch `json:"stretches,omitempty"`
}

func (e Errors) shown() shownErrors {
	shown := shownErrors{plainErrors: plainErrors(e), Stretches: e.Stretches()}
	if e.Framed {
		shown.FramesFound, shown.FramesLost = &e.FramesFound, &e.FramesLost
	}
	if !e.Codebook {
		shown.LevelErrors = &e.LevelErrors
	}
	if e.Words > 0 {
		shown.Words, shown.WordErrors = &e.Words, &e.WordErrors
	}
	return shown
}

func (e Errors) frames() string {
	switch {
	case !e.LossesUncounted:
		return fmt.Sprintf("%d found, %d lost", e.FramesFound, e.FramesLost)
	case e.FramesLost == 0:
		return fmt.Sprintf("%d found; lost ones cannot be counted", e.FramesFound)
	}
	return fmt.Sprintf("%d found, at least %d lost", e.FramesFound, e.FramesLost)
}

// String lists the error rates, one to a line, and for each stretch if settings changed.
func (e Errors) String() string {
	var lines []string
	if e.Framed {
		lines = append(lines, fmt.Sprintf("%-21s  %s", "frames", e.frames()))
	}
	switch {
	case e.Symbols == 0 && e.Unchecked > 0:
		return strings.Join(append(lines, fmt.Sprintf("%d symbols were decided; to count their errors, set sent to a file with what was sent", e.Unchecked)), "\n")
	case e.history != nil:
		for _, stretch := range e.Stretches() {
			lines = append(lines, stretch.String())
		}
		return strings.Join(lines, "\n")
	case e.Symbols == 0:
		return strings.Join(append(lines, "no symbols were counted"), "\n")
	case e.Unchecked > 0:
		lines = append(lines, fmt.Sprintf("%-21s  %d symbols, which sent does not hold", "left out", e.Unchecked))
	}
	rate := func(name string, errors, total int64) {
		lines = append(lines, fmt.Sprintf("%-21s  %.3e  (%d of %d)", name+" error rate", float64(errors)/float64(total), errors, total))
	}
	rate("symbol", e.SymbolErrors, e.Symbols)
	if e.Predicted.symbols > 0 {
		lines = append(lines, fmt.Sprintf("%-21s  %s  (from the estimated gains and noise)", "  predicted", e.Predicted.rate()))
	}
	if !e.Codebook {
		rate("detectable", e.DetectableErrors, e.Symbols)
		rate("level", e.LevelErrors, e.Symbols)
	}
	rate("bit", e.BitErrors, e.Bits)
	if e.Words > 0 {
		rate("word", e.WordErrors, e.Words)
	}
	return strings.Join(lines, "\n")
}
