package fec

// Decoder decodes frames of one layout. Each goroutine needs its own.
type Decoder struct {
	*Frame
	viterbi *viterbi
	layered []*layeredDecoder // one for each word that is being worked on

	wordLLRs         []float32
	priors, improved []float32 // in the frame's order
	decisions        []uint8
}

// Effort limits the work on a frame of LDPC words.
type Effort struct {
	// Iterations is the most for a word. The passes share them, but each gets one.
	Iterations int
	Passes     int
	// Demap gives the frame's extrinsic LLRs from priors, between two passes.
	Demap func(llr, priors []float32)
}

// Outcome tells how the decoding of a frame went.
type Outcome struct {
	Iterations int // over all words
	Passes     int
	Unsolved   int // words that still fail a parity check
}

// NewDecoder returns a decoder that takes over the frame.
func NewDecoder(f *Frame) *Decoder {
	d := &Decoder{Frame: f, wordLLRs: make([]float32, f.Words*f.N), decisions: make([]uint8, f.N)}
	if word, ok := f.word.(convolutional); ok {
		d.viterbi = newViterbi(word)
	}
	return d
}

// Decode gives the information bits of a frame. For a word that it cannot solve
// they are its best guess.
func (d *Decoder) Decode(information []uint8, llr []float32, effort Effort) (outcome Outcome) {
	d.Deinterleave(d.wordLLRs, llr)
	if d.viterbi != nil {
		d.viterbi.decode(information[:d.K], d.wordLLRs)
		return Outcome{Passes: 1}
	}
	if d.own != nil {
		for w := range d.Words {
			d.own.Decode(information[w*d.K:][:d.K], d.wordLLRs[w*d.N:][:d.N])
		}
		return Outcome{Passes: 1}
	}
	for pass := range effort.Passes {
		if pass > 0 {
			d.demapAgain(effort.Demap)
		}
		limit := max(1, (pass+1)*effort.Iterations/effort.Passes-pass*effort.Iterations/effort.Passes)
		outcome.Passes, outcome.Unsolved = pass+1, 0
		for w := range d.Words {
			word := d.decoderOf(w, effort)
			switch {
			case pass == 0:
				word.start(d.wordLLRs[w*d.N:])
			case word.solved:
				continue
			default:
				word.revise(d.wordLLRs[w*d.N:])
			}
			if outcome.Iterations += word.iterate(limit); !word.solved {
				outcome.Unsolved++
			}
			decide(d.decisions, word.combined)
			d.word.extract(information[w*d.K:][:d.K], d.decisions)
		}
		if outcome.Unsolved == 0 {
			break
		}
	}
	return outcome
}

// decoderOf lets the words share one decoder if none is to be taken up again.
func (d *Decoder) decoderOf(word int, effort Effort) *layeredDecoder {
	if effort.Passes == 1 {
		word = 0
	}
	if word == len(d.layered) {
		d.layered = append(d.layered, newLayeredDecoder(d.LDPC))
	}
	return d.layered[word]
}

func (d *Decoder) demapAgain(demap func(llr, priors []float32)) {
	if d.priors == nil {
		d.priors, d.improved = make([]float32, d.Bits), make([]float32, d.Bits)
	}
	for w, word := range d.layered {
		word.extrinsic(d.wordLLRs[w*d.N:])
	}
	gather(d.priors, d.wordLLRs, d.source, len(d.place))
	demap(d.improved, d.priors)
	d.Deinterleave(d.wordLLRs, d.improved)
}
