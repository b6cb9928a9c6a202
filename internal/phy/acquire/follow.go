package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// phaseModel says how restless a carrier is.
type phaseModel struct {
	// The variance that the phase gains in a symbol, and that the frequency does.
	wander, drift float64
	// step is how many symbols share one measurement of the phase.
	step int
}

// phaseModels run from locked oscillators, through the Doppler of a satellite, to
// a linewidth of 0.16 % of the symbol rate.
var phaseModels = []phaseModel{{0, 1e-11, 16}, {0, 1e-9, 16}, {1e-5, 1e-9, 16}, {1e-4, 1e-8, 16}, {1e-3, 1e-8, 4}, {1e-2, 1e-8, 1}}

const (
	// widestCarrier, in radians a symbol, bounds the offset that a sync block leaves.
	widestCarrier = 0.1
	// unknownPhase is the variance of a phase of which nothing is known.
	unknownPhase = 10
	// All models are tried on the first frames, and then on one in trialEvery.
	trialFrames, trialEvery = 2, 64
	// modelPenalty is the log-likelihood that each more restless model must add.
	modelPenalty = 3
	// Below this reliability, the filter may not pull in a carrier offset by itself.
	safeReliability = 0.7
	// payloadParts is into how many stretches a frame is cut, to see its gains move.
	payloadParts = 4
)

// carrierStarts are the offsets from which a search starts, in standard deviations
// of the one that the known rows leave. Each has to pull in only half a spacing.
var carrierStarts = []float64{0.75, -0.75, 1.5, -1.5, 2.25, -2.25, 3, -3}

// span is the rows from one up to another.
type span struct{ from, to int }

// carrierFollower follows the phase that all paths share through a frame whose known
// rows do not fix it. A Kalman filter walks outwards from the anchor, the rows that
// gave the gains, and measures the phase against known symbols and soft decisions.
// A smoother then lets each step profit from those after it.
type carrierFollower struct {
	plan      frame.Plan
	known     []beam
	anchor    span
	posterior *posterior
	frames    int
	attempt   // the likeliest of the latest frame

	// The frame at hand. carrierVariance is what the anchor leaves of the offset.
	symbols         [][]complex64
	gains           [][]complex128
	precisions      []float64
	carrierVariance float64

	// What the latest pass found. expected is the mean of what each antenna sent in
	// the payload, and energies is how much went into each beam, in each part.
	steps    []phaseStep
	expected [][]complex64
	energies [][]float64
	pass

	r      []complex128
	phasor []complex64
}

// pass sums up one walk through a frame.
type pass struct {
	// The log-likelihoods of the payload and of the known rows, at the phases that were
	// predicted for them. Slipped or lost phases cannot flatter these.
	payloadFit, knownFit float64
	// What the payload would tell of the phase if its symbols were known, what doubt about
	// them takes from that, and the squared slopes of their log-likelihoods.
	information, missing, slopes float64
	// surprise sums the squared errors of the predictions, each over its variance.
	surprise, measurements float64
}

// reliability is the share of the information on the phase that soft decisions keep.
// Of two estimates, the first is the steadier at a high SNR, and the second at a low one.
func (p *pass) reliability() float64 {
	const least = 0.01
	if !(p.information > 0) {
		return 1
	}
	return min(1, max(1-p.missing/p.information, p.slopes/p.information, least))
}

// surprised reports whether the phase was more restless than the model allows.
func (p *pass) surprised() bool {
	const slack = 1.25
	return p.surprise > slack*p.measurements+4*math.Sqrt(2*p.measurements)
}

func newCarrierFollower(plan frame.Plan, known []beam, anchor span, set symbolSet, antennas int) *carrierFollower {
	return &carrierFollower{
		plan: plan, known: known, anchor: anchor, posterior: newPosterior(set, antennas),
		expected: dsp.Lanes[complex64](len(plan.Symbols), plan.Len()), energies: dsp.Lanes[float64](payloadParts, len(set.beams)),
		gains: dsp.Lanes[complex128](len(plan.Symbols), antennas), r: make([]complex128, antennas), phasor: make([]complex64, plan.Len()),
	}
}

