package sm

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// link is a batch of observations over Rayleigh fading.
type link struct {
	nt, nr int
	levels []float64
	sent   []uint16
	lanes  [][]float32
}

func newLink(nt, nr int, levels []float64, snrDB float64, n int) *link {
	random := rand.New(rand.NewPCG(uint64(nt), uint64(nr)))
	l := &link{nt, nr, levels, make([]uint16, n), make([][]float32, 2*nr*(nt+1)+1)}
	variance := math.Pow(10, -snrDB/10)
	for i := range l.lanes {
		l.lanes[i] = make([]float32, n)
		for k := range n {
			l.lanes[i][k] = float32(random.NormFloat64() / math.Sqrt2)
		}
	}
	for k := range n {
		antenna, level := random.IntN(nt), random.IntN(len(levels))
		l.sent[k] = uint16(antenna | level<<8)
		for i := range 2 * nr {
			signal := float64(l.lanes[2*nr*(antenna+1)+i][k]) * levels[level]
			l.lanes[i][k] = float32(signal + math.Sqrt(variance)*float64(l.lanes[i][k]))
		}
		l.lanes[len(l.lanes)-1][k] = float32(variance)
	}
	return l
}

func (l *link) detect(rule Rule) []uint16 {
	got := make([]uint16, len(l.sent))
	NewDetector(rule, l.nt, l.nr, l.levels).Detect(got, l.lanes, 0)
	return got
}

// metric is the textbook figure of merit of a symbol, in double precision and
// in units of the noise variance. MRC has two: the antenna's, then the level's.
func (l *link) metric(rule Rule, k, antenna, level int) (first, second float64) {
	s, variance := l.levels[level], float64(l.lanes[len(l.lanes)-1][k])
	var inner complex128
	var power float64
	for i := range l.nr {
		at := func(lane int) complex128 {
			return complex(float64(l.lanes[lane+i][k]), float64(l.lanes[lane+l.nr+i][k]))
		}
		r, h := at(0), at(2*l.nr*(antenna+1))
		a, g := cmplx.Abs(r), cmplx.Abs(h)
		inner, power = inner+cmplx.Conj(h)*r, power+g*g
		switch rule {
		case EDML:
			first += (2*s*a*g - s*s*g*g) / variance
		case EDMLExact:
			first += logI0(2*s*a*g/variance) - s*s*g*g/variance
		case CML:
			first -= math.Pow(cmplx.Abs(r-complex(s, 0)*h), 2) / variance
		}
	}
	if rule == MRC {
		return math.Pow(cmplx.Abs(inner), 2) / power / variance, -math.Abs(real(inner)/power - s)
	}
	return first, 0
}

// search tries every symbol.
func (l *link) search(rule Rule, k int) (best uint16) {
	most, next := math.Inf(-1), 0.0
	for antenna := range l.nt {
		for level := range l.levels {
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
