package main

import "math"

func init() { addAVX2Kernels("dsp/rng", bulkKernels) }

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
		for _, emit := range m.words(g, next, 4) {
			emit()
		}
		g.ADDQ(imm(4*8), next)
	})

	dst, i := g.base("dst"), g.copyOf(imm(0))
	g.ways = bulkWays
	g.blocks(i, g.length("dst"), 2*bulkWords, func() {
		finished := func(m mem) value {
			z := g.load(m)
			return g.xor(z, g.immediate(g.VPSRLQ, z, 31))
		}
		first, second := finished(at(now)), finished(at(now).Offset(4*bulkWords))
		pending, turn := m.words(g, now, bulkWords), 0
		emitSome := func(n int) {
			for ; n > 0 && len(pending) > 0; n, pending = n-1, pending[1:] {
				pending[0]()
			}
		}
		g.between = func() { turn++; emitSome(1 + turn%2) }
		x, y := t.boxMuller(g, first, second)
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
	counter, step gp
	factors       [2]gp
	shifts        [2]gp
}

func newMixer(g *gen) *mixer {
	wide := func(v uint64) gp { return g.copyOf(g.words(uint32(v), uint32(v>>32))) }
	return &mixer{
		counter: g.integer("counter"), step: wide(golden),
		factors: [2]gp{wide(mixA), wide(mixB)}, shifts: [2]gp{g.copyOf(imm(30)), g.copyOf(imm(27))},
	}
}

// words returns the instructions that store the next n words, to be emitted in
// order. The words lack their last shift, which is cheaper on vectors.
func (m *mixer) words(g *gen, to gp, n int) (steps []func()) {
	for k := range n {
		z := m.counter
		for round, shift := range m.shifts {
			old, mixed := z, g.GP64()
			steps = append(steps, func() { g.SHRXQ(shift, old, mixed) }, func() { g.XORQ(old, mixed) }, func() { g.IMULQ(m.factors[round], mixed) })
			z = mixed
		}
		steps = append(steps, func() { g.MOVQ(z, at(to).Offset(8*k)) }, func() { g.ADDQ(m.step, m.counter) })
	}
	return steps
}

// transform is boxMuller with its constants and idle values on the stack, which
// leaves the registers to four ways.
type transform struct {
	stack           *stash
	sigma, sin, cos value
}

// The factor −4 under the root is exact, so it goes into halfLog's coefficients.
var radiusTerms = []float32{-4 * 0.1493591717, -4 * 0.1998876898, -4 * 0.333333882, -4}

func newTransform(g *gen) *transform {
	t := &transform{stack: g.newStash(9 + 3*bulkWays)}
	t.sigma = t.stack.keep(g.splat(g.param("sigma")))
	for i := range 4 {
		t.sin = append(t.sin, t.stack.keep(g.splat(goVar("sinTerms").Offset(4*i)))...)
		t.cos = append(t.cos, t.stack.keep(g.splat(goVar("cosTerms").Offset(4*i)))...)
	}
	return t
}

// horner takes coefficients in memory, highest first.
func horner(g *gen, coefficients, x value) value {
	sum := g.add(g.mul(x, coefficients[:1]), coefficients[1:2])
	for _, c := range coefficients[2:] {
		sum = g.add(g.mul(sum, x), value{c})
	}
	return sum
}

func (t *transform) boxMuller(g *gen, first, second value) (x, y value) {
	high, inRegisters := make(value, g.ways), make(value, g.ways)
	for w := range g.ways {
		high[w], inRegisters[w] = g.register(), g.register()
		g.VSHUFPS(u8(0xdd), second[w], first[w], high[w])
		g.VSHUFPS(u8(0x88), second[w], first[w], inRegisters[w])
	}
	low := t.stack.keep(inRegisters)
	radius := t.stack.keep(t.radius(g, high, inRegisters))

	inRegisters = g.variable(low)
	angle := g.mul(g.toFloat(g.or(g.immediate(g.VPSRAD, inRegisters, 9), g.wideBits(1))), g.wide(math.Pi/(1<<24)))
	z := g.square(angle)
	sin := g.mul(horner(g, t.sin, z), angle)
	cos := horner(g, t.cos, z)
	x, y = make(value, g.ways), make(value, g.ways)
	ways := g.ways
	g.ways = 1
	for w := range ways {
		bits := g.variable(low[w : w+1])
		signed := g.xor(g.and(g.immediate(g.VPSLLD, bits, 23), g.wideBits(1<<31)), radius[w:w+1])
		swap := g.negative(g.immediate(g.VPSLLD, bits, 22))
		x[w] = g.mul(g.pick(swap, sin[w:w+1], cos[w:w+1]), signed)[0]
		y[w] = g.mul(g.pick(swap, cos[w:w+1], sin[w:w+1]), signed)[0]
	}
	g.ways = ways
	return x, y
}

func (t *transform) radius(g *gen, high, low value) value {
	const rootHalf = 0x3f3504f3
	fraction := g.sub(g.or(g.and(low, g.wideBits(0xff)), g.wide(1<<15)), g.wide(1<<15-1.0/512))
	v := g.mul(g.add(g.toFloat(high), fraction), g.wide(1.0/(1<<32)))
	offset := g.subInt(g.pick(g.negative(v), g.add(v, g.wide(1)), v), g.wideBits(rootHalf))
	mantissa := g.addInt(g.and(offset, g.wideBits(0x7fffff)), g.wideBits(rootHalf))
	f := g.pick(g.negative(offset), g.sub(mantissa, g.wide(1)), v)
	s := g.div(f, g.add(f, g.wide(2)))
	whole := t.stack.keep(g.mul(g.toFloat(g.immediate(g.VPSRAD, offset, 23)), g.wide(-2*math.Ln2)))
	var terms value
	for _, term := range radiusTerms {
		terms = append(terms, g.wide(term)...)
	}
	return g.mul(g.sqrt(g.add(g.mul(horner(g, terms, g.square(s)), s), whole)), t.sigma)
}