// begin takes a frame, with the gains of its anchor.
func (f *carrierFollower) begin(symbols [][]complex64, gains [][]complex128, precisions []float64, carrierVariance float64) {
	f.symbols, f.precisions, f.carrierVariance = symbols, precisions, carrierVariance
	for n := range gains {
		copy(f.gains[n], gains[n])
	}
	f.posterior.setChannel(gains, precisions)
}

// attempt is a model, and a start from carrierStarts or 0.
type attempt struct {
	model int
	start float64
}

// search leaves the likeliest pass. Usually that takes one: other starts are tried
// only where decisions are unreliable, and other models now and then, or on a surprise.
func (f *carrierFollower) search() {
	var best, latest attempt
	most := math.Inf(-1)
	try := func(a attempt) {
		f.walk(a)
		if fit := f.payloadFit + f.knownFit - modelPenalty*float64(a.model) - a.start*a.start/2; fit > most {
			best, most = a, fit
		}
		latest = a
	}
	try(attempt{model: f.model})
	trial := f.frames < trialFrames || f.frames%trialEvery == 0
	if surprised := f.surprised(); surprised || f.reliability() < safeReliability {
		for _, start := range carrierStarts {
			try(attempt{f.model, start})
		}
		trial = trial || surprised
	}
	if start := best.start; trial {
		for model := range phaseModels {
			try(attempt{model, start})
		}
	}
	if latest != best {
		f.walk(best)
	}
	f.attempt = best
	f.frames++
}

// repeat makes the likeliest pass again, with other gains.
func (f *carrierFollower) repeat(gains [][]complex128) {
	f.begin(f.symbols, gains, f.precisions, f.carrierVariance)
	f.walk(f.attempt)
}

// walk makes one pass.
func (f *carrierFollower) walk(a attempt) {
	model, rows := phaseModels[a.model], f.plan.Len()
	// A short anchor leaves a large offset, which turns a long step too far.
	length := max(1, min(model.step, (f.anchor.to-f.anchor.from)/4))
	f.steps, f.pass = f.steps[:0], pass{}
	for from := 0; from < rows; from += length {
		f.steps = append(f.steps, phaseStep{span: span{from, min(from+length, rows)}})
	}
	for _, lane := range f.expected {
		clear(lane)
	}
	for _, part := range f.energies {
		clear(part)
	}

	first := f.anchor.from / length
	last := max(first, f.anchor.to/length-1)
	state := newPhaseState(model, f.steps[first].time(), f.carrierVariance)
	var opening phaseState
	for j := first; j <= last; j++ {
		if f.measure(&f.steps[j], &state); opening.value == 0 && f.steps[j].information > 0 {
			opening = state
		}
	}
	// The gains have absorbed the phases at which their antennas sent, so the anchor
	// seems to fix the offset better than it does.
	offset, variance := a.start*math.Sqrt(f.carrierVariance), f.carrierVariance
	if a.start != 0 {
		variance /= 4
	}
	middle := float64(f.anchor.from+f.anchor.to-1) / 2
	state.restart(offset, variance, middle)
	for j := last + 1; j < len(f.steps); j++ {
		f.measure(&f.steps[j], &state)
	}
	opening.restart(offset, variance, middle)
	for j := first - 1; j >= 0; j-- {
		f.measure(&f.steps[j], &opening)
	}
}

// stepSums is what the rows of one step show, with c the signal that is expected and
// all energies over the noise.
type stepSums struct {
	turn               complex128 // 2·cᴴr
	known, payload     float64    // ‖c‖²
	received, measured float64    // ‖r‖², and the number of rows
}

