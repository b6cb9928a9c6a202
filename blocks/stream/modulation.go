package stream

import (
	"cmp"
	"math/bits"
	"slices"
	"strconv"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Modulation holds the parameters that choose a [Constellation]. Blocks embed
// it, and beside it a [Scheme] if they take any alphabet.
type Modulation struct {
	NT         int       `param:"nt" default:"2" min:"1" max:"64" help:"transmit antennas"`
	M          int       `param:"m" default:"4" min:"1" max:"256" pow2:"true" help:"points or amplitude levels; 1 is space shift keying"`
	FirstLevel float64   `param:"first_level" default:"1" min:"0" max:"1000" help:"the levels of pam are first_level + {0 … m-1}, scaled to unit mean energy"`
	Levels     []float64 `param:"levels" min:"0" max:"1e9" help:"ascending levels of pam at any scale, in place of m and first_level"`
}

// Scheme holds the parameters that, with those of [Modulation], choose any
// [Alphabet]. Its zero value is PAM from one antenna at a time.
type Scheme struct {
	Kind   string       `param:"modulation" default:"pam" choices:"pam,qam,psk" help:"the points: unipolar amplitudes, a grid or a circle"`
	Active int          `param:"active" default:"1" min:"1" max:"64" help:"antennas that are on at once; above 1 is generalised SM"`
	Points []complex128 `param:"points" help:"your own points at any scale, such as [1, \"1j\", -1, \"-1j\"], in place of modulation and m; point i carries the Gray code of i"`
}

// Constellation checks the parameters against each other, for a block's Setup.
// It notes the error floor that a silent level brings.
func (m Modulation) Constellation(env *graph.Env) (Constellation, error) {
	levels, err := m.levels()
	c := Constellation{NT: m.NT, Levels: levels}
	switch {
	case err != nil:
		return c, err
	case bits.OnesCount(uint(m.NT)) != 1:
		return c, graph.BadParam("nt", "%d is not a power of two; use a power of two from 1 to 64", m.NT)
	case len(levels) > 64:
		return c, graph.BadParam("m", "makes %d levels; this block takes 64 at most", len(levels))
	case len(m.Levels) > 0 && len(levels) != m.M:
		env.Notef("levels has %d entries, so m = %d is not used", len(levels), m.M)
	}
	return c, checkSignal(env, sm.PAM(c.NT, levels), "m")
}

// Alphabet checks the parameters against each other, for the Setup of a block
// that embeds both s and m. It notes those that have no effect.
func (s Scheme) Alphabet(env *graph.Env, m Modulation) (a Alphabet, err error) {
	active := cmp.Or(s.Active, 1)
	a = Alphabet{NT: m.NT, Patterns: sm.Patterns(m.NT, active)}
	switch {
	case active > m.NT:
		return a, graph.BadParam("active", "is %d, but there are only nt = %d antennas; lower it, or raise nt", active, m.NT)
	case a.Patterns == nil:
		return a, graph.BadParam("active", "%d of %d antennas make more than %d patterns, which is the limit; lower active or nt",
			active, m.NT, sm.MaxPatterns)
	}
	if a.Points, err = s.points(env, m); err != nil {
		return a, err
	}
	if used := slices.Max(slices.Concat(a.Patterns...)) + 1; used < m.NT {
		env.NoteParam("nt", "leaves %d idle: whole bits choose among %d patterns, which use the first %d antennas",
			m.NT-used, len(a.Patterns), used)
	}
	if len(s.Points) > 0 {
		return a, checkSignal(env, a, "points")
	}
	return a, checkSignal(env, a, "m")
}

func (s Scheme) points(env *graph.Env, m Modulation) ([]complex128, error) {
	overrule := func(reason string, names ...string) {
		for _, name := range names {
			env.Unused(name, "%s", reason)
		}
	}
	overruleM := func(name string, count int) {
		if count != m.M {
			env.Unused("m", "because %s has %d entries", name, count)
		}
	}
	switch {
	case len(s.Points) > 0:
		if err := sm.CheckPoints(s.Points); err != nil {
			return nil, graph.BadParam("points", "%v", err)
		}
		overrule("because points is set", "modulation", "first_level", "levels")
		overruleM("points", len(s.Points))
		return sm.NormalisePoints(s.Points), nil
	case s.Kind == "qam" || s.Kind == "psk":
		overrule("with modulation = "+s.Kind+"; it applies only to pam", "first_level", "levels")
		if s.Kind == "qam" {
			return sm.QAM(m.M), nil
		}
		return sm.PSK(m.M), nil
	case len(m.Levels) > 0:
		overrule("because levels is set", "first_level")
		overruleM("levels", len(m.Levels))
	case m.M == 1 && m.FirstLevel > 0:
		overrule("with m = 1, whose one level is scaled to 1", "first_level")
	}
	levels, err := m.levels()
	return sm.RealPoints(levels), err
}

func (m Modulation) levels() ([]float64, error) {
	count := len(m.Levels)
	if count == 0 {
		return sm.Levels(m.M, m.FirstLevel), nil
	}
	if count > sm.MaxPoints || bits.OnesCount(uint(count)) != 1 {
		return nil, graph.BadParam("levels", "has %d entries; give 1, 2, 4, 8, 16, 32, 64, 128 or 256", count)
	}
	for i := 1; i < count; i++ {
		if m.Levels[i] <= m.Levels[i-1] {
			return nil, graph.BadParam("levels", "%g follows %g; list the levels in ascending order, each once",
				m.Levels[i], m.Levels[i-1])
		}
	}
	return sm.Normalise(m.Levels), nil
}

// checkSignal blames param for an alphabet that says nothing.
func checkSignal(env *graph.Env, a Alphabet, param string) error {
	patterns := len(a.Patterns)
	switch {
	case a.BitsPerSymbol() == 0 && a.NT > 1:
		return graph.BadParam(param, "all antennas at once with one point carry no bits; lower active, or raise m")
	case a.BitsPerSymbol() == 0:
		return graph.BadParam(param, "one antenna with one level carries no bits; raise nt or m")
	case len(a.Points) == 1 && a.Points[0] == 0:
		return graph.BadParam(param, "the only level is 0, which sends nothing; raise m, first_level or levels")
	case a.Points[0] == 0 && patterns > 1:
		floor := 100 * float64(patterns-1) / float64(patterns*len(a.Points))
		env.Notef("level 0 hides the antenna, so the symbol error rate has a floor of %s %%; detectable_errors leaves those errors out",
			strconv.FormatFloat(floor, 'g', 4, 64))
	}
	return nil
}
