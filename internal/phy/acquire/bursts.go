package acquire

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// A stretch is loud if it holds [faults.LoudFactor] times the frame's quiet level, and
	// loudShare of the signal more. Noise does that less than once in 100,000 times.
	loudShare = 3e-3
	// probeRows is how many rows a stretch is judged on. More antennas do not make up
	// for fewer rows, since an echo is the same at all of them.
	probeRows = 16
	// probeSpacing is the rows from one stretch of the payload to the next.
	probeSpacing = 64
	// The first watchedFrames are looked at, and as many after each burst. Otherwise
	// one frame in watchEvery is.
	watchedFrames, watchEvery = 128, 16
)

// burstWatch looks for interference that comes and goes within a frame. The noise of
// the known rows does not show that: a burst either misses them, or passes for noise.
type burstWatch struct {
	faults.Bursts
	stretches []stretch
	sizes     []float64 // the distinct magnitudes of the points
	posterior *posterior
	// spacing thins the frames out for an alphabet that is costly to search.
	spacing, watchUntil int

	precisions, levels []float64
	r                  []complex128
}

// stretch is some rows that are close together, and all silent or all payload.
type stretch struct {
	rows   []int
	silent bool
	level  float64 // what the signal does not explain, over the frame's noise
}

func newBurstWatch(plan frame.Plan, set symbolSet, antennas int) *burstWatch {
	const cheapBeams = 16
	w := &burstWatch{
		posterior: newPosterior(set, antennas), spacing: max(1, len(set.beams)/cheapBeams),
		precisions: make([]float64, antennas), r: make([]complex128, antennas),
	}
	for _, point := range set.points {
		w.sizes = append(w.sizes, float64(float32(cmplx.Abs(point))))
	}
	slices.Sort(w.sizes)
	w.sizes = slices.Compact(w.sizes)

	var silent []int
	for k := range plan.Len() {
		if plan.Silent(k) {
			silent = append(silent, k)
		}
	}
	perStretch := probeRows
	if antennas == 1 { // a payload row then loses half of its noise to the unknown phase
		perStretch *= 2
	}
	for rows := range slices.Chunk(plan.Rows(frame.Payload), probeSpacing) {
		if len(rows) >= perStretch {
			w.stretches = append(w.stretches, stretch{rows: rows[:perStretch]})
		}
	}
	for rows := range slices.Chunk(silent, probeRows) {
		if len(rows) == probeRows {
			w.stretches = append(w.stretches, stretch{rows: rows, silent: true})
		}
	}
	slices.SortFunc(w.stretches, func(a, b stretch) int { return a.rows[0] - b.rows[0] })
	return w
}

// watchBursts looks at the latest frame, if that is due. afterLoss says that the one
// before it is missing.
func (e *Estimator) watchBursts(afterLoss bool) {
	w, every := e.bursts, watchEvery
	if e.frames < w.watchUntil {
		every = 1
	}
	if e.frames%(every*w.spacing) != 0 || !(e.Noise > 0) {
		return
	}
	e.setPrecisions(w.precisions)
	w.posterior.setChannel(e.Gains, w.precisions)
	// The frame's noise is too high if a burst hit its known rows. Another silent stretch may then show less.
	const margin = 1.5
	quiet := 1.0
	for j := range w.stretches {
		if s := &w.stretches[j]; s.silent {
			s.level = w.silentLevel(e.symbols, s.rows)
			quiet = min(quiet, margin*s.level)
		}
	}
	w.AddQuiet(quiet*e.Noise, e.Power)
	w.levels = w.levels[:0]
	for j := range w.stretches {
		switch s := &w.stretches[j]; {
		case s.silent:
		case e.tracked: // the payload also misfits wherever the gains were hard to follow
			s.level = math.NaN()
		default:
			// A quarter of the rows is enough to clear most stretches.
			if s.level = w.payloadLevel(e.symbols, s.rows[:len(s.rows)/4], e.blind); s.level > margin*quiet {
				s.level = w.payloadLevel(e.symbols, s.rows, e.blind)
			}
			w.levels = append(w.levels, s.level)
		}
	}
	if slices.Sort(w.levels); len(w.levels) > 0 { // distortion raises the whole payload
		quiet = max(quiet, w.levels[len(w.levels)/4])
	}
	if w.judge(quiet, e.Power/max(e.Noise, finestNoise*e.Power), afterLoss) {
		w.watchUntil = e.frames + watchedFrames
	}
}

func (w *burstWatch) energy() (sum float64) {
	for i, r := range w.r {
		sum += w.precisions[i] * dsp.Norm(r)
	}
	return sum
}

func (w *burstWatch) silentLevel(symbols [][]complex64, rows []int) (level float64) {
	for _, k := range rows {
		readRow(w.r, symbols, k, 1)
		level += w.energy()
	}
	return level / float64(len(rows)*len(w.r))
}

// payloadLevel is the distance to the nearest symbol at any phase, so that neither
// phase noise nor a carrier offset adds to it.
func (w *burstWatch) payloadLevel(symbols [][]complex64, rows []int, blind bool) (level float64) {
	for _, k := range rows {
		readRow(w.r, symbols, k, 1)
		w.posterior.project(w.r)
		least := math.Inf(1)
		for b, inner := range w.posterior.inners {
			along := math.Sqrt(dsp.Norm(inner))
			for _, size := range w.sizes {
				if cost := size * (size*w.posterior.powers[b] - along); cost < least {
					least = cost
				}
			}
		}
		level += w.energy() + least
	}
	values := float64(len(w.r)) - 0.5
	if blind { // a magnitude shows half of the noise, or all of it on a faint path
		values = 0.75 * float64(len(w.r))
	}
	return level / (float64(len(rows)) * values)
}

// judge pools the frame's stretches, and reports whether they held a burst. Loud payload
// counts only if quiet payload or loud silence follows: a channel that drifts misfits up to the end.
func (w *burstWatch) judge(quiet, signal float64, lost bool) (found bool) {
	var payload, silent, pending faults.Stretches
	for _, s := range w.stretches {
		if math.IsNaN(s.level) || math.IsInf(s.level, 0) {
			continue
		}
		loud := s.level > faults.LoudFactor*quiet && s.level > quiet+loudShare*signal
		kind := &payload
		if s.silent {
			kind = &silent
		}
		kind.Measured++
		switch excess := (s.level - quiet) / signal; {
		case loud && !s.silent:
			pending.Loud, pending.Power = pending.Loud+1, pending.Power+excess
			continue
		case loud:
			silent.Loud, silent.Power = silent.Loud+1, silent.Power+excess
		case s.silent:
			continue
		}
		payload.Loud, payload.Power, pending = payload.Loud+pending.Loud, payload.Power+pending.Power, faults.Stretches{}
	}
	w.Add(payload, silent, lost)
	return payload.Loud+silent.Loud > 0
}
