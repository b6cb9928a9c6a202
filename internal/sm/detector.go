package sm

import "math"

// Rule is a decision rule.
type Rule int

// The decision rules, for received samples r, gains h and levels s.
const (
	// EDML minimises Σ(|r| − s|h|)².
	EDML Rule = iota
	// EDMLExact maximises Σ ln I₀(2s|r||h|/σ²) − s²|h|²/σ².
	EDMLExact
	// CML minimises ‖r − sh‖².
	CML
	// MRC takes the antenna with the largest |hᴴr|/‖h‖, and the level nearest
	// to Re(hᴴr)/‖h‖².
	MRC
)

// Detector decides which symbols were sent. Goroutines may share one.
type Detector struct {
	rule   Rule
	nt, nr int
	levels []float64
}

// NewDetector returns a detector for 1 to 64 antennas at each end, and 1 to 64
// levels in ascending order.
func NewDetector(rule Rule, nt, nr int, levels []float64) *Detector {
	return &Detector{rule, nt, nr, append([]float64(nil), levels...)}
}

// Detect decides observations from to from+len(dst). Ties go to the lowest
// antenna. Every result is a valid symbol, whatever the lanes hold.
func (d *Detector) Detect(dst []uint16, lanes [][]float32, from int) {
	var a, g [64]float64
	for k := range dst {
		at := func(antenna, i int) complex128 {
			block := lanes[2*d.nr*(antenna+1):]
			return complex(float64(block[i][from+k]), float64(block[d.nr+i][from+k]))
		}
		variance := max(float64(lanes[2*d.nr*(d.nt+1)][from+k]), 1e-60)
		best := math.Inf(1)
		dst[k] = 0
		for n := range d.nt {
			var power, magnitudes float64
			var inner complex128
			for i := range d.nr {
				r, h := at(-1, i), at(n, i)
				a[i] = math.Sqrt(real(r)*real(r) + imag(r)*imag(r))
				g[i] = math.Sqrt(real(h)*real(h) + imag(h)*imag(h))
				power += g[i] * g[i]
				magnitudes += a[i] * g[i]
				inner += r * complex(real(h), -imag(h))
			}
			least, level := math.Inf(1), 0
			for m, s := range d.levels {
				cost := s * (s*power - 2*magnitudes)
				switch d.rule {
				case CML, MRC:
					cost = s * (s*power - 2*real(inner))
				case EDMLExact:
					for i := range d.nr {
						cost -= variance * logScaledI0(2*s*a[i]*g[i]/variance)
					}
				}
				if cost < least {
					least, level = cost, m
				}
			}
			if d.rule == MRC {
				least = -(real(inner)*real(inner) + imag(inner)*imag(inner)) / power
			}
			if least < best {
				best, dst[k] = least, uint16(n|level<<8)
			}
		}
	}
}

// logScaledI0 is ln I₀(x) − x.
func logScaledI0(x float64) float64 {
	if x > 20 {
		return math.Log((1 + (1+(4.5+37.5/(8*x))/(8*x))/(8*x)) / math.Sqrt(2*math.Pi*x))
	}
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return math.Log(sum) - x
}
