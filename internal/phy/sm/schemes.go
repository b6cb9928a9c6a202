package sm

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
)

// The stock schemes, which are codebooks built from points.
const (
	// Multiplex sends a point from every antenna. The first antenna's bits come first.
	Multiplex = "multiplex"
	// Alamouti sends the points s₁ and s₂ from two antennas, and then −s₂* and s₁*.
	Alamouti = "alamouti"
	// Quadrature is quadrature SM. The bits choose an antenna for a point's real
	// part, then one for its imaginary part, then the point.
	Quadrature = "quadrature"
)

// Schemes lists the stock schemes.
var Schemes = []string{Multiplex, Alamouti, Quadrature}

// SchemeOf returns the stock scheme and the points of a codebook, or else "".
func SchemeOf(a Alphabet) (scheme string, points []complex128) {
	if a.Codebook == nil {
		return "", nil
	}
	return a.Codebook.scheme, a.Codebook.points
}

// NewScheme builds one of [Schemes] from Gray-labelled points. An error reads on
// from the scheme's name.
func NewScheme(scheme string, nt int, points []complex128) (Alphabet, error) {
	m := len(points)
	point := func(label int) complex128 { return points[FromGray(label%m)] }
	words, uses := math.Pow(float64(m), float64(nt)), 1
	fill := func(word []complex128, label int) {
		for n := nt - 1; n >= 0; n, label = n-1, label/m {
			word[n] = point(label)
		}
	}
	switch scheme {
	case Alamouti:
		if nt != 2 {
			return Alphabet{}, fmt.Errorf("is a code for two antennas, but nt is %d; set nt = 2, or give a file with a code for %d", nt, nt)
		}
		uses, fill = 2, func(word []complex128, label int) {
			first, second := point(label/m), point(label)
			copy(word, []complex128{first, second, -cmplx.Conj(second), cmplx.Conj(first)})
		}
	case Quadrature:
		if bits.OnesCount(uint(nt)) != 1 {
			return Alphabet{}, fmt.Errorf("chooses antennas by whole bits, but nt is %d; use a power of two", nt)
		}
		if slices.ContainsFunc(points, func(p complex128) bool { return real(p) == 0 || imag(p) == 0 }) {
			return Alphabet{}, errors.New("sends a point's real and imaginary parts from antennas of their own, so neither may be 0; " +
				"set modulation = qam with m = 4 or more, or give such points")
		}
		words, fill = float64(nt*nt*m), func(word []complex128, label int) {
			word[label/m/nt] += complex(real(point(label)), 0)
			word[label/m%nt] += complex(0, imag(point(label)))
		}
	}
	switch {
	case words > MaxWords:
		return Alphabet{}, fmt.Errorf("has %g words with nt = %d and %d points, and the limit is %d; lower nt or m", words, nt, m, MaxWords)
	case words == 1:
		return Alphabet{}, errors.New("carries no bits with one point; raise m")
	}
	values := make([]complex128, int(words)*uses*nt)
	for label := range int(words) {
		fill(values[label*uses*nt:][:uses*nt], label)
	}
	a, err := NewCodebook(values, uses, nt)
	if err == nil {
		a.Codebook.scheme, a.Codebook.points = scheme, points
	}
	return a, err
}
