package main

import "math"

// These kernels price every symbol of any alphabet. They work on rows of n
// values, one after another in a slice, where n is a multiple of 32. Their twins
// in sm's rows.go say what each does.
func init() { addKernels("phy/sm", searchKernels) }

const costParams = "costs []float32, residual []float32, r []float32, h []float32, noise []float32, nr int, points []complex64"

var searchKernels = []kernel{
	{"addRows", "dst []float32, a []float32, b []float32", addRows},
	{"magnitudes", "dst []float32, re []float32, im []float32", magnitudes},
	{"coherentCosts", costParams, func(g *gen) { fitCosts(g, true) }},
	{"energyCosts", costParams, func(g *gen) { fitCosts(g, false) }},
	{"addBessel", "costs []float32, a0 []float32, g0 []float32, a1 []float32, g1 []float32, " +
		"noise []float32, points []complex64", addBessel},
	{"cheapest", "dst []uint16, costs []float32, symbols []uint32", cheapest},
	{"subtractLeast", "costs []float32, n int, rows int", subtractLeast},
	{"likelihoods", "costs []float32", likelihoods},
	{"logRatios", "dst []float32, zero []float32, one []float32, prior []float32", logRatios},
	{"addPatterns", "lanes [][]float32, gains [][]float32, from int, nt int, nr int, " +
		"members []uint32, re []float32, im []float32", addPatterns},
}

const (
	leastNoise  = 1e-30
	largestCost = 1e36
)

// element addresses item i of a parameter that is a slice of float32.
func element(g *gen, name string, i gp) mem { return at(g.base(name)).Idx(i, 4) }

// bytesOf turns a count of float32 values into bytes, in place.
func bytesOf(g *gen, n gp) gp { g.SHLQ(u8(2), n); return n }

func addRows(g *gen) {
	dst, a, b := g.base("dst"), g.base("a"), g.base("b")
	g.finish(g.sweep(g.length("dst"), g.width(), 4, func(i gp) {
		g.store(at(dst).Idx(i, 4), g.add(g.load(at(a).Idx(i, 4)), g.inMemory(at(b).Idx(i, 4))))
	}))
}

func magnitudes(g *gen) {
	dst, re, im := g.base("dst"), g.base("re"), g.base("im")
	g.finish(g.sweep(g.length("re"), g.width(), 4, func(i gp) {
		g.store(at(dst).Idx(i, 4), g.sqrt(g.add(g.square(g.load(at(re).Idx(i, 4))), g.square(g.load(at(im).Idx(i, 4))))))
	}))
}

// wholeRows runs body over a row, which leaves no remainder. ways is for AVX2;
// two vectors of AVX-512 make a step of 32.
func wholeRows(g *gen, n gp, ways int, body func(i gp)) {
	i := g.copyOf(imm(0))
	g.ways = g.either(ways, 2)
	g.blocks(i, n, g.ways*g.width(), func() { body(i) })
	g.finish(i)
}

// eachPoint runs body with the address of each point and of its costs.
func eachPoint(g *gen, i, stride gp, body func(point, cost mem)) {
	point, cost := g.base("points"), g.addressOf(element(g, "costs", i))
	g.times(g.length("points"), func() {
		body(at(point), at(cost))
		g.ADDQ(imm(8), point)
		g.ADDQ(stride, cost)
	})
}

func inverseNoise(g *gen, i gp) value {
	return g.div(g.float(1), g.atLeast(g.load(element(g, "noise", i)), g.wide(leastNoise)))
}

