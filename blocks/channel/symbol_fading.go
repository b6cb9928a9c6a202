package channel

import (
	"cmp"
	"errors"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/sm"
)

// symbolFading is what the symbol-level channels share.
type symbolFading struct {
	propagation.Precoding
	FeedbackAge float64 `param:"feedback_age" min:"0" max:"1e6" only:"fading=rayleigh|rician|nakagami" help:"how much older than the detector's are the gains from which the precoder was chosen, times the Doppler shift"`

	gains      propagation.SymbolGains
	steered    []float32
	memoryless bool
}

// fadingSettings are the parameters that each block declares for itself, so that
// a struct literal can name them.
type fadingSettings struct {
	propagation.Fades
	nr, coherence    int
	csiError, csiAge float64
	seed             int64
}

// setupFading returns the format of the observations.
func (f *symbolFading) setupFading(env *graph.Env, format graph.Format, alphabet stream.Alphabet, s fadingSettings) (_ graph.Format, err error) {
	packets, _ := graph.Attr[stream.Packets](format)
	frame := int64(packets.SymbolsOf(alphabet))
	g := propagation.SymbolGains{
		Key: rng.NewKey(s.seed, env.Trial().Index, env.Name()), Coherence: cmp.Or(int64(s.coherence), frame, 1),
		Age: s.csiAge, ErrorVariance: s.csiError, FeedbackAge: f.FeedbackAge,
	}
	if err := sm.CheckReceive(alphabet, s.nr); err != nil {
		return format, graph.BadParam("nr", "%v", err)
	}
	if g.Plan, err = f.Plan(env, alphabet, s.nr); err != nil {
		return format, err
	}
	antennas := alphabet.NT
	if g.Plan != nil {
		antennas = g.Plan.Antennas
	} else {
		env.Unused("feedback_age", "without precoders")
	}
	if s.nr*antennas > sm.MaxGains {
		return format, graph.BadParam("nr", "%d receive antennas and the precoders' %d make more than %d gains; use nr = %d at most",
			s.nr, antennas, sm.MaxGains, sm.MaxGains/antennas)
	}
	if g.Model, err = propagation.Model(env, s.Fades, s.nr, antennas); err != nil {
		if antennas != alphabet.NT {
			env.Notef("with these precoders the channel has %d transmit antennas, and needs gains for them all", antennas)
		}
		return format, err
	}
	if s.Fading == "none" && len(alphabet.Patterns) > 1 && g.Plan == nil {
		env.NoteParam("fading", "makes every gain 1, so no detector can tell the transmit antennas apart; set nt = 1, or use fixed with a matrix")
	}
	var stretch int64
	if f.memoryless = frame%g.Coherence == 0; f.memoryless {
		stretch = max(1, frame/g.Coherence)
	}
	propagation.Shuffle(env, &g.Model, s.seed, stretch)
	if g.Model.Normals() > 0 {
		g.Model.Steered = f.steered
	} else if s.csiError == 0 {
		if s.coherence != 0 {
			env.Unused("coherence", "on a channel that never changes")
		}
		f.memoryless = true
	}
	f.gains = g
	format = stream.WithReception(format, stream.Reception{Alphabet: alphabet, NR: s.nr})
	return graph.WithAttr(format, stream.Fading{Symbols: int(g.Coherence)}), nil
}

// FadeSize implements [Steerable].
func (f *symbolFading) FadeSize() (nr, nt, normals int, err error) {
	if normals = f.gains.Model.Normals(); normals == 0 {
		err = errors.New("its gains never change")
	}
	return f.gains.Model.NR, f.gains.NT(), normals, err
}

// NewShaper implements [Steerable].
func (f *symbolFading) NewShaper() func(gains []complex64, normals []float32) {
	return f.gains.NewShaper()
}

// UseFades implements [Steerable].
func (f *symbolFading) UseFades(normals []float32) { f.steered = normals }
