package fec

import "math"

// viterbi finds the most likely word of a convolutional code.
type viterbi struct {
	convolutional
	pairs []float32 // the LLRs of A and B at each step, 0 where they are punctured
	// survivors has, for each step and state, the bit that left the register.
	survivors []uint64
}

func newViterbi(c convolutional) *viterbi {
	return &viterbi{c, make([]float32, 2*len(c.sent)), make([]uint64, len(c.sent))}
}

// branchSigns holds, for A and for B, +1 or −1 as a 0 or a 1 is sent on the way
// from state 2i to state i. Both generators take the oldest bit as well as the
// newest, so the other three branches of that butterfly differ only in sign.
var branchSigns = func() (signs [2][states / 2]float32) {
	for i := range states / 2 {
		signs[0][i], signs[1][i] = 1-2*float32(outputs[2*i]&1), 1-2*float32(outputs[2*i]>>1)
	}
	return signs
}()

// bounded keeps one huge LLR from drowning the others in rounding. NaN becomes 0.
func bounded(llr float32) float32 {
	const limit = 1e4
	switch {
	case -limit <= llr && llr <= limit:
		return llr
	case math.IsNaN(float64(llr)):
		return 0
	}
	return float32(math.Copysign(limit, float64(llr)))
}

func (v *viterbi) decode(information []uint8, llr []float32) {
	for step, sent := range v.sent {
		if sent&outputA != 0 {
			v.pairs[2*step], llr = bounded(llr[0]), llr[1:]
		}
		if sent&outputB != 0 {
			v.pairs[2*step+1], llr = bounded(llr[0]), llr[1:]
		}
	}
	var metrics [2][states]float32
	for state := 1; state < states; state++ {
		metrics[0][state] = -1e9
	}
	for step := trellisVector(v.survivors, v.pairs, &metrics, &branchSigns); step < len(v.survivors); step++ {
		v.survivors[step] = addCompareSelect(&metrics[1-step%2], &metrics[step%2], v.pairs[2*step], v.pairs[2*step+1])
	}
	state := uint64(0)
	for step := len(v.sent) - 1; step >= 0; step-- {
		if step < len(information) {
			information[step] = uint8(state >> (memory - 1))
		}
		state = state<<1%states | v.survivors[step]>>state&1
	}
}

// addCompareSelect makes one step of the trellis. It measures from state 0, so
// that the metrics stay small.
func addCompareSelect(next, metrics *[states]float32, a, b float32) (survivors uint64) {
	choose := func(state int, fromEven, fromOdd float32) {
		next[state] = max(fromEven, fromOdd)
		if fromEven < fromOdd {
			survivors |= 1 << state
		}
	}
	for i := range states / 2 {
		even, odd, branch := metrics[2*i]-metrics[0], metrics[2*i+1]-metrics[0], a*branchSigns[0][i]+b*branchSigns[1][i]
		choose(i, even+branch, odd-branch)
		choose(i+states/2, even-branch, odd+branch)
	}
	return survivors
}