func fitCosts(g *gen, coherent bool) {
	stride := bytesOf(g, g.length("noise"))
	half := g.integer("nr") // bytes from a real row to its imaginary row
	g.IMULQ(stride, half)
	ways := 4
	if coherent {
		ways = 2
	}
	kept := g.newStash(2 * ways)
	wholeRows(g, g.length("noise"), ways, func(i gp) {
		branches := func(body func(rr, ri, hr, hi mem)) {
			r, h := g.addressOf(element(g, "r", i)), g.addressOf(element(g, "h", i))
			g.times(g.param("nr"), func() {
				body(at(r), at(r).Idx(half, 1), at(h), at(h).Idx(half, 1))
				g.ADDQ(stride, r)
				g.ADDQ(stride, h)
			})
		}
		times := func(a value, b mem) value { return g.mul(a, g.inMemory(b)) }
		var im value
		power, re := g.zero(), g.zero()
		if coherent {
			im = g.zero()
		}
		branches(func(rr, ri, hr, hi mem) {
			g.accumulate(power, g.square(g.load(hr)))
			g.accumulate(re, times(g.load(hr), rr))
			if coherent {
				g.accumulate(power, g.square(g.load(hi)))
				g.accumulate(re, times(g.load(hi), ri))
				g.accumulate(im, g.sub(times(g.load(hr), ri), times(g.load(hi), rr)))
			}
		})
		inverse := g.div(g.float(1), g.atLeast(power, g.wide(tiny)))
		if re = g.mul(re, inverse); coherent {
			im = g.mul(im, inverse)
		}
		power = kept.keep(power)
		residual := g.zero()
		branches(func(rr, ri, hr, hi mem) {
			if coherent {
				g.accumulate(residual, g.square(g.sub(g.sub(times(re, hr), times(im, hi)), g.inMemory(rr))))
				g.accumulate(residual, g.square(g.sub(g.add(times(re, hi), times(im, hr)), g.inMemory(ri))))
			} else {
				g.accumulate(residual, g.square(g.sub(times(re, hr), g.inMemory(rr))))
			}
		})
		weight := inverseNoise(g, i)
		residual = g.atMost(g.mul(residual, weight), g.wide(largestCost))
		g.store(element(g, "residual", i), residual)
		residual = kept.keep(residual)
		power = g.atMost(g.mul(weight, power), g.wide(largestCost))
		eachPoint(g, i, stride, func(point, cost mem) {
			miss := g.square(g.sub(re, g.splat(point)))
			if coherent {
				miss = g.add(miss, g.square(g.sub(im, g.splat(point.Offset(4)))))
			}
			g.store(cost, multiplyAdd(g, miss, power, residual))
		})
	})
}

// multiplyAdd overwrites a with a·b + c, rounded once.
func multiplyAdd(g *gen, a, b, c value) value {
	for w := range a {
		g.VFMADD213PS(c.way(w), b.way(w), a[w])
	}
	return a
}

// fusedPolynomial continues Horner's rule from sum, which it overwrites, with
// coefficients from to to of a Go array.
func fusedPolynomial(g *gen, sum, x value, array string, from, to int) value {
	for j := from; j < to; j++ {
		multiplyAdd(g, sum, x, coefficient(g, array, j))
	}
	return sum
}

func coefficient(g *gen, array string, j int) value { return g.splat(goVar(array).Offset(4 * j)) }

func addBessel(g *gen) {
	const ways = 4
	stride, kept := bytesOf(g, g.length("noise")), g.newStash(3*ways)
	wholeRows(g, g.length("noise"), ways, func(i gp) {
		weight := inverseNoise(g, i)
		weight = g.add(weight, weight)
		slope := func(a, gain string) value {
			product := g.mul(g.load(element(g, a, i)), g.inMemory(element(g, gain, i)))
			return kept.keep(g.atMost(g.mul(product, weight), g.wide(1e15)))
		}
		first, second := slope("a0", "g0"), slope("a1", "g1")
		eachPoint(g, i, stride, func(point, cost mem) {
			factor := func(slope value) value {
				y := multiplyAdd(g, g.variable(slope), g.splat(point), coefficient(g, "besselFit", 0))
				below := fusedPolynomial(g, g.add(y, coefficient(g, "besselFit", 4)), y, "besselFit", 5, 7)
				above := fusedPolynomial(g, g.variable(coefficient(g, "besselFit", 1)), y, "besselFit", 2, 4)
				return g.add(g.div(above, below), y)
			}
			one := kept.keep(factor(first))
			product := g.mul(factor(second), one)
			mantissa := g.or(g.and(product, g.wideBits(0x7fffff)), g.wide(1))
			log := fusedPolynomial(g, g.variable(coefficient(g, "halfLogFit", 0)), mantissa, "halfLogFit", 1, 5)
			log = multiplyAdd(g, g.toFloat(g.immediate(g.VPSRLD, product, 23)), g.float(math.Ln2/2), log)
			g.store(cost, g.add(log, g.inMemory(cost)))
		})
	})
}

