package acquire

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// ownFit estimates a user's frame. Its anchor gives first gains and the noise. With
// those, the carrier is followed through the frame and taken out. All known rows then
// give the gains, and soft decisions on the payload refine them.
type ownFit struct {
	*Estimator
	anchor   *anchor
	follower *carrierFollower
	// The equations of all known rows, of each part of the payload, of the whole
	// payload, and of the whole frame.
	known, data, all *gainFit
	parts            [payloadParts]*gainFit

	// What the frames so far have shown.
	paths       *faults.Paths
	scale       faults.Scale
	spill, tone faults.Impurity
	moving      ownMotion

	// Of the frame at hand: its symbols without the carrier or, if blind, without the
	// length that noise adds. The rest has a value for each receive antenna.
	steady             [][]complex64
	precisions, noises []float64
	powers             [][]float64
	noiseRatio         float64 // by which the payload corrects the noise
}

// NewOwnEstimator returns an estimator for a user's frames of IQ symbols, or of
// magnitudes if blind. An error is a clause that follows the frame's name.
func NewOwnEstimator(plan frame.Plan, alphabet sm.Alphabet, antennas int, blind bool) (*Estimator, error) {
	if blind {
		var err error
		if plan, err = magnitudePlan(plan, alphabet); err != nil {
			return nil, err
		}
	}
	e := newEstimator(plan, alphabet, antennas, blind)
	nt, beams := e.Alphabet.NT, knownBeams(plan)
	o := &ownFit{
		Estimator: e, anchor: newAnchor(plan, beams, antennas),
		known: newGainFit(nt, antennas), data: newGainFit(nt, antennas), all: newGainFit(nt, antennas),
		steady: dsp.Lanes[complex64](antennas, plan.Len()), powers: dsp.Lanes[float64](nt, antennas),
		precisions: make([]float64, antennas), noises: make([]float64, antennas),
	}
	o.follower = newCarrierFollower(plan, beams, o.anchor.span, e.set, antennas)
	for _, b := range beams {
		o.known.addBeam(b, 1)
	}
	for j := range o.parts {
		o.parts[j] = newGainFit(nt, antennas)
	}
	// Decisions that are in doubt are taken to be worth half as much as known symbols.
	o.known.invert()
	e.fit, e.gainError = o, 1/(1/o.known.gainError()+float64(len(plan.Rows(frame.Payload)))/float64(2*nt))
	o.restart()
	return e, nil
}

func (o *ownFit) restart() {
	o.paths, o.moving = faults.NewPaths(o.Alphabet, len(o.noises)), newOwnMotion(o.Alphabet.NT, len(o.noises))
	o.scale, o.spill, o.tone = faults.Scale{}, faults.Impurity{}, faults.Impurity{}
}

func (o *ownFit) faults(symbolRate float64) []faults.Fault {
	impure := o.spill.AsEchoes()
	if impure == nil { // echoes that wrong decisions hide also last
		impure = o.tone.AsTone()
	}
	return slices.Concat(o.scale.Faults(), impure, o.paths.Faults(), o.motion.faults(symbolRate))
}

func (o *ownFit) estimate(int64, int) {
	o.fitAnchor()
	var explained, still bool
	if !o.examinesFrame() {
		explained, still = o.readPayload(true)
	}
	if !still {
		explained, still = o.readPayload(false)
	}
	o.judgeScale(explained)
	// A tracker would take a wrong scale for motion.
	if !still && !o.scale.Wrong() && o.Power > 0 && o.Noise > 0 {
		o.tracked = o.track()
	}
	if o.noteMotion(); !o.tracked {
		o.refineGains()
		o.Noise *= o.noiseRatio
		if !o.blind {
			o.symbols = o.steady
		}
	}
	if o.examinesFrame() && !o.tracked {
		o.findEchoes()
	}
	for n, gains := range o.Gains {
		for i, gain := range gains {
			o.powers[n][i], o.noises[i] = dsp.Norm(gain), o.ownNoise(i)
		}
	}
	o.paths.Add(o.powers, o.noises)
}

// readPayload follows the carrier, at a glance or through every row, and solves the
// equations. It reports whether noise explains what the gains leave, and whether the
// channel also stands still.
func (o *ownFit) readPayload(glance bool) (explained, still bool) {
	f := o.follower
	switch {
	case glance:
		if !f.glance() {
			return false, false
		}
	case o.blind:
		f.walk(attempt{}, 1)
	default:
		f.search()
	}
	o.sumUp()
	// Phase noise within the anchor turns one antenna's gains against another's.
	// The payload has now shown by how much.
	const mostRepeats = 4
	for range mostRepeats {
		if !f.wandering() || !(o.all.advantage(f.gains, o.precisions) > convincingLogLikelihood) {
			break
		}
		f.repeat(o.all.gains)
		o.sumUp()
	}
	explained = o.measureNoise()
	return explained, explained && !o.partsDiffer()
}

// fitAnchor sets the weights, the noise and the gains, and hands the frame to the follower.
func (o *ownFit) fitAnchor() {
	o.anchor.fit(o.symbols)
	o.anchor.measureNoise(o.symbols, &o.antennas, o.blind, o.follower.wandering())
	o.Noise = o.antennas.weigh()
	if o.blind {
		for i, lane := range o.symbols {
			shortenMagnitudes(o.steady[i], lane, o.ownNoise(i))
		}
		o.anchor.fit(o.steady)
	}
	o.setGains(o.anchor.gains)
	snr := math.Inf(1)
	for i, noise := range o.antennas.noise {
		snr = min(snr, o.anchor.signal(o.Gains, i)/o.anchor.energy()/noise)
	}
	o.antennas.judge(snr, o.blind)
	o.setPrecisions(o.precisions)
	if o.blind {
		o.follower.begin(o.steady, o.Gains, o.precisions, 0)
	} else {
		o.follower.begin(o.symbols, o.Gains, o.precisions, o.anchor.carrierVariance(o.precisions))
	}
}

