package gnuradio

import "math"

// cursor steps over serialised PMTs, whose numbers are big-endian.
type cursor struct {
	data   []byte
	failed bool
}

func (c *cursor) skip(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.failed = true
		return nil
	}
	skipped := c.data[:n]
	c.data = c.data[n:]
	return skipped
}

func (c *cursor) number(width uint64) (value uint64) {
	for _, b := range c.skip(width) {
		value = value<<8 | uint64(b)
	}
	return value
}

// The byte that starts a serialised PMT.
const (
	pmtTrue = iota
	pmtFalse
	pmtSymbol
	pmtInt32
	pmtDouble
	pmtComplex
	pmtNull
	pmtPair
	pmtVector
	pmtDict
	pmtUniformVector
	pmtUint64
	pmtTuple
	pmtInt64
)

// elementBytes goes by a uniform vector's type: u8, s8, u16 … f32, f64, c32, c64.
var elementBytes = [...]uint64{1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16}

// skipValues counts what containers hold instead of recursing, so that no
// depth of nesting can exhaust the stack.
func (c *cursor) skipValues(pending uint64) {
	for ; pending > 0 && !c.failed; pending-- {
		switch c.number(1) {
		case pmtTrue, pmtFalse, pmtNull:
		case pmtSymbol:
			c.skip(c.number(2))
		case pmtInt32:
			c.skip(4)
		case pmtDouble, pmtUint64, pmtInt64:
			c.skip(8)
		case pmtComplex:
			c.skip(16)
		case pmtPair, pmtDict:
			pending += 2
		case pmtVector, pmtTuple:
			pending += c.number(4)
		case pmtUniformVector:
			kind, count, padding := c.number(1), c.number(4), c.number(1)
			if kind >= uint64(len(elementBytes)) {
				c.failed = true
				return
			}
			c.skip(padding + count*elementBytes[kind])
		default:
			c.failed = true
		}
	}
}

// fields reads a dictionary, and passes each key to visit with a cursor at its value.
func (c *cursor) fields(visit func(key string, value cursor)) {
	// Before version 3.9, a dictionary was a list of pairs.
	for kind := c.number(1); kind != pmtNull && !c.failed; kind = c.number(1) {
		if kind != pmtDict && kind != pmtPair || c.number(1) != pmtPair || c.number(1) != pmtSymbol {
			c.failed = true
			return
		}
		key := c.skip(c.number(2))
		visit(string(key), *c)
		c.skipValues(1)
	}
}

// scalar reads a number or a boolean. Anything else gives NaN.
func (c *cursor) scalar() float64 {
	switch c.number(1) {
	case pmtTrue:
		return 1
	case pmtFalse:
		return 0
	case pmtInt32:
		return float64(int32(c.number(4)))
	case pmtInt64:
		return float64(int64(c.number(8)))
	case pmtUint64:
		return float64(c.number(8))
	case pmtDouble:
		return math.Float64frombits(c.number(8))
	}
	return math.NaN()
}
