package sm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
)

// MaxPoints and MaxPatterns are what the two bytes of a symbol can count.
const (
	MaxPoints   = 256
	MaxPatterns = 256
)

// Alphabet is the set of symbols that a link sends. A symbol is one pattern of
// antennas and one point. Its bits are the pattern's index in natural binary,
// then the point's index in Gray code. With a Codebook there are no points or
// patterns, and a symbol is a row of its table.
//
// Package stream exports this type, so its methods are public API.
type Alphabet struct {
	NT       int          // transmit antennas
	Points   []complex128 // with unit mean energy
	Patterns [][]int      // the antennas that are on at once, ascending
	Codebook *Codebook
}

// BitsPerSymbol returns log2 of the number of symbols.
func (a Alphabet) BitsPerSymbol() int { return bits.Len(uint(a.Size())) - 1 }

// Sent returns the antennas of a symbol, and the value x that each of them
// sends: the point divided by the square root of their number.
func (a Alphabet) Sent(pattern, point int) (antennas []int, x complex128) {
	antennas, x = a.Patterns[pattern], a.Points[point]
	if len(antennas) > 1 {
		x *= complex(1/math.Sqrt(float64(len(antennas))), 0)
	}
	return antennas, x
}

// Levels returns the points as amplitudes if the alphabet is unipolar PAM: up
// to 64 ascending levels from one antenna at a time, with every antenna in use.
func (a Alphabet) Levels() (levels []float64, ok bool) {
	if len(a.Points) == 0 || len(a.Points) > limit || len(a.Patterns) != a.NT || !a.singleAntennas() {
		return nil, false
	}
	for i, p := range a.Points {
		if imag(p) != 0 || real(p) < 0 || i > 0 && real(p) <= levels[i-1] {
			return nil, false
		}
		levels = append(levels, real(p))
	}
	return levels, true
}

// singleAntennas reports whether pattern n is antenna n alone, for every n.
func (a Alphabet) singleAntennas() bool {
	for n, antennas := range a.Patterns {
		if len(antennas) != 1 || antennas[0] != n {
			return false
		}
	}
	return true
}

// Equal reports whether two alphabets have the same symbols and labels.
func (a Alphabet) Equal(b Alphabet) bool {
	return a.NT == b.NT && a.Codebook.equal(b.Codebook) &&
		slices.Equal(a.Points, b.Points) && slices.EqualFunc(a.Patterns, b.Patterns, slices.Equal)
}

// String describes the alphabet for a message, as in "16-QAM on 2 of 4 antennas".
func (a Alphabet) String() string {
	if a.Codebook != nil {
		return a.codebookName()
	}
	name := fmt.Sprintf("%d points", len(a.Points))
	switch kind := Kind(a.Points); {
	case len(a.Points) == 1:
		name = "SSK"
	case kind != "":
		name = fmt.Sprintf("%d-%s", len(a.Points), kind)
	}
	active := Active(a)
	switch {
	case a.NT == 1:
		return name + " on one antenna"
	case active == 0:
		return fmt.Sprintf("%s on %d patterns of %d antennas", name, len(a.Patterns), a.NT)
	}
	return fmt.Sprintf("%s on %d of %d antennas", name, active, a.NT)
}

// Check reports why the alphabet cannot be sent.
func (a Alphabet) Check() error {
	if a.NT < 1 || a.NT > limit {
		return fmt.Errorf("has %d transmit antennas; use 1 to %d", a.NT, limit)
	}
	if a.Codebook != nil {
		if len(a.Points)+len(a.Patterns) > 0 || a.NT != a.Codebook.nt {
			return errors.New("has a codebook beside other antennas, points or patterns; leave it as it was made")
		}
		return nil
	}
	if err := cmp.Or(CheckPoints(a.Points), checkPatterns(a.Patterns, a.NT)); err != nil {
		return err
	}
	if a.BitsPerSymbol() == 0 {
		return errors.New("has one symbol, which carries no bits; add points or patterns")
	}
	var energy float64
	for _, p := range a.Points {
		energy += (real(p)*real(p) + imag(p)*imag(p)) / float64(len(a.Points))
	}
	if !(math.Abs(energy-1) < 1e-5) {
		return fmt.Errorf("has points of mean energy %g; scale them to 1, on which the SNR relies", energy)
	}
	return nil
}

// CheckPoints reports why points of any scale make no alphabet.
func CheckPoints(points []complex128) error {
	if n := len(points); n > MaxPoints || bits.OnesCount(uint(n)) != 1 {
		return fmt.Errorf("has %d points; give a power of two from 1 to %d", n, MaxPoints)
	}
	for i, p := range points {
		if cmplx.IsNaN(p) || cmplx.IsInf(p) {
			return errors.New("has a point that is not finite")
		}
		if first := slices.Index(points, p); first >= 0 && first < i {
			return fmt.Errorf("has the same point in places %d and %d; list each once", first+1, i+1)
		}
		if p == 0 && i > 0 {
			return fmt.Errorf("has the silent point 0 in place %d; list it first", i+1)
		}
	}
	return nil
}

