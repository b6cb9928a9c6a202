package main

func init() { addKernels("dsp", vectorKernels) }

var vectorKernels = []kernel{
	{"scale", "dst []complex64, src []complex64, re float32, im float32", func(g *gen) { scale(g, false) }},
	{"addScaled", "dst []complex64, src []complex64, re float32, im float32", func(g *gen) { scale(g, true) }},
	{"mul", "dst []complex64, a []complex64, b []complex64", multiply},
	{"addConst", "dst []complex64, src []complex64, re float32, im float32", addConst},
	{"dotConj", "a []complex64, b []complex64, sums *[4]float32", dotConj},
	{"energy", "dst []float32, src []complex64", energy},
	{"split", "re []float32, im []float32, src []complex64, scale float32", split},
	{"joinReal", "dst []complex64, a []complex64, b []complex64, imaginary *[16]uint32", joinReal},
	{"fill", "dst []float32, v float32", fill},
	{"fromInt16", "dst []complex64, src []int16, scale float32", fromInt16},
	{"quantize", "dst []float32, src []float32, step float32, perStep float32, bottom float32, top float32", quantize},
	{"finite", "x []float32", finite},
}

func swapParts(g *gen, a value) value  { return g.immediate(g.VPERMILPS, a, 0xb1) }
func negateReal(g *gen, a value) value { return g.xor(a, g.bits64(1<<31)) }

// product multiplies a by re + i·im, given im with its even elements negated.
func product(g *gen, a, re, im value) value {
	return g.add(g.mul(a, re), g.mul(swapParts(g, a), im))
}

func scale(g *gen, add bool) {
	dst, src := g.base("dst"), g.base("src")
	re, im := g.splat(g.param("re")), negateReal(g, g.splat(g.param("im")))
	g.finish(g.sweep(g.length("dst"), g.width()/2, 2, func(i gp) {
		v := product(g, g.load(at(src).Idx(i, 8)), re, im)
		if add {
			v = g.add(v, g.load(at(dst).Idx(i, 8)))
		}
		g.store(at(dst).Idx(i, 8), v)
	}))
}

func multiply(g *gen) {
	dst, a, b := g.base("dst"), g.base("a"), g.base("b")
	g.finish(g.sweep(g.length("dst"), g.width()/2, 2, func(i gp) {
		v := g.load(at(b).Idx(i, 8))
		re, im := g.unary(g.VMOVSLDUP, v), negateReal(g, g.unary(g.VMOVSHDUP, v))
		g.store(at(dst).Idx(i, 8), product(g, g.load(at(a).Idx(i, 8)), re, im))
	}))
}

func addConst(g *gen) {
	dst, src := g.base("dst"), g.base("src")
	c := g.binary(g.VUNPCKLPS, g.splat(g.param("re")), g.splat(g.param("im")))
	g.finish(g.sweep(g.length("dst"), g.width()/2, 4, func(i gp) {
		g.store(at(dst).Idx(i, 8), g.add(g.load(at(src).Idx(i, 8)), c))
	}))
}

// dotConj leaves the sums of a·b and of a·swapParts(b), part by part.
func dotConj(g *gen) {
	const ways = 4
	a, b := g.base("a"), g.base("b")
	g.ways = ways
	direct, crossed := g.zero(), g.zero()
	done := g.sweep(g.length("a"), g.width()/2, ways, func(i gp) {
		x, y := g.load(at(a).Idx(i, 8)), g.load(at(b).Idx(i, 8))
		for w := range g.ways {
			g.VFMADD231PS(x[w], y[w], direct[w])
			g.VPERMILPS(u8(0xb1), y[w], y[w])
			g.VFMADD231PS(x[w], y[w], crossed[w])
		}
	})
	total := func(v value) value { return g.add(g.add(v[:1], v[1:2]), g.add(v[2:3], v[3:])) }
	g.VMOVUPS(low128(reduce(g, []op{total(direct)[0], total(crossed)[0]})[0]), at(g.integer("sums")))
	g.finish(done)
}

// inOrder sorts the result of shuffling two vectors, each 128 bits of which holds
// 64 from the first and 64 from the second.
func inOrder(g *gen, v value) value {
	order := make([]uint32, g.width())
	for i := range order {
		half, j := i/(g.width()/2), i%(g.width()/2)
		order[i] = uint32(j/2*4 + half*2 + j%2)
	}
	return g.binary(g.VPERMPS, g.shared(g.words(order...)), v)
}

