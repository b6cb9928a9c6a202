package stream

import (
	"math/bits"
	"strconv"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Modulation holds the parameters that choose a constellation. Blocks embed it.
type Modulation struct {
	NT         int       `param:"nt" default:"2" min:"1" max:"64" pow2:"true" help:"transmit antennas"`
	M          int       `param:"m" default:"4" min:"1" max:"64" pow2:"true" help:"amplitude levels"`
	FirstLevel float64   `param:"first_level" default:"1" min:"0" max:"1000" help:"the levels are first_level + {0 … m-1}, scaled to unit mean energy"`
	Levels     []float64 `param:"levels" min:"0" max:"1e9" help:"ascending levels at any scale, in place of m and first_level"`
}

// Constellation checks the parameters against each other, for a block's Setup.
// It notes the error floor that a silent level brings.
func (m Modulation) Constellation(env *graph.Env) (Constellation, error) {
	c := Constellation{NT: m.NT, Levels: sm.Levels(m.M, m.FirstLevel)}
	if count := len(m.Levels); count > 0 {
		if count > 64 || bits.OnesCount(uint(count)) != 1 {
			return c, graph.BadParam("levels", "has %d entries; give 1, 2, 4, 8, 16, 32 or 64", count)
		}
		for i := 1; i < count; i++ {
			if m.Levels[i] <= m.Levels[i-1] {
				return c, graph.BadParam("levels", "%g follows %g; list the levels in ascending order, each once",
					m.Levels[i], m.Levels[i-1])
			}
		}
		if count != m.M {
			env.Notef("levels has %d entries, so m = %d is not used", count, m.M)
		}
		c.Levels = sm.Normalise(m.Levels)
	}
	switch {
	case c.BitsPerSymbol() == 0:
		return c, graph.BadParam("m", "one antenna with one level carries no bits; raise nt or m")
	case c.Levels[len(c.Levels)-1] == 0:
		return c, graph.BadParam("m", "the only level is 0, which sends nothing; raise m, first_level or levels")
	case c.Levels[0] == 0 && c.NT > 1:
		floor := 100 * float64(c.NT-1) / float64(c.NT*len(c.Levels))
		env.Notef("level 0 hides the antenna, so the symbol error rate has a floor of %s %%; detectable_errors leaves those errors out",
			strconv.FormatFloat(floor, 'g', 4, 64))
	}
	return c, nil
}
