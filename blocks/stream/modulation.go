package stream

import (
	"errors"
	"math/bits"
	"slices"
	"strconv"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/alphabet"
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
	Kind     string       `param:"modulation" default:"pam" choices:"pam,qam,psk" help:"the points: unipolar amplitudes, a grid or a circle"`
	Active   int          `param:"active" default:"1" min:"1" max:"64" help:"antennas that are on at once; above 1 is generalised SM"`
	Points   []complex128 `param:"points" help:"your own points at any scale, such as [1, \"1j\", -1, \"-1j\"], in place of modulation and m; point i carries the Gray code of i"`
	Codebook string       `param:"codebook" default:"none" help:"in place of SM: multiplex, alamouti or quadrature, built from the points; or an array file of shape (symbols, nt) or (symbols, uses, nt), in which a row's index is its bits"`
}

// Constellation checks the parameters against each other, for a block's Setup.
// It notes the error floor that a silent level brings.
func (m Modulation) Constellation(env *graph.Env) (Constellation, error) {
	spec := Scheme{}.spec(m)
	a, err := build(env, spec)
	levels, _ := a.Levels()
	c := Constellation{NT: m.NT, Levels: levels}
	switch {
	case bits.OnesCount(uint(m.NT)) != 1:
		return c, graph.BadParam("nt", "%d is not a power of two; use a power of two from 1 to 64", m.NT)
	case err != nil:
		return c, err
	case levels == nil:
		return c, graph.BadParam("m", "makes %d levels; this block takes 64 at most", spec.Size())
	case len(levels) != m.M:
		env.Notef("levels has %d entries, so m = %d is not used", len(levels), m.M)
	}
	return c, nil
}

// Alphabet checks the parameters against each other, for the Setup of a block
// that embeds both s and m. It notes those that have no effect. It refuses a
// codebook, which [Scheme.AnyAlphabet] takes.
func (s Scheme) Alphabet(env *graph.Env, m Modulation) (Alphabet, error) {
	a, err := s.AnyAlphabet(env, m)
	if err == nil && a.Codebook != nil {
		return Alphabet{}, graph.BadParam("codebook", "is set, but this block knows only points and patterns; leave it at none, or use a stock block")
	}
	return a, err
}

// AnyAlphabet is [Scheme.Alphabet] for a block that also takes a codebook. A
// table has its own number of antennas, so go by the result's NT.
func (s Scheme) AnyAlphabet(env *graph.Env, m Modulation) (Alphabet, error) {
	spec := s.spec(m)
	if path := spec.File(); path != "" {
		env.Reads(path)
	}
	a, err := build(env, spec)
	if err != nil {
		return a, err
	}
	for _, note := range spec.Notes() {
		env.Notef("%s", note)
	}
	for _, idle := range spec.Overruled() {
		if idle.Variable != "m" || m.M != spec.Size() {
			env.Unused(idle.Variable, "%s", idle.Reason)
		}
	}
	if a.NT != m.NT {
		if env.Chosen("nt") {
			return a, graph.BadParam("nt", "is %d, but the codebook has %d antennas; leave nt out, or save the table with the antennas last", m.NT, a.NT)
		}
		env.Unused("nt", "because the codebook has %d antennas", a.NT)
		env.Derive("nt", float64(a.NT))
	}
	if a.Codebook != nil {
		return a, nil
	}
	if used := slices.Max(slices.Concat(a.Patterns...)) + 1; used < m.NT {
		env.NoteParam("nt", "leaves %d idle: whole bits choose among %d patterns, which use the first %d antennas",
			m.NT-used, len(a.Patterns), used)
	}
	return a, nil
}

// Unit returns the scale of the user's own levels or points.
func (s Scheme) Unit(m Modulation) Unit { return Unit{Scale: s.spec(m).Unit()} }

// BitsPerSymbol returns that of the alphabet, or 0 if the parameters give none.
func (s Scheme) BitsPerSymbol(m Modulation) int {
	if a, err := s.spec(m).Build(); err == nil {
		return a.BitsPerSymbol()
	}
	return 0
}

func (s Scheme) spec(m Modulation) alphabet.Spec {
	return alphabet.Spec{NT: m.NT, M: m.M, FirstLevel: m.FirstLevel, Levels: m.Levels,
		Modulation: s.Kind, Active: s.Active, Points: s.Points, Codebook: s.Codebook}
}

// build also notes the error floor of symbols that are the same on the air.
func build(env *graph.Env, spec alphabet.Spec) (Alphabet, error) {
	a, err := spec.Build()
	if fault := (*alphabet.Fault)(nil); errors.As(err, &fault) {
		return a, graph.BadParam(fault.Variable, "%s", fault.Problem)
	}
	percent := func(lost int) string { return strconv.FormatFloat(100*float64(lost)/float64(a.Size()), 'g', 4, 64) }
	if a.Codebook != nil {
		if repeats := a.Size() - len(sm.DistinctWords(a, false)); repeats > 0 {
			env.Notef("%d of the codebook's %d words repeat an earlier one, so the symbol error rate has a floor of %s %%", repeats, a.Size(), percent(repeats))
		}
	} else if a.Points[0] == 0 && len(a.Patterns) > 1 {
		env.Notef("level 0 hides the antenna, so the symbol error rate has a floor of %s %%; detectable_errors leaves those errors out",
			percent(len(a.Patterns)-1))
	}
	return a, err
}
