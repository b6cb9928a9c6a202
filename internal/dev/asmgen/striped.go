package main

// The striped kernels run a symmetric filter on four stretches of a stream at
// once. A row holds one sample of each stretch, so a tap needs no shuffle, an
// output no sum across a vector, and any step will do.
func init() {
	addAVX2Kernels("dsp", stripedKernels)
	addKernels("dsp", []kernel{
		{"stripedFilterPair", stripedParams, stripedFilterPair},
		{"stripePair", "rows [][4]complex64, a []complex64, b []complex64, starts *[4]int", stripePair},
	})
}

const stripedParams = "dst [][4]complex64, src [][4]complex64, pairs [][4]uint32, " +
	"count int, srcStride int, dstStride int, ahead uintptr, apart int, pace int"

var stripedKernels = []kernel{
	{"stripeFloats", "rows [][4]complex64, src []complex64, starts *[4]int", stripeFloats},
	{"stripeInts", "rows [][4]complex64, src []int16, starts *[4]int, scale float32", stripeInts},
	{"stripedFilter", stripedParams, stripedFilter},
	{"unstripe", "dst []complex64, rows [][4]complex64, starts *[4]int, count int, stride int", unstripe},
}

// stretches returns the address of each stretch in a slice of samples of the given size.
func stretches(g *gen, slice string, sampleBytes uint8) (all [4]gp) {
	for i := range all {
		all[i] = g.addressOf(at(g.base(slice)).Idx(g.copyOf(at(g.integer("starts")).Offset(8*i)), sampleBytes))
	}
	return all
}

// halves loads 16 bytes from each of two places.
func halves(g *gen, low, high mem) value {
	v := g.YMM()
	g.VMOVUPS(low, v.AsX())
	g.VINSERTF128(u8(1), high, v, v)
	return value{v}
}

// stripe fills rows, of which there are at least four, four at a time. The last
// four may overlap those before.
func stripe(g *gen, four func(i gp) []value) {
	rows, i, last := g.base("rows"), g.copyOf(imm(0)), g.length("rows")
	g.SUBQ(imm(4), last)
	store := func(i gp) {
		to := vectorAt(g, rows, i)
		for r, row := range four(i) {
			g.store(at(to).Offset(r*g.size()), row)
		}
	}
	top := g.here()
	store(i)
	g.ADDQ(imm(4), i)
	g.CMPQ(i, last)
	g.JLT(top)
	store(last)
	g.finish(g.length("rows"))
}

func stripeFloats(g *gen) {
	from := stretches(g, "src", 8)
	stripe(g, func(i gp) (rows []value) {
		for _, offset := range []int{0, 16} {
			sample := func(stretch int) mem { return at(from[stretch]).Idx(i, 8).Offset(offset) }
			even, odd := halves(g, sample(0), sample(2)), halves(g, sample(1), sample(3))
			rows = append(rows, g.binary(g.VUNPCKLPD, even, odd), g.binary(g.VUNPCKHPD, even, odd))
		}
		return rows
	})
}

// stripePair fills the rows of two lanes in turn, at least eight of each, by
// transposing eight samples of eight stretches. With AVX2 it does nothing.
func stripePair(g *gen) {
	if !g.avx512 {
		g.finish(g.copyOf(imm(0)))
		return
	}
	a, b := stretches(g, "a", 8), stretches(g, "b", 8)
	rows, i, last := g.base("rows"), g.copyOf(imm(0)), g.length("rows")
	g.SHRQ(u8(1), last)
	g.SUBQ(imm(8), last)
	quarters := func(x, y value, control int) value {
		return g.each(func(_ int, dst op) { g.VSHUFF64X2(u8(control), y[0], x[0], dst) })
	}
	store := func(i gp) {
		var v []value
		for _, from := range append(a[:], b[:]...) {
			v = append(v, g.load(at(from).Idx(i, 8)))
		}
		to := vectorAt(g, rows, i)
		for odd, unpack := range []func(...op){g.VUNPCKLPD, g.VUNPCKHPD} {
			p, q := g.binary(unpack, v[0], v[1]), g.binary(unpack, v[2], v[3])
			r, s := g.binary(unpack, v[4], v[5]), g.binary(unpack, v[6], v[7])
			for half, control := range []int{0x88, 0xdd} {
				x, y := quarters(p, q, control), quarters(r, s, control)
				g.store(at(to).Offset((odd+2*half)*g.size()), quarters(x, y, 0x88))
				g.store(at(to).Offset((odd+2*half+4)*g.size()), quarters(x, y, 0xdd))
			}
		}
	}
	top := g.here()
	store(i)
	g.ADDQ(imm(8), i)
	g.CMPQ(i, last)
	g.JLT(top)
	store(last)
	g.finish(g.length("rows"))
}

