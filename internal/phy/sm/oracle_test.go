package sm

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// link is a batch of observations over Rayleigh fading.
type link struct {
	nt, nr   int
	levels   []float64
	alphabet Alphabet
	sent     []uint16
	lanes    [][]float32
}

func newLink(nt, nr int, levels []float64, snrDB float64, n int) *link {
	l := newLinkOf(PAM(nt, levels), nr, snrDB, n)
	l.levels = levels
	return l
}

func newLinkOf(a Alphabet, nr int, snrDB float64, n int) *link {
	nt := a.NT
	random := rand.New(rand.NewPCG(uint64(nt), uint64(nr)))
	l := &link{nt, nr, nil, a, make([]uint16, n), make([][]float32, 2*nr*(nt+1)+1)}
	variance := math.Pow(10, -snrDB/10)
	for i := range l.lanes {
		l.lanes[i] = make([]float32, n)
		for k := range n {
			l.lanes[i][k] = float32(random.NormFloat64() / math.Sqrt2)
		}
	}
	for k := range n {
		pattern, point := random.IntN(len(a.Patterns)), random.IntN(len(a.Points))
		l.sent[k] = uint16(pattern | point<<8)
		for i := range nr {
			r := l.gain(k, i, pattern)*a.Points[point] + complex(math.Sqrt(variance), 0)*l.at(k, i, -1)
			l.lanes[i][k], l.lanes[nr+i][k] = float32(real(r)), float32(imag(r))
		}
		l.lanes[len(l.lanes)-1][k] = float32(variance)
	}
	return l
}

// at returns the gain from transmit antenna n, or r for n = −1.
func (l *link) at(k, i, n int) complex128 {
	lane := 2*l.nr*(n+1) + i
	return complex(float64(l.lanes[lane][k]), float64(l.lanes[lane+l.nr][k]))
}

func (l *link) gain(k, i, pattern int) (h complex128) {
	antennas := l.alphabet.Patterns[pattern]
	for _, n := range antennas {
		h += l.at(k, i, n) / complex(math.Sqrt(float64(len(antennas))), 0)
	}
	return h
}

func (l *link) detect(rule Rule) []uint16 {
	got := make([]uint16, len(l.sent))
	DetectorFor(rule, l.alphabet, l.nr).Detect(got, l.lanes, 0)
	return got
}

// metric is the textbook figure of merit of a symbol, in double precision and
// in units of the noise variance. MRC has two: the antenna's, then the level's.
func (l *link) metric(rule Rule, k, antenna, level int) (first, second float64) {
	x, variance := l.alphabet.Points[level], float64(l.lanes[len(l.lanes)-1][k])
	s := cmplx.Abs(x)
	var inner complex128
	var power float64
	for i := range l.nr {
		r, h := l.at(k, i, -1), l.gain(k, i, antenna)
		a, g := cmplx.Abs(r), cmplx.Abs(h)
		inner, power = inner+cmplx.Conj(h)*r, power+g*g
		switch rule {
		case EDML:
			first += (2*s*a*g - s*s*g*g) / variance
		case EDMLExact:
			first += logI0(2*s*a*g/variance) - s*s*g*g/variance
		case CML:
			first -= math.Pow(cmplx.Abs(r-x*h), 2) / variance
		}
	}
	if rule == MRC {
		return math.Pow(cmplx.Abs(inner), 2) / power / variance, -cmplx.Abs(inner/complex(power, 0) - x)
	}
	return first, 0
}

// search tries every symbol.
func (l *link) search(rule Rule, k int) (best uint16) {
	most, next := math.Inf(-1), 0.0
	for antenna := range l.alphabet.Patterns {
		for level := range l.alphabet.Points {
			if first, second := l.metric(rule, k, antenna, level); first > most || first == most && second > next {
				most, next, best = first, second, uint16(antenna|level<<8)
			}
		}
	}
	return best
}

// logI0 sums the power series of I₀, or for large x its asymptotic series.
func logI0(x float64) float64 {
	sum, term := 1.0, 1.0
	if x > 30 {
		for k := 1.0; k < 12; k++ {
			term *= (2*k - 1) * (2*k - 1) / (8 * k * x)
			sum += term
		}
		return x + math.Log(sum/math.Sqrt(2*math.Pi*x))
	}
	for k := 1.0; term > 1e-16*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return math.Log(sum)
}
