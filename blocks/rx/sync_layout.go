package rx

import (
	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/acquire"
	"github.com/smflow/smflow/internal/phy/frame"
)

// SuggestVars implements [flowfile.Suggester].
func (b *FrameFinder) SuggestVars() (source string, vars map[string]string) {
	if b.Known == "" {
		return "", nil
	}
	return stream.SuggestFrameBits(b.Known, b.BitsPerSymbol(b.Modulation))
}

// IdleParams implements [flowfile.PartlyIdler]. The stock frame's header makes these needless.
func (b *FrameFinder) IdleParams() []string {
	if b.Known == "" {
		return []string{"gap", "code"}
	}
	return nil
}

// chooseLayout sets the frame to look for: that of known, or else the user's frame that
// the stream is said to hold, or else the stock one. It returns the payload's size.
func (b *FrameFinder) chooseLayout(in graph.Format, alphabet stream.Alphabet) (packets stream.Packets, err error) {
	packets, b.own, b.ownCode = stream.Packets{Bits: b.FrameBits}, nil, 0
	sent, described := graph.Attr[stream.Layout](in)
	name := b.Known
	switch {
	case b.Known != "":
		if b.layout, err = stream.ReadLayout(b.env, b.Known, alphabet, b.Unit(b.Modulation), b.FrameBits); err != nil {
			return packets, err
		}
	case described && !sent.HasHeader():
		if b.layout, name = sent, "the frame that came with the stream"; len(sent.Symbols) != alphabet.NT {
			return packets, graph.BadParam("nt", "is %d, but %s is for %d antennas; give both ends the same nt", alphabet.NT, name, len(sent.Symbols))
		}
	default:
		if least := frame.MinTraining * alphabet.NT; b.Training < least {
			b.env.Unused("training", "below %d, since each antenna sends at least %d training symbols", least, frame.MinTraining)
		}
		b.config.Layout = frame.NewLayout(alphabet, b.FrameBits, b.Training)
		b.layout = b.config.Layout.Plan()
		return packets, nil
	}
	b.env.Unused("training", "because %s gives the training", name)
	if rows := len(b.layout.Rows(stream.RolePayload)); packets.SymbolsOf(alphabet) != rows {
		if packets.Bits = rows * alphabet.BitsPerSymbol(); b.env.Chosen("frame_bits") {
			return packets, graph.BadParam("frame_bits", "is %d, but %s has %d payload rows, which hold %d bits; leave frame_bits out",
				b.FrameBits, name, rows, packets.Bits)
		}
	}
	if b.own, err = acquire.NewOwnFrame(b.layout, b.config); err != nil {
		return packets, graph.BadParam("known", "%s %v", name, err)
	}
	if b.own.Short() {
		what, keyed := "known symbols", ""
		if b.config.Blind {
			what, keyed = "known energies", "on-off "
		}
		b.env.Notef("the %s of %s are so few, or change so seldom, that a payload or the edge of a burst may pass for them and "+
			"give false frames and errors; a preamble of 32 or more random %ssymbols is safe", what, name, keyed)
	}
	b.own.Gap = b.Gap
	if schedule, ok := graph.Attr[stream.Schedule](in); ok && schedule.Period >= b.layout.Len() {
		b.own.Gap, b.own.Scheduled, b.own.Prompt = schedule.Period-b.layout.Len(), true, schedule.Waits
	}
	b.ownCode, err = b.codeOf(in)
	return packets, err
}

// codeOf returns the ID of the code in frames without a header: that of the parameter, or
// else the one that the stream is said to hold, or else 0.
func (b *FrameFinder) codeOf(in graph.Format) (int, error) {
	code, err := codes.Load(b.env, b.Code)
	if code == nil && err == nil {
		code, err = codes.Carried(in)
	}
	if code != nil {
		return code.ID, err
	}
	coding, _ := graph.Attr[stream.Coding](in)
	return coding.ID, err
}

// history is how many zeros the input must offer before its first sample.
func (b *FrameFinder) history() int {
	if b.own != nil {
		return b.own.History(b.config.SPS)
	}
	return b.config.History()
}

func (b *FrameFinder) newFinder(config acquire.Config, in acquire.Samples) acquire.Finder {
	if b.own != nil {
		return acquire.NewOwnFinder(config, b.own, in)
	}
	return acquire.New(config, in)
}
