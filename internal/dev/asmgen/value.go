package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/operand"
)

// value is one vector register for each way, or a single one that all share.
// Operations return new registers and leave the allocation to avo.
type value []op

// mask is a value that holds conditions: in opmask registers for AVX-512, and
// in sign bits for AVX2.
type mask value

func (v value) way(w int) op { return v[w%len(v)] }

func (g *gen) register() op {
	if g.avx512 {
		return g.ZMM()
	}
	return g.YMM()
}

// each fills a new register for each way.
func (g *gen) each(emit func(w int, dst op)) value {
	v := make(value, g.ways)
	for w := range v {
		v[w] = g.register()
		emit(w, v[w])
		if g.between != nil {
			g.between()
		}
	}
	return v
}

// stash keeps values on the stack. A stashed value can stand as the second
// operand of an operation, where it costs no register and no instruction.
type stash struct {
	g          *gen
	base       gp
	used, room int // in vectors
}

func (g *gen) newStash(vectors int) *stash {
	return &stash{g: g, base: g.scratch(vectors), room: vectors}
}

func (s *stash) keep(v value) value {
	kept := make(value, len(v))
	for w, r := range v {
		kept[w] = at(s.base).Offset(s.used * s.g.size())
		s.g.VMOVAPS(r, kept[w])
		s.used++
	}
	if s.used > s.room {
		panic("the stash is too small")
	}
	return kept
}

func (g *gen) load(m mem) value {
	return g.each(func(w int, dst op) { g.VMOVUPS(m.Offset(w*g.size()), dst) })
}

func (g *gen) store(m mem, v value) {
	for w := range g.ways {
		g.VMOVUPS(v.way(w), m.Offset(w*g.size()))
	}
}

// variable gives each way its own copy of v, which set can overwrite in a loop.
func (g *gen) variable(v value) value {
	return g.each(func(w int, dst op) { g.VMOVAPS(v.way(w), dst) })
}

func (g *gen) set(variable, v value) {
	for w, dst := range variable {
		g.VMOVAPS(v.way(w), dst)
	}
}

// shared loads one register for all ways.
func (g *gen) shared(m mem) value    { r := g.register(); g.VMOVUPS(m, r); return value{r} }
func (g *gen) splat(m mem) value     { r := g.register(); g.VBROADCASTSS(m, r); return value{r} }
func (g *gen) splat64(m mem) value   { r := g.register(); g.VBROADCASTSD(m, r); return value{r} }
func (g *gen) bits(b uint32) value   { return g.splat(g.words(b)) }
func (g *gen) bits64(b uint64) value { return g.splat64(g.words(uint32(b), uint32(b>>32))) }
func (g *gen) float(f float32) value { return g.bits(math.Float32bits(f)) }
func (g *gen) zero() value           { return g.variable(g.bits(0)) }

// wide, wideBits and inMemory stay in memory, as a stashed value does.
func (g *gen) wide(f float32) value { return g.wideBits(math.Float32bits(f)) }
func (g *gen) wideBits(b uint32) value {
	return value{g.words(slices.Repeat([]uint32{b}, g.width())...)}
}

func (g *gen) inMemory(m mem) (v value) {
	for w := range g.ways {
		v = append(v, m.Offset(w*g.size()))
	}
	return v
}

// splatInt spreads the low half of a general register.
func (g *gen) splatInt(r gp) value {
	x, v := g.XMM(), g.register()
	g.VMOVD(r.As32(), x)
	g.VPBROADCASTD(x, v)
	return value{v}
}

func (g *gen) unary(in func(...op), a value) value {
	return g.each(func(w int, dst op) { in(a.way(w), dst) })
}

// binary takes its operands in the order of the maths, a − b, not of Go assembly.
func (g *gen) binary(in func(...op), a, b value) value {
	return g.each(func(w int, dst op) { in(b.way(w), a.way(w), dst) })
}

// immediate applies an instruction that takes a byte, such as a shift.
func (g *gen) immediate(in func(...op), a value, n int) value {
	return g.each(func(w int, dst op) { in(u8(n), a.way(w), dst) })
}

func (g *gen) add(a, b value) value { return g.binary(g.VADDPS, a, b) }
func (g *gen) sub(a, b value) value { return g.binary(g.VSUBPS, a, b) }
func (g *gen) mul(a, b value) value { return g.binary(g.VMULPS, a, b) }
func (g *gen) div(a, b value) value { return g.binary(g.VDIVPS, a, b) }
func (g *gen) and(a, b value) value { return g.binary(g.VANDPS, a, b) }
func (g *gen) or(a, b value) value  { return g.binary(g.VORPS, a, b) }
func (g *gen) xor(a, b value) value { return g.binary(g.VXORPS, a, b) }
func (g *gen) square(a value) value { return g.mul(a, a) }
func (g *gen) sqrt(a value) value   { return g.unary(g.VSQRTPS, a) }

