package stream

import "github.com/smflow/smflow/graph"

// LLR is the log-likelihood ratio of one bit, ln P(0)/P(1), so that a positive
// value speaks for 0. A stream has one lane, with the bits in the order in
// which the mapper took them, and without its padding.
type LLR float32

// TagCode stands beside [TagFrame] on a frame that holds codewords, from the
// encoder or the sync block up to the decoder. Its value is the [Coding.ID].
const TagCode = "code"

// Coding is the attribute of a stream that an encoder made. Its [Packets]
// count the coded bits.
type Coding struct {
	// ID is the number by which a frame's header names the code: 1 to 65535.
	ID   int
	Name string
	// Rate is the share of a codeword's bits that are information.
	Rate float64
	// Unframed is set when the data had no frames, so that the packets are only
	// the encoder's way to mark codewords, and none can be lost.
	Unframed bool
}

// TagAirtime stands beside [TagFrame] after a sync block that knows the symbol
// rate. Its value is the seconds that the frame takes, with the silence that
// every frame has.
const TagAirtime = "airtime"

// Code is an error-correcting code of your own, for coding.RegisterCode. Calls
// may come from several goroutines at once.
type Code interface {
	// Size returns the bits in a word, and the information bits among them.
	Size() (n, k int)
	// Encode fills a word from its information bits.
	Encode(word, information []Bit)
	// Decode fills in the information bits from the LLRs of a word.
	Decode(information []Bit, llr []LLR)
}

// Alist is the attribute of a stream whose LDPC code came from a file. A frame's
// header has room only for a digest, so this is how a receiver learns the code.
type Alist struct {
	Name string
	Text string // of the file
}

// Detection is the attribute of decisions or LLRs that follow a stock detector's
// rule. A decoder that finds it on its LLRs may work them out again, with priors.
type Detection struct {
	Rule string // ed-ml, ed-ml-exact, c-ml or mrc
}

// Efficiency is the attribute by which a mapper of your own states how many of
// its input bits a channel use carries, where its alphabet does not say so.
type Efficiency struct {
	BitsPerUse float64
}

// InformationPerUse returns the information bits in one channel use, which is
// the SNR over Eb/N0. The padding that fills a codeword's last symbol counts
// against the code, as its parity does.
func InformationPerUse(f graph.Format) (bits float64, ok bool) {
	coding, coded := graph.Attr[Coding](f)
	if !coded {
		coding.Rate = 1
	}
	if stated, ok := graph.Attr[Efficiency](f); ok {
		return stated.BitsPerUse * coding.Rate, stated.BitsPerUse > 0
	}
	a, ok := AnyAlphabetOf(f)
	if !ok {
		return 0, false
	}
	bits = float64(a.BitsPerSymbol())
	if packets, _ := graph.Attr[Packets](f); coded && packets.Bits > 0 {
		bits = float64(packets.Bits) / float64(packets.SymbolsOf(a))
	}
	return bits * coding.Rate / float64(a.Uses()), true
}
