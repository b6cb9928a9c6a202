// Package alphabet holds the rules that lead from a link's variables to its
// alphabet, and back. Blocks, theory, figures and recordings all go by them.
package alphabet

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/phy/sm"
)

// Spec holds the variables that choose an alphabet.
type Spec struct {
	NT, M, Active int
	Modulation    string
	FirstLevel    float64
	Levels        []float64
	Points        []complex128
	// Codebook is none, one of [sm.Schemes], an array file, or a table written out.
	Codebook string
}

// Variables names the fields of a [Spec] as flowgraphs do.
var Variables = []string{"nt", "m", "active", "modulation", "first_level", "levels", "points", "codebook"}

// Fault is the error for a variable's value.
type Fault struct{ Variable, Problem string }

func (f *Fault) Error() string { return f.Variable + ": " + f.Problem }

func fault(variable, format string, args ...any) error {
	return &Fault{variable, fmt.Sprintf(format, args...)}
}

// Scheme returns the stock scheme that Codebook names, or "".
func (s Spec) Scheme() string {
	if name := strings.ToLower(s.Codebook); slices.Contains(sm.Schemes, name) {
		return name
	}
	return ""
}

// HasTable reports whether Codebook gives the words themselves, and so the antennas too.
func (s Spec) HasTable() bool {
	return s.Codebook != "" && !strings.EqualFold(s.Codebook, "none") && s.Scheme() == ""
}

// Size returns the number of points, of which a table has none.
func (s Spec) Size() int {
	switch {
	case s.HasTable():
		return 0
	case len(s.Points) > 0:
		return len(s.Points)
	case len(s.Levels) > 0 && s.pam():
		return len(s.Levels)
	}
	return s.M
}

func (s Spec) pam() bool { return s.Modulation != "qam" && s.Modulation != "psk" }

// Overruled is a variable that others leave without effect. Reason reads on from
// "has no effect".
type Overruled struct{ Variable, Reason string }

// Overruled lists the variables that have no effect.
func (s Spec) Overruled() (list []Overruled) {
	overrule := func(reason string, names ...string) {
		for _, name := range names {
			list = append(list, Overruled{name, reason})
		}
	}
	switch {
	case s.HasTable():
		overrule("because codebook gives the whole table", "m", "active", "modulation", "first_level", "levels", "points")
	case len(s.Points) > 0:
		overrule("because points is set", "modulation", "first_level", "levels")
		overrule(fmt.Sprintf("because points has %d entries", len(s.Points)), "m")
	case !s.pam():
		overrule("with modulation = "+s.Modulation+"; it applies only to pam", "first_level", "levels")
	case len(s.Levels) > 0:
		overrule("because levels is set", "first_level")
		overrule(fmt.Sprintf("because levels has %d entries", len(s.Levels)), "m")
	case s.M == 1 && s.FirstLevel > 0:
		overrule("with m = 1, whose one level is scaled to 1", "first_level")
	}
	if s.Scheme() != "" {
		overrule("with codebook = "+s.Scheme(), "active")
	}
	return list
}

// Build returns the alphabet, or a [*Fault]. A table has its own number of
// antennas, whatever NT is.
func (s Spec) Build() (a sm.Alphabet, err error) {
	if s.HasTable() {
		return s.table()
	}
	points, err := s.points()
	if err != nil {
		return a, err
	}
	if scheme := s.Scheme(); scheme != "" {
		if a, err = sm.NewScheme(scheme, s.NT, points); err != nil {
			return a, fault("codebook", "%s %v", scheme, err)
		}
		return a, nil
	}
	active, blamed := cmp.Or(s.Active, 1), "m"
	if len(s.Points) > 0 {
		blamed = "points"
	}
	switch a = (sm.Alphabet{NT: s.NT, Points: points, Patterns: sm.Patterns(s.NT, active)}); {
	case active > s.NT:
		return a, fault("active", "is %d, but there are only nt = %d antennas; lower it, or raise nt", active, s.NT)
	case a.Patterns == nil:
		return a, fault("active", "%d of %d antennas make more than %d patterns, which is the limit; lower active or nt", active, s.NT, sm.MaxPatterns)
	case a.Size() == 1 && s.NT > 1:
		return a, fault(blamed, "all antennas at once with one point carry no bits; lower active, or raise m")
	case a.Size() == 1:
		return a, fault(blamed, "one antenna with one level carries no bits; raise nt or m")
	case len(points) == 1 && points[0] == 0:
		return a, fault(blamed, "the only level is 0, which sends nothing; raise m, first_level or levels")
	}
	return a, nil
}

