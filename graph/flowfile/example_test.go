package flowfile_test

import (
	"context"
	"fmt"
	"log"

	_ "github.com/smflow/smflow/blocks/channel" // each package registers its blocks
	"github.com/smflow/smflow/blocks/rx"
	_ "github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func Example() {
	file, err := flowfile.Load("symbols", flowgraphs.FS)
	if err != nil {
		log.Fatal(err)
	}
	flow, err := file.Build(flowfile.Config{Set: []flowfile.Setting{
		{Name: "snr_db", Value: "inf"},
		{Name: "symbols", Value: "1e4"},
	}})
	if err != nil {
		log.Fatal(err)
	}
	if err := flow.Run(context.Background()); err != nil {
		log.Fatal(err)
	}
	counts := flow.Graph.Block("ber").(*rx.Counter).Result.Get()
	fmt.Println(counts.SymbolErrors, "errors in", counts.Symbols, "symbols")
	// Output: 0 errors in 10000 symbols
}

func ExampleFaults() {
	file, err := flowfile.Parse("mine.toml", []byte(`version = 1
connect = ["bits -> mapper -> chanel"]
blocks.bits = { type = "bits" }
blocks.mapper = { type = "mapper", nt = 128 }
blocks.channel = { type = "raleigh" }
`), nil)
	if err == nil {
		_, err = file.Build(flowfile.Config{})
	}
	fmt.Println(err)
	// Output:
	// mine.toml:2: connect: unknown block "chanel"; did you mean "channel"?
	// mine.toml:4: mapper.nt: 128 is out of range; use a value from 1 to 64
	// mine.toml:5: channel.type: unknown block type "raleigh"; did you mean "rayleigh"?
}

// Negate is a block of one's own.
type Negate struct {
	In  graph.In[complex64]  `help:"samples"`
	Out graph.Out[complex64] `help:"the samples, negated"`
}

func (b *Negate) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *Negate) Run(context.Context) error {
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[complex64]) {
		for i, lane := range src.Lanes {
			for k, x := range lane {
				dst.Lanes[i][k] = -x
			}
		}
	})
}

func init() { flowfile.Register[Negate]("negate", "Negates every sample") }

// A registered block is named like a stock one. This one turns the signal's
// phase, which an energy detector does not see.
func ExampleRegister() {
	file, err := flowfile.Parse("mine.toml", []byte(`version = 1
connect = ["bits -> tx -> flip -> rx -> detector -> ber"]
[blocks]
bits = { type = "bits", frames = 2, frame_bits = 4000 }
tx.type = "transmitter"
flip.type = "negate"
rx.type = "receiver"
detector.type = "ed-ml"
ber.type = "counter"
`), flowgraphs.FS)
	if err != nil {
		log.Fatal(err)
	}
	flow, err := file.Build(flowfile.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if err := flow.Run(context.Background()); err != nil {
		log.Fatal(err)
	}
	counts := flow.Graph.Block("ber").(*rx.Counter).Result.Get()
	fmt.Println(counts.BitErrors, "errors in", counts.Bits, "bits")
	// Output: 0 errors in 8000 bits
}
