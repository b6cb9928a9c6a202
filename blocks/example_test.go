package blocks_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
)

// The symbol-level link, in Go. Connecting ports of different types would not compile.
func Example() {
	g := graph.New(graph.Options{})
	bits := graph.Add(g, "bits", graph.Default[tx.Bits]())
	mapper := graph.Add(g, "mapper", graph.Default[tx.Mapper]())
	fading := graph.Add(g, "channel", graph.Default[channel.Rayleigh]())
	detector := graph.Add(g, "detector", graph.Default[rx.EDML]())
	ber := graph.Add(g, "ber", graph.Default[rx.Counter]())
	mapper.Symbols, fading.NR, fading.SNRdB = 10_000, 4, math.Inf(1)

	graph.Connect(&bits.Out, &mapper.In)
	graph.Connect(&mapper.Out, &fading.In)
	graph.Connect(&fading.Ideal, &detector.In)
	graph.Connect(&detector.Out, &ber.In)
	graph.Connect(&mapper.Out, &ber.Sent)
	if err := g.Run(context.Background()); err != nil {
		log.Fatal(err)
	}
	counts := ber.Result.Get()
	fmt.Println(counts.SymbolErrors, "errors in", counts.Symbols, "symbols")
	// Output: 0 errors in 10000 symbols
}
