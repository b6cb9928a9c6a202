package main

import "math"

// Tables have 64 entries, of which the first "count" matter. bounds is padded
// to a power of two with +Inf.
const detectParams = "dst []uint16, lanes [][]float32, from int, nt int, nr int, " +
	"levels *[64]float32, bounds *[64]float32, count int"

func init() { addKernels("phy/sm", smKernels) }

var smKernels = []kernel{
	{"addFaded", "lanes [][]float32, sent []uint16, nt int, nr int, levels *[64]float32, count int", addFaded},
	{"edML", detectParams, func(g *gen) { detect(g, (*detector).edML) }},
	{"edMLExact", detectParams, func(g *gen) { detect(g, (*detector).edMLExact) }},
	{"cML", detectParams, func(g *gen) { detect(g, (*detector).cML) }},
	{"mrc", detectParams, func(g *gen) { detect(g, (*detector).mrc) }},
}

const (
	sliceHeader = 24 // bytes between the entries of a [][]float32
	tiny        = 0x1p-126
)

// lane addresses item i of the slice whose header is at m.
func lane(g *gen, m mem, i gp) mem { return at(g.copyOf(m)).Idx(i, 4) }

// headerBytes returns the size of nr slice headers.
func headerBytes(g *gen) gp {
	n := g.integer("nr")
	g.IMUL3Q(u8(sliceHeader), n, n)
	return n
}

// lookup returns table[index], a register's worth of the table at a time.
func lookup(g *gen, table string, index value) value {
	base := g.integer(table)
	found := g.binary(g.VPERMPS, index, g.shared(at(base)))
	start := g.copyOf(imm(g.width()))
	top := g.here()
	g.CMPQ(start, g.param("count"))
	g.unless(g.JGE, func() {
		earlier := g.negative(g.subInt(index, g.splatInt(start)))
		g.set(found, g.pick(earlier, found, g.binary(g.VPERMPS, index, g.shared(at(base).Idx(start, 4)))))
		g.ADDQ(imm(g.width()), start)
		g.JMP(top)
	})
	return found
}

func addFaded(g *gen) {
	sent, half := g.base("sent"), headerBytes(g)
	var kept *stash
	if !g.avx512 {
		kept = g.newStash(2 * (3 + 1))
	}
	g.finish(g.sweep(g.length("sent"), g.width(), g.either(3, 4), func(i gp) {
		symbol := loadSymbols(g, at(sent).Idx(i, 2))
		level := lookup(g, "levels", g.immediate(g.VPSRLD, symbol, 8))
		antenna := g.and(symbol, g.bits(0xff))
		r, parts := g.base("lanes"), g.integer("nr")
		g.ADDQ(parts, parts)
		if !g.avx512 {
			addFadedAVX2(g, kept, level, antenna, r, parts, half, i)
			return
		}
		g.times(parts, func() {
			gain, h, n := g.zero(), g.copyOf(r), g.copyOf(imm(0))
			g.times(g.param("nt"), func() {
				g.LEAQ(at(h).Idx(half, 2), h)
				g.set(gain, g.pick(g.negative(g.subInt(antenna, g.splatInt(n))), gain, g.load(lane(g, at(h), i))))
				g.INCQ(n)
			})
			out := lane(g, at(r), i)
			g.store(out, g.add(g.load(out), g.mul(gain, level)))
			g.ADDQ(imm(sliceHeader), r)
		})
	}))
}

// addFadedAVX2 counts up from the antenna's complement, which stays negative
// until the antenna's own gain has been taken.
func addFadedAVX2(g *gen, kept *stash, level, antenna value, r, parts, half, i gp) {
	level, antenna = kept.keep(level), kept.keep(g.xor(antenna, g.wideBits(math.MaxUint32)))
	g.times(parts, func() {
		gain, left, h := g.zero(), g.variable(antenna), g.copyOf(r)
		g.times(g.param("nt"), func() {
			g.LEAQ(at(h).Idx(half, 2), h)
			for w, candidate := range g.inMemory(lane(g, at(h), i)) {
				g.VBLENDVPS(left[w], candidate, gain[w], gain[w])
				g.VPADDD(g.wideBits(1)[0], left[w], left[w])
			}
		})
		out := lane(g, at(r), i)
		g.store(out, g.add(g.mul(gain, level), g.inMemory(out)))
		g.ADDQ(imm(sliceHeader), r)
	})
}