func cheapest(g *gen) {
	stride := bytesOf(g, g.length("dst"))
	wholeRows(g, g.length("dst"), 4, func(i gp) {
		least, best := g.variable(g.float(float32(math.Inf(1)))), g.zero()
		symbol, row := g.base("symbols"), g.addressOf(element(g, "costs", i))
		g.times(g.length("symbols"), func() {
			cost, name := g.load(at(row)), g.splat(at(symbol))
			for w := range cost {
				takeIfLess(g, cost[w], least[w], name[0], best[w])
				g.VMINPS(least[w], cost[w], least[w])
			}
			g.ADDQ(imm(4), symbol)
			g.ADDQ(stride, row)
		})
		storeSymbols(g, at(g.base("dst")).Idx(i, 2), best)
	})
}

// takeIfLess sets best to name where cost < least.
func takeIfLess(g *gen, cost, least, name, best op) {
	if g.avx512 {
		better := g.K()
		g.VCMPPS(u8(lessThanOrdered), least, cost, better)
		g.VMOVAPS(name, better, best)
		return
	}
	better := g.register()
	g.VCMPPS(u8(lessThanOrdered), least, cost, better)
	g.VBLENDVPS(better, name, best, best)
}

func subtractLeast(g *gen) {
	stride := bytesOf(g, g.integer("n"))
	wholeRows(g, g.integer("n"), 4, func(i gp) {
		rows := func(body func(cost mem)) {
			row := g.addressOf(element(g, "costs", i))
			g.times(g.param("rows"), func() {
				body(at(row))
				g.ADDQ(stride, row)
			})
		}
		least := g.variable(g.float(float32(math.Inf(1))))
		rows(func(cost mem) { g.set(least, g.atMost(g.load(cost), least)) })
		rows(func(cost mem) { g.store(cost, g.atMost(g.sub(g.load(cost), least), g.wide(1000))) })
	})
}

func likelihoods(g *gen) {
	costs := g.base("costs")
	wholeRows(g, g.length("costs"), 4, func(i gp) {
		const rounder = 0x1.8p23
		y := g.mul(g.atMost(g.load(at(costs).Idx(i, 4)), g.wide(80)), g.wide(-math.Log2E))
		whole := g.add(y, g.wide(rounder))
		fraction := g.sub(y, g.sub(whole, g.wide(rounder)))
		power := fusedPolynomial(g, g.variable(coefficient(g, "exp2Fit", 0)), fraction, "exp2Fit", 1, 5)
		g.store(at(costs).Idx(i, 4), g.addInt(power, g.immediate(g.VPSLLD, whole, 23)))
	})
}

func logRatios(g *gen) {
	wholeRows(g, g.length("dst"), 2, func(i gp) {
		exponent, mantissa := g.logParts(g.div(g.load(element(g, "zero", i)), g.inMemory(element(g, "one", i))))
		half := g.halfLog(exponent, g.sub(mantissa, g.wide(1)))
		llr := g.sub(g.add(half, half), g.inMemory(element(g, "prior", i)))
		g.store(element(g, "dst", i), g.atLeast(g.atMost(llr, g.wide(64)), g.wide(-64)))
	})
}

func addPatterns(g *gen) {
	half := headerBytes(g)
	g.finish(g.sweep(g.length("members"), g.width(), 2, func(i gp) {
		item, offset := g.integer("from"), g.copyOf(imm(0))
		g.ADDQ(i, item)
		g.times(g.param("nr"), func() {
			hr, hi, members := g.zero(), g.zero(), g.load(element(g, "members", i))
			h := g.addressOf(at(g.base("gains")).Idx(offset, 1))
			g.times(g.param("nt"), func() {
				on := g.immediate(g.VPSRAD, members, 31)
				g.accumulate(hr, g.and(on, g.inMemory(lane(g, at(h), item))))
				g.accumulate(hi, g.and(on, g.inMemory(lane(g, at(h).Idx(half, 1), item))))
				g.set(members, g.addInt(members, members))
				g.LEAQ(at(h).Idx(half, 2), h)
			})
			re, im := g.load(element(g, "re", i)), g.load(element(g, "im", i))
			r := g.addressOf(at(g.base("lanes")).Idx(offset, 1))
			out := lane(g, at(r), item)
			g.store(out, g.add(g.sub(g.mul(hr, re), g.mul(hi, im)), g.inMemory(out)))
			out = lane(g, at(r).Idx(half, 1), item)
			g.store(out, g.add(g.add(g.mul(hr, im), g.mul(hi, re)), g.inMemory(out)))
			g.ADDQ(imm(sliceHeader), offset)
		})
	}))
}
