package sm

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
)

// Limits of a codebook.
const (
	MaxWords = 4096
	MaxUses  = 16
)

// Codebook is a table of words. A word says what each antenna sends in one or
// several channel uses, and its row is both its symbol and its bits. The methods
// of [Alphabet] read it. It never changes.
type Codebook struct {
	uses, nt int
	values   []complex128 // by word, use and antenna
	// A stock scheme also has its name, and the points from which it was built.
	scheme string
	points []complex128
}

// NewCodebook returns the alphabet of a table that runs by word, channel use and
// antenna. It scales a copy to a mean energy of 1 in each use. An error reads on
// from the table's name.
func NewCodebook(values []complex128, uses, nt int) (Alphabet, error) {
	switch {
	case nt < 1 || nt > MaxTransmit:
		return Alphabet{}, fmt.Errorf("has %d transmit antennas; use 1 to %d, and give each word a row", nt, MaxTransmit)
	case uses < 1 || uses > MaxUses:
		return Alphabet{}, fmt.Errorf("has %d channel uses in a word; use 1 to %d", uses, MaxUses)
	}
	words := len(values) / (uses * nt)
	if words*uses*nt != len(values) {
		return Alphabet{}, fmt.Errorf("has %d values, which are no whole words of %d; give every word the same size", len(values), uses*nt)
	}
	if words < 2 || words > MaxWords || bits.OnesCount(uint(words)) != 1 {
		return Alphabet{}, fmt.Errorf("has %d words; a word's row is its bits, so give a power of two from 2 to %d", words, MaxWords)
	}
	if at := slices.IndexFunc(values, func(x complex128) bool { return cmplx.IsNaN(x) || cmplx.IsInf(x) }); at >= 0 {
		return Alphabet{}, fmt.Errorf("holds %v in word %d, counted from 0; use finite values", values[at], at/(uses*nt))
	}
	if !slices.ContainsFunc(values, func(x complex128) bool { return x != 0 }) {
		return Alphabet{}, errors.New("holds only zeros, so nothing is sent; check how it was written")
	}
	return Alphabet{NT: nt, Codebook: &Codebook{uses: uses, nt: nt, values: withUnitEnergy(values, words*uses)}}, nil
}

// withUnitEnergy returns a copy of values whose energy is the number of uses. A
// table that already has it stays as it is, so that it can be stored and read back.
func withUnitEnergy(values []complex128, uses int) []complex128 {
	var largest, energy float64
	for _, x := range values {
		largest = max(largest, math.Abs(real(x)), math.Abs(imag(x)))
	}
	scaled := make([]complex128, len(values))
	for i, x := range values {
		scaled[i] = complex(real(x)/largest, imag(x)/largest)
		energy += squared(scaled[i])
	}
	scale := math.Sqrt(float64(uses) / energy)
	if math.Abs(scale/largest-1) < 1e-9 {
		return slices.Clone(values)
	}
	for i, x := range scaled {
		scaled[i] = complex(real(x)*scale, imag(x)*scale)
	}
	return scaled
}

func squared(x complex128) float64 { return float64(real(x)*real(x)) + float64(imag(x)*imag(x)) }

// Size returns the number of symbols.
func (a Alphabet) Size() int {
	if a.Codebook != nil {
		return len(a.Codebook.values) / (a.Codebook.uses * a.NT)
	}
	return len(a.Patterns) * len(a.Points)
}

// Uses returns the number of channel uses that a symbol takes. Only a codebook
// can have more than one.
func (a Alphabet) Uses() int {
	if a.Codebook != nil {
		return a.Codebook.uses
	}
	return 1
}

// Symbol returns the symbol that carries the bits of label, the first bit highest.
func (a Alphabet) Symbol(label int) uint16 {
	if a.Codebook != nil {
		return uint16(label)
	}
	return uint16(label/len(a.Points) | FromGray(label%len(a.Points))<<8)
}

// Label returns the bits that a symbol carries, from 0 to Size() − 1.
func (a Alphabet) Label(symbol uint16) int {
	if a.Codebook != nil {
		return int(symbol)
	}
	return int(symbol&0xff)*len(a.Points) + Gray(int(symbol>>8))
}

// Table returns what the antennas send for each label: in channel use u, antenna
// n sends table[label][u·NT+n]. The caller must not change it.
func (a Alphabet) Table() (table [][]complex128) {
	table = make([][]complex128, a.Size())
	for label := range table {
		table[label] = a.Word(a.Symbol(label))
	}
	return table
}

// Word returns a symbol's row of the [Alphabet.Table]. It allocates, except for a
// codebook.
func (a Alphabet) Word(symbol uint16) []complex128 {
	if a.Codebook != nil {
		length := a.Codebook.uses * a.NT
		return a.Codebook.values[int(symbol)*length:][:length:length]
	}
	word := make([]complex128, a.NT)
	antennas, x := a.Sent(int(symbol&0xff), int(symbol>>8))
	for _, n := range antennas {
		word[n] = x
	}
	return word
}

func (c *Codebook) equal(other *Codebook) bool {
	return c == other || c != nil && other != nil && c.uses == other.uses && slices.Equal(c.values, other.values)
}

func (a Alphabet) codebookName() string {
	name := fmt.Sprintf("a codebook of %d words on %d antennas", a.Size(), a.NT)
	if a.Codebook.scheme != "" {
		name = fmt.Sprintf("the %s codebook of %d words on %d antennas", a.Codebook.scheme, a.Size(), a.NT)
	}
	if a.Uses() > 1 {
		name += fmt.Sprintf(" and %d channel uses", a.Uses())
	}
	return name
}

// DistinctWords returns the first label of each group of words that look the
// same through every channel. To an energy detector, that includes words that
// differ only by a common phase in each use.
func DistinctWords(a Alphabet, energy bool) (labels []int) {
	seen := map[string]bool{}
	for label, word := range a.Table() {
		if energy {
			word = slices.Clone(word)
			for use := range slices.Chunk(word, a.NT) {
				if x := leading(use); x != 0 {
					divide(use, x/complex(cmplx.Abs(x), 0))
				}
			}
		}
		if key := keyOf(word); !seen[key] {
			seen[key], labels = true, append(labels, label)
		}
	}
	return labels
}

// leading returns the first value that is not much smaller than the largest, and
// so is safe to divide by.
func leading(values []complex128) complex128 {
	const share = 0.3 // of the largest energy; regular grids have no such ratio, so rounding decides nothing
	var largest float64
	for _, x := range values {
		largest = max(largest, squared(x))
	}
	return values[slices.IndexFunc(values, func(x complex128) bool { return squared(x) >= share*largest })]
}

func divide(values []complex128, by complex128) {
	for i := range values {
		values[i] /= by
	}
}

// keyOf is the same for words that single precision could hardly tell apart.
func keyOf(word []complex128) string {
	const steps = 1 << 21
	key := make([]byte, 0, 8*len(word))
	for _, x := range word {
		key = binary.AppendVarint(binary.AppendVarint(key, int64(math.Round(real(x)*steps))), int64(math.Round(imag(x)*steps)))
	}
	return string(key)
}
