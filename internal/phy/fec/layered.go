package fec

// layeredDecoder decodes one LDPC word at a time, by belief propagation.
type layeredDecoder struct {
	schedule          *schedule
	llr, messages     []int16 // by slot
	channel, combined []int16 // by bit
	solved            bool
}

func newLayeredDecoder(code *LDPC) *layeredDecoder {
	slots := code.schedule.slots
	return &layeredDecoder{
		schedule: &code.schedule, llr: make([]int16, slots), messages: make([]int16, slots),
		channel: make([]int16, code.N), combined: make([]int16, code.N),
	}
}

// start takes a new word.
func (d *layeredDecoder) start(llr []float32) {
	quantise(d.channel, llr)
	copy(d.combined, d.channel)
	clear(d.messages)
	d.solved = false
}

// extrinsic gives what the code says of each bit, apart from the bit's own LLR,
// for which revise then takes a better one. A word that is solved counts as certain.
func (d *layeredDecoder) extrinsic(llr []float32) {
	if !d.solved {
		subtractLLRs(d.combined, d.channel)
		export(llr, d.combined)
		return
	}
	for i, combined := range d.combined {
		llr[i] = priorLimit * float32(combined>>15|1)
	}
}

// revise keeps what the checks have found so far.
func (d *layeredDecoder) revise(llr []float32) {
	quantise(d.channel, llr)
	addLLRs(d.combined, d.channel)
}

// iterate stops at a codeword or after limit iterations, and returns how many
// it made.
func (d *layeredDecoder) iterate(limit int) (iterations int) {
	d.schedule.load.apply(d.llr, d.combined)
	for d.solved = d.isCodeword(); !d.solved && iterations < limit; d.solved = d.isCodeword() {
		for _, l := range d.schedule.layers {
			l.fetch.apply(d.llr, d.llr)
			updateChecks(d.llr[l.start:l.end], d.messages[l.start:l.end], l.lanes)
		}
		iterations++
	}
	d.schedule.unload.apply(d.combined, d.llr)
	return iterations
}

// isCodeword may stop at any layer, since fetching changes no bit's LLR.
func (d *layeredDecoder) isCodeword() bool {
	for _, l := range d.schedule.layers {
		if l.fetch.apply(d.llr, d.llr); !satisfied(d.llr[l.start:l.end], l.lanes) {
			return false
		}
	}
	return true
}