func energy(g *gen) {
	dst, src := g.base("dst"), g.base("src")
	g.finish(g.sweep(g.length("dst"), g.width(), 1, func(i gp) {
		a, b := g.square(g.load(at(src).Idx(i, 8))), g.square(g.load(at(src).Idx(i, 8).Offset(g.size())))
		g.store(at(dst).Idx(i, 4), inOrder(g, g.add(g.evens(a, b), g.odds(a, b))))
	}))
}

func split(g *gen) {
	re, im, src, factor := g.base("re"), g.base("im"), g.base("src"), g.splat(g.param("scale"))
	g.finish(g.sweep(g.length("re"), g.width(), 1, func(i gp) {
		a, b := g.load(at(src).Idx(i, 8)), g.load(at(src).Idx(i, 8).Offset(g.size()))
		g.store(at(re).Idx(i, 4), g.mul(inOrder(g, g.evens(a, b)), factor))
		g.store(at(im).Idx(i, 4), g.mul(inOrder(g, g.odds(a, b)), factor))
	}))
}

// joinReal also leaves every bit that was set in an imaginary part.
func joinReal(g *gen) {
	dst, as, bs, seen := g.base("dst"), g.base("a"), g.base("b"), g.zero()
	done := g.sweep(g.length("dst"), g.width()/2, 1, func(i gp) {
		a, b := g.load(at(as).Idx(i, 8)), g.load(at(bs).Idx(i, 8))
		g.VORPS(g.odds(a, b)[0], seen[0], seen[0])
		g.store(at(dst).Idx(i, 8), g.immediate(g.VPERMILPS, g.evens(a, b), 0xd8))
	})
	g.store(at(g.integer("imaginary")), seen)
	g.finish(done)
}

func fill(g *gen) {
	dst, v := g.base("dst"), g.splat(g.param("v"))
	g.finish(g.sweep(g.length("dst"), g.width(), 4, func(i gp) { g.store(at(dst).Idx(i, 4), v) }))
}

func fromInt16(g *gen) {
	dst, src, factor := g.base("dst"), g.base("src"), g.splat(g.param("scale"))
	g.finish(g.sweep(g.length("dst"), g.width()/2, 4, func(i gp) {
		wide := g.each(func(w int, r op) { g.VPMOVSXWD(at(src).Idx(i, 4).Offset(w*g.size()/2), r) })
		g.store(at(dst).Idx(i, 8), g.mul(g.toFloat(wide), factor))
	}))
}

// quantize keeps a NaN, by giving each comparison the sample as its second operand.
func quantize(g *gen) {
	const roundDown = 9 // and raise no exception
	dst, src, half := g.base("dst"), g.base("src"), g.float(0.5)
	step, perStep, bottom, top := g.splat(g.param("step")), g.splat(g.param("perStep")), g.splat(g.param("bottom")), g.splat(g.param("top"))
	round := g.VRNDSCALEPS
	if !g.avx512 {
		round = func(operands ...op) { g.VROUNDPS(operands[0], operands[1], operands[2]) }
	}
	g.finish(g.sweep(g.length("dst"), g.width(), 4, func(i gp) {
		steps := g.atLeast(bottom, g.atMost(top, g.mul(g.load(at(src).Idx(i, 4)), perStep)))
		g.store(at(dst).Idx(i, 4), g.mul(step, g.add(g.immediate(round, steps, roundDown), half)))
	}))
}

// finite returns the length of the whole vectors if they are all finite, else 0.
func finite(g *gen) {
	x, magnitude, largest := g.base("x"), g.bits(1<<31-1), g.zero()
	done := g.sweep(g.length("x"), g.width(), 4, func(i gp) {
		v := g.and(g.load(at(x).Idx(i, 4)), magnitude)
		for _, r := range v[1:] {
			g.VPMAXSD(r, v[0], v[0])
		}
		g.VPMAXSD(v[0], largest[0], largest[0])
	})
	g.anyOf(g.negative(g.subInt(g.bits(0x7f7fffff), largest)))
	g.unless(g.JZ, func() { g.MOVQ(imm(0), done) })
	g.finish(done)
}
