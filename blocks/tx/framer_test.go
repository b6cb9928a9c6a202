package tx_test

import (
	"testing"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/linktest"
	"github.com/smflow/smflow/internal/phy/sm"
)

func TestFramesOfVersion2MatchVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "framer_2") {
		p := linktest.Params[struct {
			NT, Active, FrameBits, Code int
			Parts                       []float64
			PSK                         bool
		}](t, v)
		alphabet := stream.Alphabet{NT: p.NT, Patterns: sm.Patterns(p.NT, p.Active)}
		for k := 0; k < len(p.Parts); k += 2 {
			alphabet.Points = append(alphabet.Points, complex(p.Parts[k], p.Parts[k+1]))
		}
		if p.PSK {
			alphabet.Points = sm.PSK(len(alphabet.Points))
		}
		input := graphtest.Of(linktest.Items[stream.Symbol](v.In)...)
		input.Format = graph.WithAttr(stream.WithAlphabet(input.Format, alphabet), stream.Packets{Bits: p.FrameBits})
		input.Format = graph.WithAttr(input.Format, stream.Coding{ID: p.Code})
		linktest.RequireClose(t, linktest.Samples(v.Out), graphtest.Run[complex64](t, graph.Default[tx.Framer], input).Lanes, 1e-6)
	}
}
