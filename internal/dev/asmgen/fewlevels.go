package main

import "math"

func init() { addAVX2Kernels("phy/sm", fewLevelsKernels) }

// edMLFewLevels is edML for at most four levels, whose tables fit in each half of
// a vector. That frees the registers for more ways.
var fewLevelsKernels = []kernel{{"edMLFewLevels", detectParams, edMLFewLevels}}

const fewLevelsWays = 4

func edMLFewLevels(g *gen) {
	d := &detector{gen: g, half: headerBytes(g)}
	d.scratch = g.scratch(2 * 64 * fewLevelsWays)
	kept := g.newStash(3 + 2*fewLevelsWays)
	var bounds value
	for m := 1; m < 4; m++ {
		bounds = append(bounds, kept.keep(g.splat(at(g.integer("bounds")).Offset(4*m)))...)
	}
	i := g.copyOf(imm(0))
	g.ways = fewLevelsWays
	least, best := kept.keep(g.zero()), kept.keep(g.zero())
	g.blocks(i, g.length("dst"), g.ways*g.width(), func() {
		d.item = g.integer("from")
		g.ADDQ(i, d.item)
		g.set(least, g.float(float32(math.Inf(1))))
		g.set(best, g.bits(0))
		d.branches(func(b branch) { g.store(b.a, g.sqrt(b.rEnergy())) })
		d.h, d.antenna = g.base("lanes"), g.copyOf(imm(0))
		top := g.here()
		g.LEAQ(at(d.h).Idx(d.half, 2), d.h)
		cost, level := d.priceFewLevels(bounds)
		antenna := g.splatInt(d.antenna)
		g.ways = 1
		for w := range fewLevelsWays {
			symbol := g.or(g.immediate(g.VPSLLD, level[w:], 8), antenna)
			g.set(best[w:w+1], g.pick(g.less(cost[w:], least[w:]), symbol, g.variable(best[w:])))
			g.set(least[w:w+1], g.atMost(cost[w:], least[w:]))
		}
		g.ways = fewLevelsWays
		g.INCQ(d.antenna)
		g.CMPQ(d.antenna, g.param("nt"))
		g.JLT(top)
		storeSymbols(g, at(g.base("dst")).Idx(i, 2), g.variable(best))
	})
	g.finish(i)
}

func (d *detector) priceFewLevels(bounds value) (cost, level value) {
	inner, power := d.zero(), d.zero()
	d.branches(func(b branch) {
		energy := b.hEnergy()
		d.accumulate(power, energy)
		gain := d.sqrt(energy)
		d.store(b.g, gain)
		d.accumulate(inner, d.mul(gain, d.inMemory(b.a)))
	})
	x := d.div(inner, d.atLeast(power, d.wide(tiny)))
	// The bounds ascend, so counting those below x finds what bisection does.
	level = d.zero()
	for _, bound := range bounds {
		const greaterThanOrdered = 0x1e
		level = d.subInt(level, d.each(func(w int, dst op) { d.VCMPPS(u8(greaterThanOrdered), bound, x[w], dst) }))
	}
	table := d.register()
	d.VBROADCASTF128(at(d.integer("levels")), table)
	s, cost := d.binary(d.VPERMILPS, value{table}, level), d.zero()
	d.branches(func(b branch) {
		d.accumulate(cost, d.square(d.sub(d.mul(s, d.inMemory(b.g)), d.inMemory(b.a))))
	})
	return cost, level
}