// stripeInts widens each integer into the upper half of 32 bits, so scale must
// be 65536 times too small.
func stripeInts(g *gen) {
	from, zero, scale := stretches(g, "src", 4), g.zero(), g.splat(g.param("scale"))
	stripe(g, func(i gp) (rows []value) {
		sample := func(stretch int) mem { return at(from[stretch]).Idx(i, 4) }
		even, odd := halves(g, sample(0), sample(2)), halves(g, sample(1), sample(3))
		for _, two := range []value{g.binary(g.VPUNPCKLDQ, even, odd), g.binary(g.VPUNPCKHDQ, even, odd)} {
			for _, widen := range []func(...op){g.VPUNPCKLWD, g.VPUNPCKHWD} {
				rows = append(rows, g.mul(g.toFloat(g.binary(widen, zero, two)), scale))
			}
		}
		return rows
	})
}

// stripedFilter makes count rows, rounded up to whole tiles of eight. It adds each
// sample to its mirror image first, which halves the products, and takes two taps
// a step apart at once, which halves the loads. See dsp.tapPair.
func stripedFilter(g *gen) {
	dst, src, left, stride := g.base("dst"), g.base("src"), g.integer("count"), g.integer("srcStride")
	row := rowAddresses(g, stride)
	ahead, apart := g.integer("ahead"), g.integer("apart")
	top := g.here()
	sums, pair := zeroSums(g, rows), g.base("pairs")
	g.times(g.length("pairs"), func() {
		last := g.addressOf(at(ahead).Idx(apart, 2))
		for _, place := range []mem{at(ahead), at(ahead).Idx(apart, 1), at(last), at(last).Idx(apart, 1)} {
			g.PREFETCHT0(place)
		}
		g.ADDQ(g.param("pace"), ahead)

		forward, mirror := g.GP64(), g.GP64()
		g.MOVLQZX(at(pair), forward)
		g.MOVLQZX(at(pair).Offset(4), mirror)
		g.ADDQ(src, forward)
		g.ADDQ(src, mirror)
		tap, nextTap := g.splat(at(pair).Offset(8)), g.splat(at(pair).Offset(12))
		early, late := g.load(row(forward, 0)), g.load(row(mirror, 0))
		for r, sum := range sums {
			nextEarly, nextLate := g.load(row(forward, r+1)), g.load(row(mirror, r+1))
			g.VFMADD231PS(g.add(early, nextLate)[0], tap[0], sum)
			g.VFMADD231PS(g.add(nextEarly, late)[0], nextTap[0], sum)
			early, late = nextEarly, nextLate
		}
		g.ADDQ(imm(16), pair)
	})
	dstStride := g.integer("dstStride")
	for _, sum := range sums {
		g.VMOVUPS(sum, at(dst))
		g.ADDQ(dstStride, dst)
	}
	g.LEAQ(row(src, rows), src)
	g.SUBQ(imm(rows), left)
	g.JGT(top)
	g.finish(g.integer("count"))
}

// stripedFilterPair is stripedFilter for two lanes, whose rows lie side by side and
// fill one AVX-512 vector. With AVX2 it does nothing.
func stripedFilterPair(g *gen) {
	if g.avx512 {
		stripedFilter(g)
	} else {
		g.finish(g.copyOf(imm(0)))
	}
}

// unstripe stores an even count of rows, stride bytes apart, as four stretches.
func unstripe(g *gen) {
	to, row, stride, i := stretches(g, "dst", 8), g.base("rows"), g.integer("stride"), g.copyOf(imm(0))
	g.blocks(i, g.param("count"), 2, func() {
		a, b := g.load(at(row)), g.load(at(row).Idx(stride, 1))
		for s, two := range []value{g.binary(g.VUNPCKLPD, a, b), g.binary(g.VUNPCKHPD, a, b)} {
			g.VMOVUPS(low128(two[0]), at(to[s]).Idx(i, 8))
			g.VEXTRACTF128(u8(1), two[0], at(to[s+2]).Idx(i, 8))
		}
		g.LEAQ(at(row).Idx(stride, 2), row)
	})
	g.finish(i)
}
