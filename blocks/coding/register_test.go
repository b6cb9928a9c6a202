package coding_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/blocks/coding"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// inverted sends the opposite of each bit three times, so it is not systematic.
type inverted struct{}

func (inverted) Size() (n, k int) { return 12, 4 }

func (inverted) Encode(word, information []stream.Bit) {
	for i := range word {
		word[i] = 1 - information[i/3]
	}
}

func (inverted) Decode(information []stream.Bit, llr []stream.LLR) {
	for i := range information {
		if information[i] = 0; llr[3*i]+llr[3*i+1]+llr[3*i+2] > 0 {
			information[i] = 1
		}
	}
}

func init() { coding.RegisterCode("Thrice_3", inverted{}) }

func TestARegisteredCodeIsDecodedAndCounted(t *testing.T) {
	count := func(snrDB float64) [4]int64 {
		l := newLink("Thrice_3", snrDB, graph.Options{})
		l.decodeWith(l.stockSoft("Thrice_3"), l.stockDecoder(10))
		got := l.run(t)
		return [4]int64{got.Words, got.Bits, got.WordErrors, got.BitErrors}
	}
	const words = frames * (frameBits / 12)
	assert.Equal(t, [4]int64{words, 4 * words, 0, 0}, count(60))
	guessed := count(-60)
	assert.InDelta(t, words*15.0/16, guessed[2], 4*math.Sqrt(words*15.0/256))
	assert.InDelta(t, 2*words, guessed[3], 4*math.Sqrt(words))
	assert.Panics(t, func() { coding.RegisterCode("conv-1/2", inverted{}) })
}

func TestLLRsDoNotDependOnTheirReaders(t *testing.T) {
	read := func(decoded bool) []stream.LLR {
		l := newLink("none", 8, graph.Options{})
		soft := l.stockSoft("none")
		if decoded {
			l.decodeWith(soft, l.stockDecoder(10))
		} else {
			graph.Connect(&l.channel.Ideal, &soft.In)
		}
		got := tap(l, "got", &soft.Out)
		l.run(t)
		return got.Lanes[0]
	}
	alone := read(false)
	assert.Len(t, alone, frames*frameBits)
	assert.Equal(t, alone, read(true))
}
