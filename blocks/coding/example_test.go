package coding_test

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/blocks/coding"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
)

// Signs is a decoder that corrects nothing.
type Signs struct{ coding.WordDecoder }

func (b *Signs) Run(context.Context) error {
	return b.EachWord(func(information []stream.Bit, llr []stream.LLR, word coding.Word) {
		for i, at := range word.Information {
			if information[i] = 0; llr[at] < 0 {
				information[i] = 1
			}
		}
	})
}

func init() { flowfile.Register[Signs]("signs", "Takes the signs of an LDPC word's information bits") }

func ExampleWordDecoder() {
	file, _ := flowfile.Load("coded", flowgraphs.FS)
	flow, err := file.Build(flowfile.Config{Set: []flowfile.Setting{
		{Name: "fec.decoder.type", Value: "signs"}, {Name: "snr_db", Value: "inf"}, {Name: "symbols", Value: "6480"},
	}})
	if err == nil {
		err = flow.Run(context.Background())
	}
	counts := flow.Graph.Block("ber").(*rx.Counter).Result.Get()
	fmt.Println(counts.Words, counts.WordErrors, err)
	// Output: 10 0 <nil>
}
