package propagation

import (
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/fading"
	"github.com/smflow/smflow/internal/phy/precoding"
)

// Each lane of an observation draws from the stream with its own number. These
// number the further families of streams.
const (
	ageingStreams = -1 - iota
	errorStreams
	feedbackStreams
	laterUseStreams
)

// SymbolGains draws the gains of a symbol-level channel, and what the receiver
// knows of them. Each goroutine needs a copy of its own, made before first use.
type SymbolGains struct {
	Model     fading.Model
	Key       rng.Key
	Coherence int64 // symbols in a fade
	// The receiver knows the gains at an Age, with an error of ErrorVariance. It
	// chooses a precoder of the Plan, if there is one, from gains older by FeedbackAge.
	Age, ErrorVariance, FeedbackAge float64
	Plan                            *precoding.Plan

	chooser *precoding.Chooser
	choices []int32
	scratch fading.Planes
	fades   [][]float32
}

// NoiseKey returns the stream for the noise in one lane of an observation. Those of
// later uses are kept apart from the gains', of which precoders may need more.
func (g *SymbolGains) NoiseKey(lane int) rng.Key {
	if lane < 2*g.Model.NR {
		return g.Key.Sub(lane)
	}
	return g.Key.Sub(laterUseStreams).Sub(lane)
}

// Exact reports whether the receiver knows the true gains.
func (g *SymbolGains) Exact() bool { return g.Age == 0 && g.ErrorVariance == 0 }

// True fills an observation's lanes of gains, for the symbols from offset on.
// With precoders they hold H·P.
func (g *SymbolGains) True(lanes [][]float32, offset int64) {
	first, fades := g.span(lanes, offset)
	if g.Plan == nil {
		g.draw(fades, first, 0, 0, 0)
	} else {
		gains := g.choose(first, len(fades[0]))
		if !g.Exact() || g.FeedbackAge > 0 {
			g.draw(gains, first, 0, 0, 0)
		}
		g.chooser.Apply(fades, gains, g.choices)
	}
	g.spread(lanes, offset)
}

// Known replaces what True has just put in the lanes by what the receiver knows.
func (g *SymbolGains) Known(lanes [][]float32, offset int64) {
	if g.Exact() {
		return
	}
	first, fades := g.span(lanes, offset)
	if g.Plan == nil {
		g.draw(fades, first, g.Age, 0, g.ErrorVariance)
	} else {
		gains := g.scratch.Of(2*g.Model.NR*g.Model.NT, len(fades[0]))
		g.draw(gains, first, g.Age, 0, g.ErrorVariance)
		g.chooser.Apply(fades, gains, g.choices)
	}
	g.spread(lanes, offset)
}

// choose sets the choices for count fades, and returns the gains that it went by.
func (g *SymbolGains) choose(first int64, count int) [][]float32 {
	if g.chooser == nil {
		g.chooser = g.Plan.NewChooser()
	}
	gains := g.scratch.Of(2*g.Model.NR*g.Model.NT, count)
	g.draw(gains, first, g.Age, g.FeedbackAge, g.ErrorVariance)
	g.choices = append(g.choices[:0], make([]int32, count)...)
	g.chooser.Choose(g.choices, gains)
	return gains
}

// span returns the first fade that the lanes touch, and the start of each lane,
// with room for a value for each such fade.
func (g *SymbolGains) span(lanes [][]float32, offset int64) (first int64, fades [][]float32) {
	first = offset / g.Coherence
	count := (offset+int64(len(lanes[0]))-1)/g.Coherence - first + 1
	g.fades = g.fades[:0]
	for _, lane := range lanes {
		g.fades = append(g.fades, lane[:count])
	}
	return first, g.fades
}

// spread gives each symbol the value of its fade. It works backwards, so that no
// fade is overwritten before it is used.
func (g *SymbolGains) spread(lanes [][]float32, offset int64) {
	length := int64(len(lanes[0]))
	first, last := offset/g.Coherence, (offset+length-1)/g.Coherence
	for _, lane := range lanes {
		for fade := last; g.Coherence > 1 && fade >= first; fade-- {
			dsp.Fill(lane[max(fade*g.Coherence-offset, 0):min((fade+1)*g.Coherence-offset, length)], lane[fade-first])
		}
	}
}

// draw fills the planes with the fades from first on, as they were age + further
// earlier, and with an error.
func (g *SymbolGains) draw(planes [][]float32, first int64, age, further, errorVariance float64) {
	sigma := g.Model.Sigma
	kept, shared, own := ageing(age, further)
	if sigma > 0 && g.Model.Steered != nil {
		g.Model.SteeredScatter(planes, first, sigma*float32(kept))
	}
	for p, plane := range planes {
		switch {
		case sigma == 0:
			clear(plane)
			continue
		case g.Model.Steered == nil:
			g.Key.Sub(2*g.Model.NR+p).Normal(plane, uint64(first), sigma*float32(kept))
		}
		if age > 0 {
			g.Key.Sub(ageingStreams).Sub(p).AddNormal(plane, uint64(first), sigma*float32(shared))
		}
		if further > 0 {
			g.Key.Sub(feedbackStreams).Sub(p).AddNormal(plane, uint64(first), sigma*float32(own))
		}
	}
	g.Model.Shape(planes, first)
	for p := 0; p < len(planes) && errorVariance > 0; p++ {
		g.Key.Sub(errorStreams).Sub(p).AddNormal(planes[p], uint64(first), float32(math.Sqrt(errorVariance/2)))
	}
}

// ageing gives the scatter at age + further as a sum of three independent parts:
// the present scatter, what is new in that at age, and a part of its own. Any two
// of the three times then have Clarke's correlation.
func ageing(age, further float64) (kept, shared, own float64) {
	correlation := func(lag float64) float64 { return math.J0(2 * math.Pi * lag) }
	kept, atAge := correlation(age+further), correlation(age)
	rest, newAtAge := math.Sqrt(1-kept*kept), math.Sqrt(1-atAge*atAge)
	if further == 0 {
		return kept, rest, 0
	}
	if newAtAge > 0 {
		shared = max(-rest, min(rest, (correlation(further)-kept*atAge)/newAtAge))
	}
	return kept, shared, math.Sqrt(rest*rest - shared*shared)
}

// NewShaper returns a function that turns the normals of some fades into their
// matrices. It chooses each precoder from the true gains.
func (g *SymbolGains) NewShaper() func(gains []complex64, normals []float32) {
	exact := SymbolGains{Model: g.Model, Coherence: 1, Plan: g.Plan}
	var scratch fading.Planes
	return func(gains []complex64, normals []float32) {
		count := len(normals) / exact.Model.Normals()
		if count == 0 {
			return
		}
		exact.Model.Steered, exact.Model.FirstSteered = normals, 0
		planes := scratch.Of(2*exact.Model.NR*g.NT(), count)
		exact.True(planes, 0)
		fading.Matrices(gains, planes, exact.Model.NR)
	}
}

// NT returns the number of antennas that the detector sees.
func (g *SymbolGains) NT() int {
	if g.Plan != nil {
		return g.Plan.NT
	}
	return g.Model.NT
}
