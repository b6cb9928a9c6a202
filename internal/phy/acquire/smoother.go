package acquire

import "math"

// phaseState is what a Kalman filter believes of a phase and its slope, at one time.
type phaseState struct {
	phase, carrier, time float64
	covariance
}

func newPhaseState(model phaseModel, time, carrierVariance float64) phaseState {
	return phaseState{time: time, covariance: covariance{
		value: unknownPhase, slope: carrierVariance, valueNoise: model.wander, slopeNoise: model.drift,
	}}
}

// moveTo predicts the state at another time, which may be earlier.
func (s *phaseState) moveTo(time float64) {
	s.phase += s.carrier * (time - s.time)
	if time < s.time { // time runs backwards by changing the slope's sign
		s.cross = -s.cross
		s.advance(s.time - time)
		s.cross = -s.cross
	} else {
		s.advance(time - s.time)
	}
	s.time = time
}

// correct takes in a measured error of the phase, and the inverse of its variance.
func (s *phaseState) correct(miss, information float64) {
	value, slope := s.observe(1, s.value+1/information)
	s.phase, s.carrier = s.phase+value*miss, s.carrier+slope*miss
}

// restart replaces the slope by another, which has turned the phase since a given time.
func (s *phaseState) restart(carrier, variance, since float64) {
	lag := s.time - since
	s.phase, s.carrier = s.phase+carrier*lag, carrier
	s.value, s.cross, s.slope = s.value+variance*lag*lag, variance*lag, variance
}

// phaseStep is some rows with one measurement of their phase, which does not wrap.
// It has no information if the rows are silent.
type phaseStep struct {
	span
	phase, information float64
	smooth             phaseState
}

func (s *phaseStep) time() float64 { return float64(s.from+s.to-1) / 2 }

// smoothPhases is a Rauch-Tung-Striebel smoother.
func smoothPhases(steps []phaseStep, model phaseModel) {
	const anyPhase = 1e4 // a variance; the phase of the first row may be many turns
	state := newPhaseState(model, 0, widestCarrier*widestCarrier)
	state.value = anyPhase
	for j := range steps {
		step := &steps[j]
		if state.moveTo(step.time()); step.information > 0 {
			state.correct(step.phase-state.phase, step.information)
		}
		step.smooth = state
	}
	for j := len(steps) - 2; j >= 0; j-- {
		now, next := &steps[j].smooth, &steps[j+1].smooth
		predicted := *now
		predicted.moveTo(next.time)
		determinant := predicted.value*predicted.slope - predicted.cross*predicted.cross
		if !(determinant > 0) {
			continue
		}
		// What the prediction missed, times the inverse of its covariance, carried back a step.
		phase, carrier := next.phase-predicted.phase, next.carrier-predicted.carrier
		ofPhase := (predicted.slope*phase - predicted.cross*carrier) / determinant
		ofCarrier := (predicted.value*carrier-predicted.cross*phase)/determinant + (next.time-now.time)*ofPhase
		now.phase += now.value*ofPhase + now.cross*ofCarrier
		now.carrier += now.cross*ofPhase + now.slope*ofCarrier
	}
}

// measuredWander returns the variance that phase noise adds in a symbol. It is what
// noise does not explain of the second differences of the phase.
func measuredWander(steps []phaseStep) float64 {
	// Over this many rows, the noise hardly matters.
	const leastRows = 16
	count := max(1, leastRows/(steps[0].to-steps[0].from))
	rows := float64(count * (steps[0].to - steps[0].from))
	var excess, bends float64
	var phases, variances [3]float64 // of the latest groups of steps
	for group := 0; (group+1)*count <= len(steps); group++ {
		var sum, information float64
		for _, step := range steps[group*count:][:count] {
			sum, information = sum+step.information*step.phase, information+step.information
		}
		phases, variances = [3]float64{phases[1], phases[2], sum / information}, [3]float64{variances[1], variances[2], 1 / information}
		if bend := phases[0] - 2*phases[1] + phases[2]; group >= 2 && !math.IsNaN(bend) {
			excess, bends = excess+bend*bend-(variances[0]+4*variances[1]+variances[2]), bends+1
		}
	}
	// Means over n rows of a random walk have second differences of n times its step's variance.
	return excess / bends / rows
}
