package fec

import (
	"math"
	"math/bits"
)

// The encoder's register holds the newest bit in bit 6, so that the generators
// read as they are usually written. Its state is the six bits below.
const (
	generatorA = 0o133
	generatorB = 0o171
	memory     = 6
	states     = 1 << memory
)

// Each step of the encoder gives two bits, A and then B.
const (
	outputA = 1 << iota
	outputB
	both = outputA | outputB
)

// puncturing says which outputs of each step are sent, and repeats.
type puncturing []uint8

// puncturings are those of IEEE 802.11, and for 7/8 that of DVB-S.
var puncturings = map[string]puncturing{
	"conv-1/2": {both},
	"conv-2/3": {both, outputA},
	"conv-3/4": {both, outputA, outputB},
	"conv-5/6": {both, outputA, outputB, outputA, outputB},
	"conv-7/8": {both, outputA, outputA, outputA, outputB, outputA, outputB},
}

// outputs holds the encoder's two bits for each value of its register.
var outputs = func() (table [2 * states]uint8) {
	for register := range uint8(len(table)) {
		table[register] = uint8(bits.OnesCount8(register&generatorA)%2*outputA | bits.OnesCount8(register&generatorB)%2*outputB)
	}
	return table
}()

// convolutional is the code cut to one length. Six zeros end each word, and
// return the encoder to state 0.
type convolutional struct {
	sent []uint8 // the outputs of each step that survive puncturing
	n    int
}

// newConvolutional returns the longest word that has at most limit bits.
func newConvolutional(pattern puncturing, limit int) (c convolutional) {
	for {
		sent := pattern[len(c.sent)%len(pattern)]
		if c.n+bits.OnesCount8(sent) > limit {
			return c
		}
		c.sent, c.n = append(c.sent, sent), c.n+bits.OnesCount8(sent)
	}
}

func (c convolutional) encode(word, information []uint8) {
	var register uint8
	for step, sent := range c.sent {
		if register >>= 1; step < len(information) {
			register |= information[step] & 1 << memory
		}
		if sent&outputA != 0 {
			word[0], word = outputs[register]&1, word[1:]
		}
		if sent&outputB != 0 {
			word[0], word = outputs[register]>>1, word[1:]
		}
	}
}

// extract undoes encode. Both generators take the newest bit, so either output
// shows it.
func (c convolutional) extract(information, word []uint8) {
	var register uint8
	for step := range information {
		register >>= 1
		ifZero := outputs[register]
		if c.sent[step] == outputB {
			ifZero >>= 1
		}
		information[step] = (word[0] ^ ifZero) & 1
		register |= information[step] << memory
		word = word[bits.OnesCount8(c.sent[step]):]
	}
}

// viterbi finds the most likely word.
type viterbi struct {
	convolutional
	// survivors has, for each step and state, the bit that left the register.
	survivors []uint64
}

// pathMetric keeps an LLR to 1/65536, and takes one beyond a million as certain.
func pathMetric(llr float32) int64 {
	if math.IsNaN(float64(llr)) {
		return 0
	}
	return int64(max(-1e6, min(llr, 1e6)) * (1 << 16))
}

func (v *viterbi) decode(information []uint8, llr []float32) {
	var storage [2][states]int64
	metrics, next := &storage[0], &storage[1]
	for state := 1; state < states; state++ {
		metrics[state] = math.MinInt64 / 4
	}
	for step, sent := range v.sent {
		var a, b int64
		if sent&outputA != 0 {
			a, llr = pathMetric(llr[0]), llr[1:]
		}
		if sent&outputB != 0 {
			b, llr = pathMetric(llr[0]), llr[1:]
		}
		v.survivors[step] = addCompareSelect(next, metrics, &[4]int64{a + b, b - a, a - b, -a - b})
		metrics, next = next, metrics
	}
	state := uint64(0)
	for step := len(v.sent) - 1; step >= 0; step-- {
		if step < len(information) {
			information[step] = uint8(state >> (memory - 1))
		}
		state = state<<1%states | v.survivors[step]>>state&1
	}
}

// addCompareSelect makes one step of the trellis. Both generators take the
// oldest bit as well as the newest, so changing either negates a branch's metric.
func addCompareSelect(next, metrics *[states]int64, branches *[4]int64) uint64 {
	var low, high uint64
	for state := states/2 - 1; state >= 0; state-- {
		even, odd, branch := metrics[2*state], metrics[2*state+1], branches[outputs[2*state]&3]
		next[state], next[state+states/2] = max(even+branch, odd-branch), max(even-branch, odd+branch)
		low = low<<1 | uint64(even+branch-(odd-branch))>>63
		high = high<<1 | uint64(even-branch-(odd+branch))>>63
	}
	return high<<(states/2) | low
}