// Unit returns the factor that takes the numbers in Levels or Points to what an
// antenna sends of them. It is 1 where the alphabet has no such numbers.
func (s Spec) Unit() float64 {
	typed := s.Points
	if len(typed) == 0 && s.pam() {
		typed = sm.RealPoints(s.Levels)
	}
	var norm float64
	for _, p := range typed {
		norm = math.Hypot(norm, cmplx.Abs(p))
	}
	if s.HasTable() || norm == 0 {
		return 1
	}
	if scheme := s.Scheme(); scheme == sm.Multiplex || scheme == sm.Alamouti {
		norm *= math.Sqrt(float64(s.NT))
	}
	return math.Sqrt(float64(len(typed))) / norm
}

func (s Spec) points() ([]complex128, error) {
	switch {
	case len(s.Points) > 0:
		if err := sm.CheckPoints(s.Points); err != nil {
			return nil, fault("points", "%v", err)
		}
		return sm.NormalisePoints(s.Points), nil
	case s.Modulation == "qam":
		return sm.QAM(s.M), nil
	case s.Modulation == "psk":
		return sm.PSK(s.M), nil
	case len(s.Levels) == 0:
		return sm.RealPoints(sm.Levels(s.M, s.FirstLevel)), nil
	case len(s.Levels) > sm.MaxPoints || bits.OnesCount(uint(len(s.Levels))) != 1:
		return nil, fault("levels", "has %d entries; give 1, 2, 4, 8, 16, 32, 64, 128 or 256", len(s.Levels))
	}
	for i := 1; i < len(s.Levels); i++ {
		if s.Levels[i] <= s.Levels[i-1] {
			return nil, fault("levels", "%g follows %g; list the levels in ascending order, each once", s.Levels[i], s.Levels[i-1])
		}
	}
	return sm.RealPoints(sm.Normalise(s.Levels)), nil
}

// SpecOf returns variables that build a, with a table written out. Those that it
// does not need are zero. It reports false for patterns that no value of active gives.
func SpecOf(a sm.Alphabet) (s Spec, ok bool) {
	scheme, points := sm.SchemeOf(a)
	switch s = (Spec{NT: a.NT, Codebook: scheme}); {
	case a.Codebook == nil:
		points, s.Active = a.Points, sm.Active(a)
	case scheme == "":
		s.Codebook = sm.WriteTable(a)
		return s, true
	}
	s.M, s.Modulation = len(points), strings.ToLower(sm.Kind(points))
	switch s.Modulation {
	case "":
		s.Points = points
	case "pam":
		for _, p := range points {
			s.Levels = append(s.Levels, real(p))
		}
		if first, even := firstLevel(s.Levels); even {
			s.FirstLevel, s.Levels = first, nil
		}
	}
	return s, a.Codebook != nil || s.Active > 0
}

// firstLevel recovers first_level from evenly spaced levels.
func firstLevel(levels []float64) (float64, bool) {
	if len(levels) < 2 {
		return 1, true
	}
	step := (levels[len(levels)-1] - levels[0]) / float64(len(levels)-1)
	for i, level := range levels {
		if math.Abs(level-levels[0]-float64(i)*step) > 1e-9*step {
			return 0, false
		}
	}
	return math.Round(1e9*levels[0]/step) / 1e9, true
}