func checkPatterns(patterns [][]int, nt int) error {
	if n := len(patterns); n > MaxPatterns || bits.OnesCount(uint(n)) != 1 {
		return fmt.Errorf("has %d patterns; give a power of two from 1 to %d", n, MaxPatterns)
	}
	for i, antennas := range patterns {
		valid := len(antennas) > 0 && antennas[0] >= 0 && antennas[len(antennas)-1] < nt
		for j := 1; j < len(antennas); j++ {
			valid = valid && antennas[j-1] < antennas[j]
		}
		if !valid {
			return fmt.Errorf("has the pattern %v; list one or more antennas from 0 to %d, in ascending order", antennas, nt-1)
		}
		if slices.ContainsFunc(patterns[:i], func(other []int) bool { return slices.Equal(other, antennas) }) {
			return fmt.Errorf("has the pattern %v twice; list each once", antennas)
		}
	}
	return nil
}

// Active returns how many antennas are on at once if the patterns are those of
// [Patterns], and 0 if they are not.
func Active(a Alphabet) int {
	if len(a.Patterns) == 0 {
		return 0
	}
	active := len(a.Patterns[0])
	if !slices.EqualFunc(a.Patterns, Patterns(a.NT, active), slices.Equal) {
		return 0
	}
	return active
}

// Patterns returns the first 2^⌊log2 C(nt, active)⌋ sets of active antennas, in
// lexicographic order. It returns nil if that is none, or over [MaxPatterns].
func Patterns(nt, active int) [][]int {
	if active < 1 || active > nt {
		return nil
	}
	set := make([]int, active)
	for i := range set {
		set[i] = i
	}
	for sets := [][]int(nil); len(sets) < 2*MaxPatterns-1; {
		sets = append(sets, slices.Clone(set))
		last := active - 1 // the last antenna that can move up
		for last >= 0 && set[last] == nt-active+last {
			last--
		}
		if last < 0 {
			return sets[:1<<(bits.Len(uint(len(sets)))-1)]
		}
		for i, next := last, set[last]+1; i < active; i, next = i+1, next+1 {
			set[i] = next
		}
	}
	return nil
}

// PAM returns the alphabet that sends levels from one of nt antennas.
func PAM(nt int, levels []float64) Alphabet {
	a := Alphabet{NT: nt, Points: RealPoints(levels), Patterns: make([][]int, max(nt, 0))}
	for n := range a.Patterns {
		a.Patterns[n] = []int{n}
	}
	return a
}

// RealPoints returns levels as points.
func RealPoints(levels []float64) []complex128 {
	points := make([]complex128, len(levels))
	for i, level := range levels {
		points[i] = complex(level, 0)
	}
	return points
}

// PSK returns m points, point i at the angle 2πi/m.
func PSK(m int) []complex128 {
	points := make([]complex128, m)
	for i := range points {
		// Whole quarter turns are taken out, so that points on the axes are exact.
		quarter := [...]complex128{1, 1i, -1, -1i}[4*i/m]
		points[i] = quarter*cmplx.Rect(1, math.Pi/2*float64(4*i%m)/float64(m)) + 0
	}
	return points
}

// QAM returns a grid of m points, twice as wide as high if m is no square. They
// run up the first column, down the second and so on. The Gray code of a point's
// index is then that of its column, followed by that of its row.
func QAM(m int) []complex128 {
	if m == 1 {
		return []complex128{1}
	}
	rows := qamRows(m)
	points := make([]complex128, m)
	for i := range points {
		column, row := i/rows, i%rows
		if column%2 == 1 {
			row = rows - 1 - row
		}
		points[i] = complex(float64(2*column+1-m/rows), float64(2*row+1-rows))
	}
	return NormalisePoints(points)
}

func qamRows(m int) int { return 1 << ((bits.Len(uint(m)) - 1) / 2) }

// NormalisePoints returns a copy of points scaled to unit mean energy.
func NormalisePoints(points []complex128) []complex128 {
	var norm float64
	for _, p := range points {
		norm = math.Hypot(norm, cmplx.Abs(p))
	}
	scaled, root := make([]complex128, len(points)), math.Sqrt(float64(len(points)))
	if norm == 0 {
		return scaled
	}
	for i, p := range points {
		scaled[i] = complex(real(p)/norm*root, imag(p)/norm*root)
	}
	return scaled
}

// Kind names points: "PAM" for any ascending amplitudes, "QAM", "PSK", or ""
// for others.
func Kind(points []complex128) string {
	ascending := true
	for i, p := range points {
		ascending = ascending && imag(p) == 0 && real(p) >= 0 && (i == 0 || real(p) > real(points[i-1]))
	}
	switch {
	case ascending:
		return "PAM"
	case slices.Equal(points, QAM(len(points))):
		return "QAM"
	case slices.Equal(points, PSK(len(points))):
		return "PSK"
	}
	return ""
}
