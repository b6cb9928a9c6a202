package pipe

import (
	"fmt"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// observations reads and writes the records of a link's observations.
type observations struct{ stream.Reception }

// record holds one observation, or with a count that many, field by field.
func (o observations) record(count ...int) record {
	received := []int{o.NR}
	if o.Uses() > 1 {
		received = []int{o.Uses(), o.NR}
	}
	return record{
		{"r", complexType, slices.Concat(count, received)},
		{"h", complexType, slices.Concat(count, []int{o.NR, o.NT})},
		{"noise", floatType, count},
	}
}

func (o observations) encode(records []byte, c *graph.Chunk[stream.Observation]) []byte {
	for k := range c.Len() {
		for i := range o.Values() {
			records = appendComplex(records, o.Received(c, k, i))
		}
		for i := range o.NR * o.NT {
			records = appendComplex(records, o.Gain(c, k, i/o.NT, i%o.NT))
		}
		records = appendFloat(records, o.Noise(c, k))
	}
	return records
}

// decode reads one record, which holds the items from up to to.
func (o observations) decode(c *graph.Chunk[stream.Observation], n *numbers, from, to int) error {
	for k := from; k < to; k++ {
		for i := range o.Values() {
			o.SetReceived(c, k, i, n.complex())
		}
	}
	for k := from; k < to; k++ {
		for i := range o.NR * o.NT {
			o.SetGain(c, k, i/o.NT, i%o.NT, n.complex())
		}
	}
	for k := from; k < to; k++ {
		noise := n.float()
		if noise < 0 {
			return fmt.Errorf("gave the noise variance %v for symbol %d, which is negative", noise, c.Offset+int64(k))
		}
		o.SetNoise(c, k, noise)
	}
	return nil
}