// detector emits the twins of the methods of sm's scalar type.
type detector struct {
	*gen
	item    gp // index into the lanes
	half    gp // bytes from a real lane's header to its imaginary lane's
	h       gp // header of the first lane of the antenna under test
	scratch gp // for each receive antenna, |r| and then |h|
	antenna gp
}

const maxWays = 2

// detect keeps the cheapest of the antennas, as rule prices them.
func detect(g *gen, rule func(*detector) (cost, level value)) {
	d := &detector{gen: g, half: headerBytes(g)}
	d.scratch = g.scratch(2 * 64 * maxWays)
	g.finish(g.sweep(g.length("dst"), g.width(), g.either(1, maxWays), func(i gp) {
		d.item = g.integer("from")
		g.ADDQ(i, d.item)
		least, best := g.variable(g.float(float32(math.Inf(1)))), g.zero()
		d.h, d.antenna = g.base("lanes"), g.copyOf(imm(0))
		top := g.here()
		g.LEAQ(at(d.h).Idx(d.half, 2), d.h)
		cost, level := rule(d)
		better := g.less(cost, least)
		g.set(least, g.pick(better, cost, least))
		g.set(best, g.pick(better, g.or(g.immediate(g.VPSLLD, level, 8), g.splatInt(d.antenna)), best))
		g.INCQ(d.antenna)
		g.CMPQ(d.antenna, g.param("nt"))
		g.JLT(top)
		storeSymbols(g, at(g.base("dst")).Idx(i, 2), best)
	}))
}

func loadSymbols(g *gen, m mem) value {
	return g.each(func(w int, r op) { g.VPMOVZXWD(m.Offset(w*g.size()/2), r) })
}

func storeSymbols(g *gen, out mem, symbols value) {
	for w, r := range symbols {
		if to := out.Offset(w * g.size() / 2); g.avx512 {
			g.VPMOVDW(r, to)
		} else {
			low, high := g.XMM(), g.XMM()
			g.VEXTRACTI128(u8(0), r, low)
			g.VEXTRACTI128(u8(1), r, high)
			g.VPACKUSDW(high, low, low)
			g.VMOVDQU(low, to)
		}
	}
}

// branch is one receive antenna.
type branch struct {
	r, h func() (re, im value)
	a, g mem // where |r| and |h| are kept
	// These give |r|² and |h|² a way at a time, which takes fewer registers.
	rEnergy, hEnergy func() value
}

func (d *detector) branches(body func(branch)) {
	offset, scratch := d.copyOf(imm(0)), d.copyOf(d.scratch)
	parts := func(first gp) (re, im value) {
		header := d.addressOf(at(first).Idx(offset, 1))
		return d.load(lane(d.gen, at(header), d.item)), d.load(lane(d.gen, at(header).Idx(d.half, 1), d.item))
	}
	energy := func(first gp) value {
		header := d.addressOf(at(first).Idx(offset, 1))
		re, im := lane(d.gen, at(header), d.item), lane(d.gen, at(header).Idx(d.half, 1), d.item)
		return d.each(func(w int, sum op) {
			other := d.register()
			d.VMOVUPS(re.Offset(w*d.size()), sum)
			d.VMOVUPS(im.Offset(w*d.size()), other)
			d.VMULPS(sum, sum, sum)
			d.VMULPS(other, other, other)
			d.VADDPS(other, sum, sum)
		})
	}
	top := d.here()
	body(branch{
		rEnergy: func() value { return energy(d.base("lanes")) },
		hEnergy: func() value { return energy(d.h) },
		r:       func() (re, im value) { return parts(d.base("lanes")) },
		h:       func() (re, im value) { return parts(d.h) },
		a:       at(scratch), g: at(scratch).Offset(d.ways * d.size()),
	})
	d.ADDQ(imm(2*d.ways*d.size()), scratch)
	d.ADDQ(imm(sliceHeader), offset)
	d.CMPQ(offset, d.half)
	d.JLT(top)
}

func (d *detector) norm(re, im value) value { return d.add(d.square(re), d.square(im)) }

func (d *detector) ratio(inner, power value) value {
	return d.div(inner, d.atLeast(power, d.float(tiny)))
}

// slice finds, by bisection, the last of the bounds that lies below x.
func (d *detector) slice(x value) value {
	index, step := d.zero(), d.integer("count")
	top := d.here()
	d.SHRQ(u8(1), step)
	d.unless(d.JZ, func() {
		next := d.or(index, d.splatInt(step))
		d.set(index, d.pick(d.less(lookup(d.gen, "bounds", next), x), next, index))
		d.JMP(top)
	})
	return index
}

