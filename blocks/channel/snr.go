package channel

import (
	"errors"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// perBit is the parameter that gives the SNR as Eb/N0. It is a list so that it
// can be empty.
type perBit struct {
	EbN0dB []float64 `param:"ebn0_db" min:"-100" max:"inf" live:"true" help:"in place of snr_db: the SNR for each information bit, in dB"`

	bits  float64 // of information in a channel use; 0 if unknown
	inUse float64 // the SNR in dB
}

// setupSNR replaces the stated SNR by that which ebn0_db gives, if it is set,
// and tells the graph both figures.
func (p *perBit) setupSNR(env *graph.Env, format graph.Format, snrDB *float64) error {
	p.bits, _ = stream.InformationPerUse(format)
	if len(p.EbN0dB) == 1 && env.Chosen("snr_db") {
		if env.Chosen("ebn0_db") {
			return graph.BadParam("ebn0_db", "stands in place of snr_db; set only one of the two")
		}
		env.Unused("snr_db", "while ebn0_db is set; set ebn0_db = [] to use it")
	}
	if err := p.resolve(snrDB); err != nil || p.bits == 0 {
		return err
	}
	env.Derive("snr_db", *snrDB)
	ebn0 := *snrDB - 10*math.Log10(p.bits)
	if len(p.EbN0dB) == 1 {
		ebn0 = p.EbN0dB[0] // free of rounding
	}
	env.Derive("ebn0_db", ebn0)
	return nil
}

// adjustSNR is setupSNR after a change during the run.
func (p *perBit) adjustSNR(snrDB *float64) error {
	if len(p.EbN0dB) > 0 && *snrDB != p.inUse {
		return errors.New("ebn0_db is set, and stands in place of snr_db; change ebn0_db")
	}
	return p.resolve(snrDB)
}

func (p *perBit) resolve(snrDB *float64) error {
	switch given := len(p.EbN0dB); {
	case given > 1:
		return graph.BadParam("ebn0_db", "has %d values; give one, or sweep with --over", given)
	case given == 1 && p.bits == 0:
		return graph.BadParam("ebn0_db", "needs the bits in a symbol, which the stream does not say; set snr_db instead")
	case given == 1:
		*snrDB = p.EbN0dB[0] + 10*math.Log10(p.bits)
	}
	p.inUse = *snrDB
	return nil
}

// noiseVariance is that of the complex noise beside a signal of unit energy.
func noiseVariance(snrDB float64) float64 { return math.Pow(10, -snrDB/10) }
