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
	// All models are tried in one search in trialEvery.
	trialEvery = 16
	// By these factors, the predictions of the phase may miss by more than they should.
	mildSurprise, greatSurprise = 1.25, 3
	// A glance reads at least glanceRows for each transmit antenna, and one row in widestStride.
	glanceRows, widestStride = 80, 8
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
	// A glance reads one payload row in glanceStride.
	glanceStride, searches int
	attempt                // the likeliest of the latest frame

	// The frame at hand. carrierVariance is what the anchor leaves of the offset.
	symbols         [][]complex64
	gains           [][]complex128
	precisions      []float64
	carrierVariance float64
	rowInformation  float64 // what a payload row tells of the phase, if its symbol is known

	// What the latest pass found. expected is the mean of what each antenna sent in
	// the payload rows that were read.
	steps    []phaseStep
	expected [][]complex64
	parts    [payloadParts]partSums
	pass

	r      []complex128
	phasor []complex64
}

// partSums is of the payload rows that a pass has read in one part of a frame.
type partSums struct {
	rows float64
	// The energy that went into each beam, and that came to each receive antenna.
	sent, received []float64
}

// pass sums up one walk through a frame.
type pass struct {
	stride, skipped int // skipped counts the payload rows since the latest that was read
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
// It is low at a low SNR, and where the phase has been lost.
func (p *pass) reliability() float64 {
	return 1 - p.missing/(p.information+math.SmallestNonzeroFloat64)
}

// usefulShare is reliability for the filter. Near 0, the slopes give the steadier estimate.
func (p *pass) usefulShare() float64 {
	const least = 0.01
	return min(1, max(p.reliability(), p.slopes/(p.information+math.SmallestNonzeroFloat64), least))
}

// surprised reports whether the phase was more restless than the model allows.
func (p *pass) surprised(factor float64) bool {
	return p.surprise > factor*p.measurements+4*math.Sqrt(2*p.measurements)
}

func newCarrierFollower(plan frame.Plan, known []beam, anchor span, set symbolSet, antennas int) *carrierFollower {
	f := &carrierFollower{
		plan: plan, known: known, anchor: anchor, posterior: newPosterior(set, antennas),
		expected:     dsp.Lanes[complex64](len(plan.Symbols), plan.Len()),
		glanceStride: max(1, min(widestStride, len(plan.Rows(frame.Payload))/(glanceRows*len(plan.Symbols)))),
		gains:        dsp.Lanes[complex128](len(plan.Symbols), antennas), r: make([]complex128, antennas), phasor: make([]complex64, plan.Len()),
	}
	for j := range f.parts {
		f.parts[j] = partSums{sent: make([]float64, len(set.beams)), received: make([]float64, antennas)}
	}
	return f
}

// begin takes a frame, with the gains of its anchor.
func (f *carrierFollower) begin(symbols [][]complex64, gains [][]complex128, precisions []float64, carrierVariance float64) {
	f.symbols, f.precisions, f.carrierVariance = symbols, precisions, carrierVariance
	for n := range gains {
		copy(f.gains[n], gains[n])
	}
	f.posterior.setChannel(gains, precisions)
	f.rowInformation = 0
	for _, power := range f.posterior.powers {
		f.rowInformation += 2 * power / float64(len(f.posterior.powers))
	}
}

// attempt is a model, and a start from carrierStarts or 0.
type attempt struct {
	model int
	start float64
}

// wandering reports whether the latest frame had phase noise.
func (f *carrierFollower) wandering() bool { return phaseModels[f.model].wander > 0 }

// glance makes a pass that reads only some of the payload, and reports whether that
// is enough: the carrier is steady, and the decisions are reliable.
func (f *carrierFollower) glance() bool {
	const reliable = 0.95
	if f.glanceStride == 1 || f.wandering() {
		return false
	}
	f.attempt = attempt{model: f.model}
	f.walk(f.attempt, f.glanceStride)
	return f.reliability() > reliable && !f.surprised(mildSurprise)
}

// search leaves the likeliest pass over the whole payload. Other starts are tried only
// where decisions are unreliable, and other models on a surprise, or now and then.
func (f *carrierFollower) search() {
	var best, latest attempt
	most := math.Inf(-1)
	try := func(a attempt) {
		f.walk(a, 1)
		if fit := f.payloadFit + f.knownFit - modelPenalty*float64(a.model) - a.start*a.start/2; fit > most {
			best, most = a, fit
		}
		latest = a
	}
	try(attempt{model: f.model})
	trial := f.surprised(mildSurprise) || f.searches%trialEvery == 0
	if f.surprised(greatSurprise) || f.reliability() < safeReliability {
		for _, start := range carrierStarts {
			try(attempt{f.model, start})
		}
	}
	if start := best.start; trial {
		for model := range phaseModels {
			if model != f.model {
				try(attempt{model, start})
			}
		}
	}
	if latest != best {
		f.walk(best, 1)
	}
	f.attempt = best
	f.searches++
}

// repeat makes the likeliest pass again, with other gains.
func (f *carrierFollower) repeat(gains [][]complex128) {
	f.begin(f.symbols, gains, f.precisions, f.carrierVariance)
	f.walk(f.attempt, 1)
}

// walk makes one pass, which reads all known rows, and one payload row in stride.
func (f *carrierFollower) walk(a attempt, stride int) {
	model, rows := phaseModels[a.model], f.plan.Len()
	length := model.step * min(2, stride)
	// A large offset must not turn one step by more than this many radians.
	const safeTurn = 0.08
	if safe := safeTurn / math.Sqrt(f.carrierVariance); safe < float64(length) {
		length = max(1, int(safe))
	}
	f.steps, f.pass = f.steps[:0], pass{stride: stride}
	for from := 0; from < rows; from += length {
		f.steps = append(f.steps, phaseStep{span: span{from, min(from+length, rows)}})
	}
	for _, lane := range f.expected {
		clear(lane)
	}
	for j := range f.parts {
		f.parts[j].rows = 0
		clear(f.parts[j].sent)
		clear(f.parts[j].received)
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
	// No row is skipped until the phase is known better than one row shows it.
	const settled = 0.3
	skipping := state.value*f.rowInformation < settled
	for k := step.from; k < step.to; k, back = k+1, back*turn {
		payload := f.plan.Roles[k] == frame.Payload
		if !payload && f.known[k] == nil || payload && skipping && f.skips() {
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
	useful := sums.known + f.usefulShare()*sums.payload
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

// skips reports whether to leave out the next payload row.
func (p *pass) skips() bool {
	if p.skipped++; p.skipped < p.stride {
		return true
	}
	p.skipped = 0
	return false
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
	p, part := f.posterior, &f.parts[f.partOf(k)]
	best, odds := p.weigh(f.r)
	if math.IsNaN(best - best) {
		return 1
	}
	for i, r := range f.r {
		part.received[i] += dsp.Norm(r)
	}
	part.rows++
	var inner complex128
	var energy, squares float64
	for _, g := range p.likely {
		probability := g.odds / odds
		point, sent := dsp.Times(probability, g.point), probability*dsp.Norm(g.point)
		own := dsp.MulConj(p.inners[g.beam], g.point)
		inner, squares, energy = inner+dsp.Times(probability, own), squares+probability*imag(own)*imag(own), energy+sent*p.powers[g.beam]
		part.sent[g.beam] += sent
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