// amplitude fills the scratch area and returns the best real level.
func (d *detector) amplitude() value {
	d.TESTQ(d.antenna, d.antenna)
	d.unless(d.JNZ, func() {
		d.branches(func(b branch) { d.store(b.a, d.sqrt(d.norm(b.r()))) })
	})
	inner, power := d.zero(), d.zero()
	d.branches(func(b branch) {
		energy := d.norm(b.h())
		gain := d.sqrt(energy)
		d.store(b.g, gain)
		d.accumulate(power, energy)
		d.accumulate(inner, d.mul(d.load(b.a), gain))
	})
	return d.ratio(inner, power)
}

func (d *detector) edML() (cost, level value) {
	level = d.slice(d.amplitude())
	s, cost := lookup(d.gen, "levels", level), d.zero()
	d.branches(func(b branch) {
		d.accumulate(cost, d.square(d.sub(d.load(b.a), d.mul(s, d.load(b.g)))))
	})
	return cost, level
}

func (d *detector) edMLExact() (cost, level value) {
	level = d.slice(d.amplitude())
	cost, next := d.variable(d.float(float32(math.Inf(1)))), d.variable(level)
	top := d.here()
	// A finished element tries the same level again, and so stays finished.
	trial := d.exactCost(lookup(d.gen, "levels", next))
	better := d.less(trial, cost)
	d.set(cost, d.pick(better, trial, cost))
	d.set(level, d.pick(better, next, level))
	d.set(next, d.pick(better, d.binary(d.VPMAXSD, d.subInt(level, d.bits(1)), d.bits(0)), next))
	d.anyOf(d.negative(d.pick(better, d.subInt(next, level), d.bits(0))))
	d.JNZ(top)
	return cost, level
}

func (d *detector) noise() value {
	last := d.length("lanes")
	d.IMUL3Q(u8(sliceHeader), last, last)
	return d.load(lane(d.gen, at(d.base("lanes")).Idx(last, 1).Offset(-sliceHeader), d.item))
}

func (d *detector) exactCost(s value) value {
	variance := d.atLeast(d.noise(), d.float(tiny))
	gain := d.div(d.float(2), variance)
	distance, exponent, product := d.zero(), d.zero(), d.variable(d.float(1))
	d.branches(func(b branch) {
		a, expected := d.load(b.a), d.mul(s, d.load(b.g))
		d.accumulate(distance, d.square(d.sub(a, expected)))
		x := d.add(d.atMost(d.mul(d.mul(a, expected), gain), d.float(1e30)), d.float(2))
		u := d.sub(d.div(d.float(4), x), d.float(1))
		q := d.mul(d.div(d.polynomial("besselAbove", 7, u), d.polynomial("besselBelow", 7, u)), x)
		e, mantissa := d.logParts(d.mul(product, q))
		d.set(product, mantissa)
		d.set(exponent, d.addInt(exponent, e))
	})
	return d.add(distance, d.mul(variance, d.halfLog(exponent, d.sub(product, d.float(1)))))
}

// project returns hᴴr/‖h‖²; its imaginary part only if asked.
func (d *detector) project(complete bool) (re, im value) {
	power, re := d.zero(), d.zero()
	if complete {
		im = d.zero()
	}
	d.branches(func(b branch) {
		rr, ri := b.r()
		hr, hi := b.h()
		d.accumulate(power, d.norm(hr, hi))
		d.accumulate(re, d.add(d.mul(hr, rr), d.mul(hi, ri)))
		if complete {
			d.accumulate(im, d.sub(d.mul(hr, ri), d.mul(hi, rr)))
		}
	})
	if complete {
		im = d.ratio(im, power)
	}
	return d.ratio(re, power), im
}

func (d *detector) cML() (cost, level value) {
	re, _ := d.project(false)
	level = d.slice(re)
	s, cost := lookup(d.gen, "levels", level), d.zero()
	d.branches(func(b branch) {
		rr, ri := b.r()
		hr, hi := b.h()
		d.accumulate(cost, d.norm(d.sub(rr, d.mul(s, hr)), d.sub(ri, d.mul(s, hi))))
	})
	return cost, level
}

func (d *detector) mrc() (cost, level value) {
	re, im := d.project(true)
	cost = d.zero()
	d.branches(func(b branch) {
		rr, ri := b.r()
		hr, hi := b.h()
		d.accumulate(cost, d.norm(
			d.sub(rr, d.sub(d.mul(re, hr), d.mul(im, hi))),
			d.sub(ri, d.add(d.mul(re, hi), d.mul(im, hr)))))
	})
	return cost, d.slice(re)
}
