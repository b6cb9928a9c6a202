package fec

import "math/bits"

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