// measure finds a step's phase, starting from what state predicts, and corrects state.
func (f *carrierFollower) measure(step *phaseStep, state *phaseState) {
	state.moveTo(step.time())
	back, turn := cmplx.Rect(1, state.carrier*(step.time()-float64(step.from))-state.phase), cmplx.Rect(1, -state.carrier)
	var sums stepSums
	odds := 1.0
	for k := step.from; k < step.to; k, back = k+1, back*turn {
		payload := f.plan.Roles[k] == frame.Payload
		if !payload && f.known[k] == nil {
			continue
		}
		readRow(f.r, f.symbols, k, back)
		if payload {
			odds *= f.addPayload(&sums, k)
		} else {
			f.addKnown(&sums, f.known[k])
		}
		for i, r := range f.r {
			sums.received += f.precisions[i] * dsp.Norm(r)
		}
		sums.measured++
	}
	f.payloadFit += math.Log(odds)

	// Doubtful decisions follow the predicted phase, and show only part of its error.
	useful := sums.known + f.reliability()*sums.payload
	miss := cmplx.Phase(sums.turn) * (sums.known + sums.payload) / useful
	// A step that fits at no phase, as under a burst of interference, counts for less.
	const tolerableMisfit = 2
	misfit := (sums.received + sums.known + sums.payload - math.Sqrt(dsp.Norm(sums.turn))) / (sums.measured * float64(len(f.r)))
	information := 2 * useful / max(1, misfit/tolerableMisfit)
	if !(information > 0) || math.IsNaN(miss) {
		return
	}
	step.phase, step.information = state.phase+miss, information
	f.surprise, f.measurements = f.surprise+miss*miss/(state.value+1/information), f.measurements+1
	state.correct(miss, information)
}

func (f *carrierFollower) addKnown(sums *stepSums, sent beam) {
	for i, r := range f.r {
		signal := sent.gain(f.gains, i)
		inner, energy := dsp.Times(2*f.precisions[i], dsp.MulConj(r, signal)), f.precisions[i]*dsp.Norm(signal)
		sums.turn, sums.known, f.knownFit = sums.turn+inner, sums.known+energy, f.knownFit+real(inner)-energy
	}
}

// addPayload takes in row k, and returns the sum of its odds, whose logarithm is
// still to be added to payloadFit.
func (f *carrierFollower) addPayload(sums *stepSums, k int) (odds float64) {
	p, energies := f.posterior, f.energies[f.partOf(k)]
	best, odds := p.weigh(f.r)
	if math.IsNaN(best - best) {
		return 1
	}
	var inner complex128
	var energy, squares float64
	for _, g := range p.likely {
		probability := g.odds / odds
		point, sent := dsp.Times(probability, g.point), probability*dsp.Norm(g.point)
		own := dsp.MulConj(p.inners[g.beam], g.point)
		inner, squares, energy = inner+dsp.Times(probability, own), squares+probability*imag(own)*imag(own), energy+sent*p.powers[g.beam]
		energies[g.beam] += sent
		for _, t := range p.beams[g.beam] {
			f.expected[t.antenna][k] += complex64(t.weight * point)
		}
	}
	sums.turn, sums.payload = sums.turn+inner, sums.payload+energy
	slope := imag(inner) * imag(inner)
	f.payloadFit, f.information, f.missing, f.slopes = f.payloadFit+best, f.information+2*energy, f.missing+squares-slope, f.slopes+slope
	return odds
}

func (f *carrierFollower) partOf(row int) int { return row * payloadParts / len(f.known) }

func (f *carrierFollower) part(j int) span {
	start := func(j int) int { return (j*len(f.known) + payloadParts - 1) / payloadParts }
	return span{start(j), start(j + 1)}
}

// derotate fills dst with the frame at hand, less the phase of the latest pass.
func (f *carrierFollower) derotate(dst [][]complex64) {
	smoothPhases(f.steps, phaseModels[f.model])
	for j := range f.steps {
		step := &f.steps[j]
		back := cmplx.Rect(1, step.smooth.carrier*(step.time()-float64(step.from))-step.smooth.phase)
		turn := cmplx.Rect(1, -step.smooth.carrier)
		for k := step.from; k < step.to; k, back = k+1, back*turn {
			f.phasor[k] = complex64(back)
		}
	}
	for i, lane := range dst {
		dsp.Mul(lane, f.symbols[i], f.phasor)
	}
}
