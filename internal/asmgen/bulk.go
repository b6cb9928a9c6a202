package main

import "math"

// The bulk kernels give the same values as normal. AVX2 has no 64-bit product,
// so here the integer units mix the words, two rounds ahead of the vector units
// and in the gaps between their instructions.
var bulkKernels = []kernel{
	{"normalBulk", normalParams, func(g *gen) { bulk(g, false) }},
	{"addNormalBulk", normalParams, func(g *gen) { bulk(g, true) }},
}

const (
	bulkWays  = 4
	bulkWords = 8 * bulkWays // in a round
)

func bulk(g *gen, add bool) {
	t := newTransform(g)
	now := g.scratch(2 * 2 * bulkWays)
	later, m := g.addressOf(at(now).Offset(8*bulkWords)), newMixer(g)
	next := g.copyOf(now)
	g.times(imm(2*bulkWords/4), func() {
		for _, emit := range m.words(next, 4) {
			emit()
		}
		g.ADDQ(imm(4*8), next)
	})

	dst, i := g.base("dst"), g.copyOf(imm(0))
	g.ways = bulkWays
	g.blocks(i, g.length("dst"), 2*bulkWords, func() {
		first, second := g.load(at(now)), g.load(at(now).Offset(4*bulkWords))
		pending, turn := m.words(now, bulkWords), 0
		emitSome := func(n int) {
			for ; n > 0 && len(pending) > 0; n, pending = n-1, pending[1:] {
				pending[0]()
			}
		}
		g.between = func() { turn++; emitSome(1 + turn%2) }
		x, y := t.boxMuller(first, second)
		for half, unpack := range []func(...op){g.VUNPCKLPS, g.VUNPCKHPS} {
			out, v := at(dst).Idx(i, 4).Offset(half*g.ways*g.size()), g.binary(unpack, x, y)
			if add {
				v = g.each(func(w int, sum op) { g.VADDPS(out.Offset(w*g.size()), v[w], sum) })
			}
			g.store(out, v)
		}
		g.between = nil
		emitSome(len(pending))
		g.XCHGQ(now, later)
	})
	g.finish(i)
}

// mixer is SplitMix64 in general registers.
type mixer struct {
	*gen
	counter, step gp
	factors       [2]gp
	shifts        [2]gp
}

func newMixer(g *gen) *mixer {
	wide := func(v uint64) gp { return g.copyOf(g.words(uint32(v), uint32(v>>32))) }
	return &mixer{
		gen: g, counter: g.integer("counter"), step: wide(golden),
		factors: [2]gp{wide(mixA), wide(mixB)}, shifts: [2]gp{g.copyOf(imm(30)), g.copyOf(imm(27))},
	}
}

// words returns the instructions that store the next n words, to be emitted in order.
func (m *mixer) words(to gp, n int) (steps []func()) {
	last := m.GP64()
	steps = append(steps, func() { m.MOVQ(imm(31), last) })
	for k := range n {
		z := m.counter
		for round, shift := range []gp{m.shifts[0], m.shifts[1], last} {
			old, mixed := z, m.GP64()
			steps = append(steps, func() { m.SHRXQ(shift, old, mixed) }, func() { m.XORQ(old, mixed) })
			if z = mixed; round < len(m.factors) {
				steps = append(steps, func() { m.IMULQ(m.factors[round], mixed) })
			}
		}
		steps = append(steps, func() { m.MOVQ(z, at(to).Offset(8*k)) }, func() { m.ADDQ(m.step, m.counter) })
	}
	return steps
}

// transform is boxMuller with its constants and idle values on the stack, which
// leaves the registers to four ways.
type transform struct {
	*stash
	sigma, sin, cos value
}

// The factor −4 under the root is exact, so it goes into halfLog's coefficients.
var radiusTerms = []float32{-4 * 0.1493591717, -4 * 0.1998876898, -4 * 0.333333882, -4}

func newTransform(g *gen) *transform {
	t := &transform{stash: g.newStash(9 + 3*bulkWays)}
	t.sigma = t.keep(g.splat(g.param("sigma")))
	for i := range 4 {
		t.sin = append(t.sin, t.keep(g.splat(goVar("sinTerms").Offset(4*i)))...)
		t.cos = append(t.cos, t.keep(g.splat(goVar("cosTerms").Offset(4*i)))...)
	}
	return t
}

// horner takes coefficients in memory, highest first.
func (t *transform) horner(coefficients, x value) value {
	sum := t.add(t.mul(x, coefficients[:1]), coefficients[1:2])
	for _, c := range coefficients[2:] {
		sum = t.add(t.mul(sum, x), value{c})
	}
	return sum
}

func (t *transform) boxMuller(first, second value) (x, y value) {
	high, inRegisters := make(value, t.ways), make(value, t.ways)
	for w := range t.ways {
		high[w], inRegisters[w] = t.register(), t.register()
		t.VSHUFPS(u8(0xdd), second[w], first[w], high[w])
		t.VSHUFPS(u8(0x88), second[w], first[w], inRegisters[w])
	}
	low := t.keep(inRegisters)
	radius := t.keep(t.radius(high, inRegisters))

	inRegisters = t.variable(low)
	angle := t.mul(t.toFloat(t.or(t.immediate(t.VPSRAD, inRegisters, 9), t.wideBits(1))), t.wide(math.Pi/(1<<24)))
	z := t.square(angle)
	sin := t.mul(t.horner(t.sin, z), angle)
	cos := t.horner(t.cos, z)
	x, y = make(value, t.ways), make(value, t.ways)
	ways := t.ways
	t.ways = 1
	for w := range ways {
		bits := t.variable(low[w : w+1])
		signed := t.xor(t.and(t.immediate(t.VPSLLD, bits, 23), t.wideBits(1<<31)), radius[w:w+1])
		swap := t.negative(t.immediate(t.VPSLLD, bits, 22))
		x[w] = t.mul(t.pick(swap, sin[w:w+1], cos[w:w+1]), signed)[0]
		y[w] = t.mul(t.pick(swap, cos[w:w+1], sin[w:w+1]), signed)[0]
	}
	t.ways = ways
	return x, y
}

func (t *transform) radius(high, low value) value {
	const rootHalf = 0x3f3504f3
	fraction := t.sub(t.or(t.and(low, t.wideBits(0xff)), t.wide(1<<15)), t.wide(1<<15-1.0/512))
	v := t.mul(t.add(t.toFloat(high), fraction), t.wide(1.0/(1<<32)))
	offset := t.subInt(t.pick(t.negative(v), t.add(v, t.wide(1)), v), t.wideBits(rootHalf))
	mantissa := t.addInt(t.and(offset, t.wideBits(0x7fffff)), t.wideBits(rootHalf))
	f := t.pick(t.negative(offset), t.sub(mantissa, t.wide(1)), v)
	s := t.div(f, t.add(f, t.wide(2)))
	whole := t.keep(t.mul(t.toFloat(t.immediate(t.VPSRAD, offset, 23)), t.wide(-2*math.Ln2)))
	var terms value
	for _, term := range radiusTerms {
		terms = append(terms, t.wide(term)...)
	}
	return t.mul(t.sqrt(t.add(t.mul(t.horner(terms, t.square(s)), s), whole)), t.sigma)
}
