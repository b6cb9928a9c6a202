package main

import "math"

func init() {
	addKernels("dsp/rng", []kernel{{"addQuick", "dst []complex64, counter uint32, salt uint32, sigma float32", addQuick}})
}

// addQuick is the twin of rng.addQuick. Its constants stay in memory, which
// leaves the registers to four ways.
func addQuick(g *gen) {
	const golden32, ways = 0x9e3779b9, 4
	stack := g.newStash(17 + 2*ways)
	spread := func(array string, n int) (v value) {
		for i := range n {
			v = append(v, stack.keep(g.splat(goVar(array).Offset(4*i)))...)
		}
		return v
	}
	factors, log, sin, cos := spread("quickFactors", 3), spread("quickLog", 5), spread("quickSin", 3), spread("quickCos", 4)
	salt, sigma := stack.keep(g.splat(g.param("salt"))), stack.keep(g.splat(g.param("sigma")))
	// The counters stand in the order that unpacking at the end puts right.
	var ramp []uint32
	for i := range g.width() {
		ramp = append(ramp, uint32(i/4*2+i%2+i%4/2*g.width()/2)*golden32)
	}
	counter, stride := g.addInt(g.splat(g.param("counter")), value{g.words(ramp...)})[0], uint32(len(ramp))*golden32
	fold := func(x value, shift int) value { return g.xor(x, g.immediate(g.VPSRLD, x, shift)) }

	dst, constants := g.base("dst"), stack.used
	g.finish(g.sweep(g.length("dst"), g.width(), ways, func(i gp) {
		stack.used = constants
		x := g.each(func(_ int, r op) {
			g.VPSRLD(u8(16), counter, r)
			g.VXORPS(counter, r, r)
			g.VPADDD(g.wideBits(stride)[0], counter, counter)
		})
		x = g.binary(g.VPMULLD, g.xor(x, salt), factors[:1])
		x = g.binary(g.VPMULLD, fold(x, 15), factors[1:2])
		turn := stack.keep(x)
		x = g.binary(g.VPMULLD, fold(x, 16), factors[2:])

		bits := g.toFloat(g.or(g.immediate(g.VPSRLD, x, 1), g.wideBits(1)))
		square := fusedHorner(g, log, g.or(g.and(bits, g.wideBits(1<<23-1)), g.wide(1)))
		for w, whole := range g.toFloat(bits) {
			g.VFMADD231PS(g.wide(-2 * math.Ln2 / (1 << 23))[0], whole, square[w])
		}
		square = stack.keep(g.atLeast(square, g.wide(0)))

		// The angle comes between, while the logarithm's long chain runs out.
		x = g.variable(turn)
		t := g.mul(g.toFloat(g.addInt(x, x)), g.wide(1.0/(1<<31)))
		z := g.square(t)
		im := g.mul(fusedHorner(g, sin, z), t)
		re := fusedHorner(g, cos, z)
		radius := g.sqrt(square)
		for w := range g.ways {
			signed := g.register()
			g.VMOVAPS(turn[w], signed)
			g.VANDPS(g.wideBits(1 << 31)[0], signed, signed)
			g.VXORPS(sigma[0], signed, signed)
			g.VMULPS(signed, radius[w], radius[w])
		}
		re, im = g.mul(re, radius), g.mul(im, radius)
		for w := range g.ways {
			for half, unpack := range []func(...op){g.VUNPCKLPS, g.VUNPCKHPS} {
				out, r := at(dst).Idx(i, 8).Offset((2*w+half)*g.size()), g.register()
				unpack(im[w], re[w], r)
				g.VADDPS(out, r, r)
				g.VMOVUPS(r, out)
			}
		}
	}))
}

// fusedHorner is horner with fused multiplications and additions.
func fusedHorner(g *gen, coefficients, x value) value {
	sum := g.variable(coefficients[:1])
	for _, c := range coefficients[1:] {
		for w := range sum {
			g.VFMADD213PS(c, x[w], sum[w])
		}
	}
	return sum
}
