package main

import "math"

const normalParams = "dst []float32, counter uint64, sigma float32"

func init() { addKernels("dsp/rng", normalKernels) }

var normalKernels = []kernel{
	{"normal", normalParams, func(g *gen) { normal(g, false) }},
	{"addNormal", normalParams, func(g *gen) { normal(g, true) }},
}

const (
	golden = 0x9e3779b97f4a7c15
	mixA   = 0xbf58476d1ce4e5b9
	mixB   = 0x94d049bb133111eb
)

// normal turns each SplitMix64 word into two Gaussians, as rng.boxMuller does.
func normal(g *gen, add bool) {
	dst := g.base("dst")
	var ramp []uint32
	for i := range uint64(8) {
		ramp = append(ramp, uint32(i*golden), uint32(i*golden>>32))
	}
	counter := g.binary(g.VPADDQ, g.splat64(g.param("counter")), g.shared(g.words(ramp...)))[0]
	words := func() value {
		stride := g.bits64(uint64(g.width()/2) * golden)[0]
		return mix(g, g.each(func(_ int, dst op) {
			g.VMOVAPS(counter, dst)
			g.VPADDQ(stride, counter, counter)
		}))
	}
	g.finish(g.sweep(g.length("dst"), 2*g.width(), g.either(2, 4), func(i gp) {
		first, second := words(), words()
		x, y := boxMuller(g, g.odds(first, second), g.evens(first, second))
		// Unpacking undoes the shuffle that parted the words' halves.
		for half, unpack := range []func(...op){g.VUNPCKLPS, g.VUNPCKHPS} {
			out, v := at(dst).Idx(i, 4).Offset(half*g.ways*g.size()), g.binary(unpack, x, y)
			if add {
				v = g.add(v, g.load(out))
			}
			g.store(out, v)
		}
	}))
}

func mix(g *gen, z value) value {
	z = multiply64(g, g.xor(z, g.immediate(g.VPSRLQ, z, 30)), mixA)
	z = multiply64(g, g.xor(z, g.immediate(g.VPSRLQ, z, 27)), mixB)
	return g.xor(z, g.immediate(g.VPSRLQ, z, 31))
}

func multiply64(g *gen, z value, factor uint64) value {
	low := g.bits64(factor)
	if g.avx512 {
		return g.binary(g.VPMULLQ, z, low)
	}
	cross := g.binary(g.VPMULUDQ, g.immediate(g.VPSRLQ, z, 32), low)
	cross = g.binary(g.VPADDQ, cross, g.binary(g.VPMULUDQ, z, g.bits64(factor>>32)))
	return g.binary(g.VPADDQ, g.binary(g.VPMULUDQ, z, low), g.immediate(g.VPSLLQ, cross, 32))
}

func boxMuller(g *gen, high, low value) (x, y value) {
	fraction := g.sub(g.or(g.and(low, g.bits(0xff)), g.float(1<<15)), g.float(1<<15-1.0/512))
	v := g.mul(g.add(g.toFloat(high), fraction), g.float(1.0/(1<<32)))
	exponent, mantissa := g.logParts(g.pick(g.negative(v), g.add(v, g.float(1)), v))
	f := g.pick(g.negative(exponent), g.sub(mantissa, g.float(1)), v)
	radius := g.mul(g.sqrt(g.mul(g.halfLog(exponent, f), g.float(-4))), g.splat(g.param("sigma")))
	radius = g.xor(radius, g.and(g.immediate(g.VPSLLD, low, 23), g.bits(1<<31)))

	angle := g.mul(g.toFloat(g.or(g.immediate(g.VPSRAD, low, 9), g.bits(1))), g.float(math.Pi/(1<<24)))
	z := g.square(angle)
	sin := g.mul(g.polynomial("sinTerms", 4, z), angle)
	cos := g.polynomial("cosTerms", 4, z)
	swap := g.negative(g.immediate(g.VPSLLD, low, 22))
	return g.mul(g.pick(swap, sin, cos), radius), g.mul(g.pick(swap, cos, sin), radius)
}