// atLeast and atMost return the limit where a is NaN.
func (g *gen) atLeast(a, limit value) value { return g.binary(g.VMAXPS, a, limit) }
func (g *gen) atMost(a, limit value) value  { return g.binary(g.VMINPS, a, limit) }

func (g *gen) addInt(a, b value) value { return g.binary(g.VPADDD, a, b) }
func (g *gen) subInt(a, b value) value { return g.binary(g.VPSUBD, a, b) }
func (g *gen) toFloat(a value) value   { return g.unary(g.VCVTDQ2PS, a) }

// accumulate adds v to a variable.
func (g *gen) accumulate(sum, v value) {
	for w, dst := range sum {
		g.VADDPS(v.way(w), dst, dst)
	}
}

// polynomial evaluates the first n coefficients of a Go array, highest first.
func (g *gen) polynomial(array string, n int, x value) value {
	sum := g.splat(goVar(array))
	for i := 1; i < n; i++ {
		sum = g.add(g.mul(sum, x), g.splat(goVar(array).Offset(4*i)))
	}
	return sum
}

// evens and odds gather alternate elements within each 128 bits of a and b.
func (g *gen) evens(a, b value) value { return g.shuffle(a, b, 0x88) }
func (g *gen) odds(a, b value) value  { return g.shuffle(a, b, 0xdd) }

func (g *gen) shuffle(a, b value, control int) value {
	return g.each(func(w int, dst op) { g.VSHUFPS(u8(control), b.way(w), a.way(w), dst) })
}

// condition fills a new mask for each way.
func (g *gen) condition(emit func(w int, dst op)) mask {
	if !g.avx512 {
		return mask(g.each(emit))
	}
	m := make(mask, g.ways)
	for w := range m {
		m[w] = g.K()
		emit(w, m[w])
	}
	return m
}

const lessThanOrdered = 0x11

// less is false where either side is NaN.
func (g *gen) less(a, b value) mask {
	return g.condition(func(w int, dst op) { g.VCMPPS(u8(lessThanOrdered), b.way(w), a.way(w), dst) })
}

// negative tests the sign bit.
func (g *gen) negative(a value) mask {
	if !g.avx512 {
		return mask(a)
	}
	return g.condition(func(w int, dst op) { g.VPMOVD2M(a.way(w), dst) })
}

// pick returns yes where m holds and no elsewhere.
func (g *gen) pick(m mask, yes, no value) value {
	return g.each(func(w int, dst op) {
		if g.avx512 {
			// Not VBLENDMPS: avo takes its destination for an input.
			g.VMOVAPS(no.way(w), dst)
			g.VMOVAPS(yes.way(w), value(m).way(w), dst)
		} else {
			g.VBLENDVPS(value(m).way(w), yes.way(w), no.way(w), dst)
		}
	})
}

// anyOf leaves the zero flag clear if m holds anywhere.
func (g *gen) anyOf(m mask) {
	found := g.GP32()
	g.MOVL(operand.U32(0), found)
	for _, r := range m {
		bits := g.GP32()
		if g.avx512 {
			g.KMOVW(r, bits)
		} else {
			g.VMOVMSKPS(r, bits)
		}
		g.ORL(bits, found)
	}
}

// logParts splits x > 0 into 2^exponent * mantissa, with √½ <= mantissa < √2.
func (g *gen) logParts(x value) (exponent, mantissa value) {
	rootHalf := g.bits(0x3f3504f3)
	offset := g.subInt(x, rootHalf)
	return g.immediate(g.VPSRAD, offset, 23), g.addInt(g.and(offset, g.bits(0x7fffff)), rootHalf)
}

// halfLog is the twin of simd.HalfLog.
func (g *gen) halfLog(exponent, f value) value {
	s := g.div(f, g.add(f, g.float(2)))
	z := g.square(s)
	sum := g.float(0.1493591717)
	for _, term := range []float32{0.1998876898, 0.333333882, 1} {
		sum = g.add(g.mul(sum, z), g.float(term))
	}
	return g.add(g.mul(sum, s), g.mul(g.toFloat(exponent), g.float(math.Ln2/2)))
}