// setGains sets Gains and Power.
func (o *ownFit) setGains(gains [][]complex128) {
	o.Power = 0
	for n := range gains {
		copy(o.Gains[n], gains[n])
		for i, weight := range o.antennas.weights {
			o.Power += weight * weight * dsp.Norm(gains[n][i]) / float64(len(gains)*len(o.noises))
		}
	}
}

// sumUp solves the equations of the frame without its carrier.
func (o *ownFit) sumUp() {
	if !o.blind {
		o.follower.derotate(o.steady)
	}
	o.known.correlate(o.plan.Symbols, o.steady, span{0, o.plan.Len()})
	o.known.solve()
	o.data.reset()
	for j, part := range o.parts {
		rows := o.follower.part(j)
		part.reset()
		part.correlate(o.follower.expected, o.steady, rows)
		for b, energy := range o.follower.parts[j].sent {
			part.addBeam(o.set.beams[b], energy)
		}
		o.data.add(part)
	}
	o.data.solve()
	o.all.reset()
	o.all.add(o.known)
	o.all.add(o.data)
	o.all.solve()
}

// measureNoise sets noiseRatio from what the payload leaves unexplained, and reports
// whether that is no more than noise.
func (o *ownFit) measureNoise() (explained bool) {
	var residual, values, knownValues float64
	for i, precision := range o.precisions {
		if o.antennas.freedom[i] == 0 {
			continue
		}
		residual, knownValues = residual-precision*o.data.explained(o.data.gains, i), knownValues+o.antennas.freedom[i]
		for _, part := range o.follower.parts {
			residual, values = residual+precision*part.received[i], values+part.rows
		}
	}
	if o.blind { // a magnitude shows half of the noise
		values /= 2
	}
	ratio, agree := combineNoises(1, 1/knownValues, residual/values, 1/values)
	// A burst of interference can leave more in the anchor than there is noise.
	quieter := !agree && 0 < residual && residual < values
	switch o.noiseRatio = ratio; {
	case o.blind || o.follower.wandering(): // a restless phase has followed some of the noise
		o.noiseRatio = 1
	case quieter:
		o.noiseRatio = residual / values
	}
	return agree || residual < values
}

// refineGains moves the gains of the known rows to those of the whole frame, but hardly
// further than the known rows' own error explains. Wrong decisions then do little harm.
func (o *ownFit) refineGains() {
	paths := float64(len(o.Gains) * len(o.precisions))
	trust := min(1, (paths+4*math.Sqrt(paths))/math.Abs(o.known.advantage(o.all.gains, o.precisions)))
	if trust > 0 {
		for n, gains := range o.known.gains {
			for i, gain := range gains {
				gains[i] += dsp.Times(trust, o.all.gains[n][i]-gain)
			}
		}
	}
	o.setGains(o.known.gains)
}

// findEchoes looks for the frame's symbols at other lags, and for a tone. It uses up the soft decisions.
func (o *ownFit) findEchoes() {
	sent := o.follower.expected
	for n, lane := range sent {
		dsp.AddScaled(lane, o.plan.Symbols[n], 1)
	}
	for _, k := range o.plan.Rows(frame.HeaderChip) { // which energies cannot explain
		for _, lane := range o.steady {
			lane[k] = 0
		}
	}
	found := o.echoes.measure(sent, o.steady, span{0, o.plan.Len()}, o.blind)
	o.spill.Add(found.echoes.ofNoise > notableEchoes, found.echoes.ofSignal)
	o.antennas.echoing.Vote(found.echoes.ofNoise > notableEchoes)
	// White noise resembles itself by about 1/√rows.
	const notableTone = 0.15
	o.tone.Add(!o.blind && found.tone.ofNoise > notableTone+3/math.Sqrt(float64(o.plan.Len())), found.tone.ofSignal)
}

// judgeScale compares the payload's energy with what the known rows' gains predict.
func (o *ownFit) judgeScale(explained bool) {
	var predicted, fitted, decided, noise float64 // all over the noise
	for i, precision := range o.precisions {
		for _, b := range o.set.beams {
			predicted += precision * dsp.Norm(b.gain(o.known.gains, i)) / float64(len(o.set.beams))
		}
		fitted, decided = fitted+precision*o.data.signal(o.data.gains, i), decided+precision*o.data.signal(o.known.gains, i)
		noise += precision * o.ownNoise(i)
	}
	if o.blind {
		noise /= 2
	}
	var rows, energy float64
	weakest, strongest := math.Inf(1), 0.0
	for _, part := range o.follower.parts {
		var own float64
		for i, precision := range o.precisions {
			own += precision * part.received[i]
		}
		rows, energy = rows+part.rows, energy+own
		if part.rows > 0 {
			weakest, strongest = min(weakest, own/part.rows), max(strongest, own/part.rows)
		}
	}
	excess := math.Log((energy/rows - noise) / predicted)
	// Data that is not random may have any energy, but still fits the alphabet.
	if explained && math.Abs(math.Log(fitted/decided)) < math.Abs(excess)/4 {
		excess = 0
	}
	// What moves the ratio besides: the gains' errors, the noise's, and chance or fading within the payload.
	var knownValues float64
	for _, freedom := range o.antennas.freedom {
		knownValues += freedom
	}
	variance := 2*o.known.gainError()/(predicted*float64(len(o.Gains))) + noise*noise/(predicted*predicted*knownValues)
	o.scale.Add(excess, math.Hypot(math.Sqrt(variance), math.Log(strongest/weakest)/2))
}
