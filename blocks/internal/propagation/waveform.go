package propagation

import (
	"cmp"
	"errors"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/fading"
)

// Waveform is a channel for IQ samples. A block's Setup fills in the exported
// fields, and calls Setup.
type Waveform struct {
	In        *graph.In[complex64]
	Out       *graph.Out[complex64]
	Fades     Fades
	Multipath Multipath
	NR        int
	Seed      int64
	// A new fade begins at every FadeFrames-th frame tag if EachFrame is set, and
	// every Coherence samples if that is.
	EachFrame  bool
	FadeFrames int64
	Coherence  int64
	Shift      float64 // the largest Doppler shift, in cycles per sample
	// Steered, if set, holds the normals of each frame's first path.
	Steered []float32

	name        string
	correlators []correlator
	model       fading.Model
	paths       profile
	key         rng.Key
	narrow      bool
	framed      bool
}

// Setup checks the parameters, and sets the output's format.
func (w *Waveform) Setup(env *graph.Env) (err error) {
	format := w.In.Format()
	if w.model, err = Model(env, w.Fades, w.NR, format.Lanes); err != nil {
		return err
	}
	if w.paths, err = newProfile(env, w.Multipath, format.Rate, w.NR*format.Lanes); err != nil {
		return err
	}
	if w.Scatters() {
		w.key = rng.NewKey(w.Seed, env.Trial().Index, env.Name())
	}
	if w.FadeFrames = max(1, w.FadeFrames); !w.Changes() {
		env.Unused("fade_frames", "on a channel that never changes")
	}
	var stretch int64
	if w.EachFrame {
		stretch = 1
	}
	Shuffle(env, &w.model, w.Seed, stretch)
	if w.model.Normals() > 0 {
		w.model.Steered = w.Steered
	}
	if _, w.framed = graph.Attr[stream.Framing](format); !w.framed && w.EachFrame && w.Changes() && w.Shift == 0 {
		env.Notef("the stream marks no frames, so the whole run sees one fade; a block of type channel can draw more, with coherence")
	}
	w.narrow = Narrow(env)
	w.correlators, w.name = correlatorsOf(env), env.Name()
	w.noteStaleFeedback(env, format)
	if w.EachFrame && w.Changes() {
		NoteAbruptFrames(env, format, "fade")
	}
	format.Lanes = w.NR
	w.Out.SetFormat(format)
	return nil
}

// Scatters reports, after Setup, whether any path is random.
func (w *Waveform) Scatters() bool { return w.model.Sigma > 0 || w.paths.fades > 1 }

// Changes reports, after Setup, whether one fade differs from the next.
func (w *Waveform) Changes() bool { return w.Scatters() || w.model.Draws() > 1 }

// PlainRayleigh reports, after Setup, whether the channel is flat and still,
// with independent CN(0, 1) gains.
func (w *Waveform) PlainRayleigh() bool {
	return IndependentRayleigh(w.fades()) && w.Shift == 0 && len(w.Multipath.Taps) == 0 && w.paths.fades == 1
}

// Memoryless reports, after Setup, whether no frame's fade bears on the next.
func (w *Waveform) Memoryless() bool {
	return !w.Changes() || w.EachFrame && w.framed && w.FadeFrames == 1
}

// FadeSize serves a block's method of that name.
func (w *Waveform) FadeSize() (nr, nt, normals int, err error) {
	switch normals = w.model.Normals(); {
	case normals == 0:
		err = errors.New("the gains of its first path never change")
	case !w.EachFrame || !w.framed || w.FadeFrames > 1:
		err = errors.New("it does not draw a fade for each frame")
	}
	return w.model.NR, w.model.NT, normals, err
}

// NewShaper serves a block's method of that name.
func (w *Waveform) NewShaper() func(gains []complex64, normals []float32) {
	shape := (&SymbolGains{Model: w.correlated(w.model)}).NewShaper()
	return func(gains []complex64, normals []float32) {
		shape(gains, normals)
		dsp.Scale(gains, gains, w.paths.amplitudes[0])
	}
}

// KeepsBand serves a block's method of that name. Gains that change between frames
// do so in silence.
func (w *Waveform) KeepsBand() bool {
	const slightShift = 1e-3 // cycles per sample
	return w.Shift <= slightShift && (w.Coherence == 0 || !w.Changes())
}

// correlator is a block next to a channel that leaves it to the channel to
// correlate its scatter. It knows its answer once it has been set up.
type correlator interface {
	ScatterCorrelation(channel string) (txRho, rxRho float64)
}

func correlatorsOf(env *graph.Env) (all []correlator) {
	env.Nearest(func(b graph.Block) bool {
		if c, is := b.(correlator); is {
			all = append(all, c)
		}
		return false // to see every block
	})
	return all
}

// fades returns the parameters with the correlation that other blocks ask for.
func (w *Waveform) fades() Fades {
	fades := w.Fades
	for _, c := range w.correlators {
		txRho, rxRho := c.ScatterCorrelation(w.name)
		fades.TxRho, fades.RxRho = cmp.Or(fades.TxRho, txRho), cmp.Or(fades.RxRho, rxRho)
	}
	return fades
}

// correlated gives a model the correlation of the antennas, if they have scatter.
func (w *Waveform) correlated(model fading.Model) fading.Model {
	if Scatters(w.Fades.Fading) {
		fades := w.fades()
		model.TxRho, model.RxRho = fades.TxRho, fades.RxRho
	}
	return model
}

// Run is the block's Run. It passes on every tag but those of frames, which a
// receiver must find by itself.
func (w *Waveform) Run() error {
	line := NewDelayLine(w.In, w.paths.delays, w.narrow)
	line.InOrder = w.Shift > 0 && w.Scatters()
	// The fades that a chunk overlaps: where each began, and its number.
	fades := []graph.Tag{{}}
	var frames int64
	findFades := func(c *chunk) []graph.Tag {
		fades = append(fades[:0], fades[len(fades)-1])
		begin := func(offset int64) {
			fades = append(fades, graph.Tag{Offset: offset, Value: fades[len(fades)-1].Value + 1})
		}
		for _, tag := range c.Tags {
			if !w.EachFrame || !isFrame(tag) {
				continue
			}
			if frames%w.FadeFrames == 0 {
				begin(tag.Offset)
			}
			frames++
		}
		for w.Coherence > 0 && c.End()-fades[len(fades)-1].Offset > w.Coherence {
			begin(fades[len(fades)-1].Offset + w.Coherence)
		}
		c.Tags = slices.DeleteFunc(c.Tags, isFrame)
		return fades
	}
	return line.Stream(w.Out, findFades, func() fill { return newMixer(w, line).fill })
}

func isFrame(tag graph.Tag) bool { return tag.Key == stream.TagFrame }
