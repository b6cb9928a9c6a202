package channel

import (
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// perBit is the parameter that gives the SNR as Eb/N0. It is a list so that it
// can be empty.
type perBit struct {
	EbN0dB []float64 `param:"ebn0_db" min:"-100" max:"inf" help:"in place of snr_db: the SNR for each information bit, in dB"`
}

// snrDB returns the SNR that ebn0_db gives, or else the stated one, and tells
// the graph both figures.
func (p perBit) snrDB(env *graph.Env, format graph.Format, stated float64) (float64, error) {
	alphabet, known := stream.AlphabetOf(format)
	switch given := len(p.EbN0dB); {
	case given > 1:
		return 0, graph.BadParam("ebn0_db", "has %d values; give one, or sweep with --over", given)
	case given == 1 && env.Chosen("ebn0_db") && env.Chosen("snr_db"):
		return 0, graph.BadParam("ebn0_db", "stands in place of snr_db; set only one of the two")
	case given == 1 && !known:
		return 0, graph.BadParam("ebn0_db", "needs the bits in a symbol, which the stream does not say; set snr_db instead")
	case !known:
		return stated, nil
	}
	bits := float64(alphabet.BitsPerSymbol())
	if coding, coded := graph.Attr[stream.Coding](format); coded {
		bits *= coding.Rate
	}
	snr, ebn0 := stated, stated-10*math.Log10(bits)
	if len(p.EbN0dB) == 1 {
		if env.Chosen("snr_db") {
			env.Unused("snr_db", "while ebn0_db is set; set ebn0_db = [] to use it")
		}
		snr, ebn0 = p.EbN0dB[0]+10*math.Log10(bits), p.EbN0dB[0]
	}
	env.Derive("snr_db", snr)
	env.Derive("ebn0_db", ebn0)
	return snr, nil
}

// noiseVariance is that of the complex noise beside a signal of unit energy.
func noiseVariance(snrDB float64) float64 { return math.Pow(10, -snrDB/10) }
