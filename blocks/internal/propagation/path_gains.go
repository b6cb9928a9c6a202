package propagation

import (
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/fading"
)

// pathGains holds a matrix for each path, as time goes on.
type pathGains struct {
	fade, segment int64
	// In motion, the gains go from now to next along a segment.
	now, next, change []complex64
	motion            *fading.Jakes

	key        rng.Key
	amplitudes []complex64
	scatter    []complex64   // CN(0, 1), a matrix for each path that fades on its own
	model      *fading.Model // of the first path
	// lead is how many fades come before the one that takes the model's first draw.
	lead  int64
	first shaper
	echo  shaper
}

type shaper struct {
	scale complex64 // of CN(0, 1) scatter
	shape func(matrix []complex64, fade int64)
}

func newPathGains(w *Waveform) *pathGains {
	// Only the first path can have a line of sight. Echoes are Rayleigh, with a
	// power relative to the first's.
	echo := w.correlated(fading.Model{NR: w.model.NR, NT: w.model.NT, Sigma: math.Sqrt2 / 2})
	first := w.correlated(w.model)
	if !Scatters(w.Fades.Fading) && w.paths.fades > 1 {
		echo.Sigma *= float32(math.Sqrt(meanPower(first.Steady)))
	}
	newShaper := func(m *fading.Model) shaper { return shaper{complex(m.Sigma/(math.Sqrt2/2), 0), m.MatrixShaper()} }
	size := first.NR * first.NT
	g := &pathGains{
		now: make([]complex64, size*len(w.paths.amplitudes)), next: make([]complex64, size*len(w.paths.amplitudes)),
		change: make([]complex64, size*len(w.paths.amplitudes)), key: w.key, amplitudes: w.paths.amplitudes,
		scatter: make([]complex64, size*w.paths.fades), first: newShaper(&first), echo: newShaper(&echo), model: &first,
	}
	// What comes before the first frame has a fade of its own. A sweep shuffles the draws anyway.
	if w.EachFrame && (first.Stretch == 0 || first.Steered != nil) {
		g.lead = 1
	}
	if w.Shift > 0 && w.Scatters() {
		g.motion = fading.NewJakes(len(g.scatter), w.Shift)
	}
	g.start(0)
	return g
}

// seek moves to a segment of a fade, but never back within one.
func (g *pathGains) seek(fade, segment int64) {
	if fade != g.fade {
		g.start(fade)
	}
	for ; g.segment < segment; g.segment++ {
		g.advance()
	}
}

// start begins the independent fade with that number.
func (g *pathGains) start(fade int64) {
	g.fade, g.segment = fade, 0
	// Echoes have a stream of their own, so that adding them changes no first path.
	size := len(g.now) / len(g.amplitudes)
	first, echoes := dsp.Floats(g.scatter[:size]), dsp.Floats(g.scatter[size:])
	g.key.Normal(first, uint64(fade)*uint64(len(first)), math.Sqrt2/2)
	if g.model.Steered != nil && g.model.Sigma > 0 {
		for j, normal := range g.model.Steering(g.draw()) {
			first[j] = normal * (math.Sqrt2 / 2)
		}
	}
	g.key.Sub(-1).Normal(echoes, uint64(fade)*uint64(len(echoes)), math.Sqrt2/2)
	if g.motion == nil {
		g.shape(g.now)
		return
	}
	g.shape(g.next)
	g.motion.Start(g.key.Sub(int(fade)), g.scatter)
	g.advance()
}

// draw returns the model's number for the present fade.
func (g *pathGains) draw() int64 { return max(0, g.fade-g.lead) }

// advance moves on to the next segment.
func (g *pathGains) advance() {
	g.now, g.next = g.next, g.now
	g.motion.Advance(g.scatter)
	g.shape(g.next)
	for j := range g.change {
		g.change[j] = g.next[j] - g.now[j]
	}
}

func (g *pathGains) shape(gains []complex64) {
	size := len(gains) / len(g.amplitudes)
	for path, amplitude := range g.amplitudes {
		from, s := path*size%len(g.scatter), g.first
		if from > 0 {
			s = g.echo
		}
		matrix := gains[path*size:][:size]
		dsp.Scale(matrix, g.scatter[from:], s.scale)
		s.shape(matrix, g.draw())
		dsp.Scale(matrix, matrix, amplitude)
	}
}
