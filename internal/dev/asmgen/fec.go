package main

import "github.com/mmcloughlin/avo/operand"

func init() {
	addAVX2Kernels("phy/fec", fecKernels)
	addKernels("phy/fec", []kernel{
		{"updateChecks", "llr []int16, messages []int16, lanes int, knee int16, limit int16", updateChecks},
		{"copyRuns", "dst []int16, src []int16, runs [][3]int32", copyRuns},
	})
}

var fecKernels = []kernel{
	{"quantise", "dst []int16, llr []float32, unit float32, limit float32", quantiseLLRs},
	{"failedChecks", "llr []int16, lanes int, failed *uint32", failedChecks},
	{"decide", "bits []uint8, llr []int16", decideBits},
	{"exportLLRs", "dst []float32, llr []int16, step float32, limit float32", exportLLRs},
	{"addLLRs", "sum []int16, llr []int16", func(g *gen) { combineLLRs(g, g.VPADDSW) }},
	{"subtractLLRs", "sum []int16, llr []int16", func(g *gen) { combineLLRs(g, g.VPSUBSW) }},
	{"sumBlocks", "sum *[96]uint8, bits []uint8, starts []uint32", sumBlocks},
	{"trellis", "survivors []uint64, pairs []float32, metrics *[2][64]float32, signs *[2][32]float32", trellis},
}

// afterPack undoes the interleaving of 64-bit pieces that a pack or a shuffle leaves.
func afterPack(g *gen, packed value) value { return g.immediate(g.VPERMQ, packed, 0xd8) }

func quantiseLLRs(g *gen) {
	dst, llr := g.base("dst"), g.base("llr")
	unit, limit := g.splat(g.param("unit")), g.splat(g.param("limit"))
	negativeLimit := g.sub(g.zero(), limit)
	g.finish(g.sweep(g.length("dst"), 16, 1, func(i gp) {
		round := func(m mem) value {
			const ordered = 7
			x := g.mul(g.load(m), unit)
			isNumber := g.each(func(w int, dst op) { g.VCMPPS(u8(ordered), x[w], x[w], dst) })
			return g.unary(g.VCVTPS2DQ, g.atLeast(g.atMost(g.and(x, isNumber), limit), negativeLimit))
		}
		from := at(llr).Idx(i, 4)
		g.store(at(dst).Idx(i, 2), afterPack(g, g.binary(g.VPACKSSDW, round(from), round(from.Offset(32)))))
	}))
}

func exportLLRs(g *gen) {
	dst, llr := g.base("dst"), g.base("llr")
	step, limit := g.splat(g.param("step")), g.splat(g.param("limit"))
	negativeLimit := g.sub(g.zero(), limit)
	g.finish(g.sweep(g.length("llr"), 8, 1, func(i gp) {
		x := g.mul(g.toFloat(g.unary(g.VPMOVSXWD, g.inMemory(at(llr).Idx(i, 2)))), step)
		g.store(at(dst).Idx(i, 4), g.atLeast(g.atMost(x, limit), negativeLimit))
	}))
}

func combineLLRs(g *gen, instruction func(...op)) {
	sum, llr := g.base("sum"), g.base("llr")
	g.finish(g.sweep(g.length("sum"), 16, 1, func(i gp) {
		g.store(at(sum).Idx(i, 2), g.binary(instruction, g.load(at(sum).Idx(i, 2)), g.inMemory(at(llr).Idx(i, 2))))
	}))
}

// copyRuns copies each run in the largest pieces that it holds, from its end.
// The piece at its start may overlap the next.
func copyRuns(g *gen) {
	dst, src, runs := g.base("dst"), g.base("src"), g.base("runs")
	g.finish(g.sweep(g.length("runs"), 1, 1, func(gp) {
		field := func(i int) gp { r := g.GP64(); g.MOVLQZX(at(runs).Offset(4*i), r); return r }
		to, from, left := g.addressOf(at(dst).Idx(field(0), 2)), g.addressOf(at(src).Idx(field(1), 2)), field(2)
		copied := g.label()
		inPieces := func(items int, move func(from, to mem)) {
			g.CMPQ(left, imm(items))
			g.unless(g.JLT, func() {
				top := g.here()
				g.SUBQ(imm(items), left)
				move(at(from).Idx(left, 2), at(to).Idx(left, 2))
				g.CMPQ(left, imm(items))
				g.JGT(top)
				move(at(from), at(to))
				g.JMP(operand.LabelRef(copied))
			})
		}
		inPieces(g.size()/2, func(from, to mem) { g.store(to, g.load(from)) })
		if g.avx512 {
			ones, some, items := g.copyOf(imm(-1)), g.K(), g.ZMM()
			g.BZHIQ(left, ones, ones)
			g.KMOVD(ones.As32(), some)
			g.VMOVDQU16_Z(at(from), some, items)
			g.VMOVDQU16(items, some, at(to))
		} else {
			inPieces(4, func(from, to mem) { g.MOVQ(g.copyOf(from), to) })
			inPieces(1, func(from, to mem) { r := g.GP32(); g.MOVWLZX(from, r); g.MOVW(r.As16(), to) })
		}
		g.Label(copied)
		g.ADDQ(imm(12), runs)
	}))
}

// sumBlocks takes one start or more.
func sumBlocks(g *gen) {
	g.ways = 3
	bits, starts, sum := g.base("bits"), g.base("starts"), g.zero()
	g.times(g.length("starts"), func() {
		start := g.GP64()
		g.MOVLQZX(at(starts), start)
		g.set(sum, g.xor(sum, g.inMemory(at(bits).Idx(start, 1))))
		g.ADDQ(imm(4), starts)
	})
	g.store(at(g.integer("sum")), sum)
	g.finish(g.length("starts"))
}

// downColumn runs body with each slot of one lane, in a table of so many lanes. In
// a layer, those are the bits of a check.
func downColumn(g *gen, lane, lanes, slots gp, body func(slot gp)) {
	slot := g.copyOf(lane)
	top := g.here()
	body(slot)
	g.ADDQ(lanes, slot)
	g.CMPQ(slot, slots)
	g.JLT(top)
}

func updateChecks(g *gen) {
	llr, messages, slots, lanes := g.base("llr"), g.base("messages"), g.length("llr"), g.integer("lanes")
	splat := func(name string) value { return g.each(func(_ int, dst op) { g.VPBROADCASTW(g.param(name), dst) }) }
	knee := splat("knee")
	boxPlus := func(a, b value) (sum value) {
		// One way at a time, for want of registers.
		ways := g.ways
		g.ways = 1
		for w := range ways {
			low, high := g.binary(g.VPMINUW, a[w:], b[w:]), g.binary(g.VPMAXUW, a[w:], b[w:])
			near := g.binary(g.VPSUBUSW, knee, g.binary(g.VPSUBW, high, low))
			far := g.binary(g.VPSUBUSW, knee, g.binary(g.VPADDUSW, high, low))
			// With a knee of 512, the division by 4·knee is this shift and the product's 16.
			scaled := g.immediate(g.VPSLLW, g.binary(g.VPSUBW, near, far), 5)
			sum = append(sum, g.binary(g.VPSUBW, low, g.binary(g.VPMULHUW, scaled, g.binary(g.VPADDW, near, far)))...)
		}
		g.ways = ways
		return sum
	}
	lane := g.copyOf(imm(0))
	update := func() {
		signs, least, others := g.zero(), g.variable(g.bits(0xffffffff)), splat("limit")
		downColumn(g, lane, lanes, slots, func(slot gp) {
			x := g.binary(g.VPSUBSW, g.load(at(llr).Idx(slot, 2)), g.inMemory(at(messages).Idx(slot, 2)))
			g.store(at(llr).Idx(slot, 2), x)
			g.set(signs, g.xor(signs, x))
			size := g.unary(g.VPABSW, x)
			larger := g.binary(g.VPMAXUW, least, size)
			g.set(least, g.binary(g.VPMINUW, least, size))
			g.set(others, boxPlus(others, larger))
		})
		all := boxPlus(others, least)
		downColumn(g, lane, lanes, slots, func(slot gp) {
			x := g.load(at(llr).Idx(slot, 2))
			message := checkMessage(g, x, signs, least, others, all)
			g.store(at(messages).Idx(slot, 2), message)
			g.store(at(llr).Idx(slot, 2), g.binary(g.VPADDSW, x, message))
		})
	}
	ways := []int{2}
	if g.avx512 {
		ways = []int{3, 2, 1}
	}
	for _, g.ways = range ways {
		g.blocks(lane, lanes, g.ways*g.size()/2, update)
	}
	g.finish(lane)
}

// checkMessage gives others to the bit x if that is the least reliable, and else
// all, with the sign of the other bits.
func checkMessage(g *gen, x, signs, least, others, all value) value {
	if !g.avx512 {
		// others is never below all, so the maximum chooses between them.
		size := g.binary(g.VPMAXUW, all, g.and(g.binary(g.VPCMPEQW, g.unary(g.VPABSW, x), least), others))
		sign := g.or(g.xor(signs, x), g.wideBits(0x00010001))
		return g.each(func(w int, dst op) { g.VPSIGNW(sign[w], size[w], dst) })
	}
	magnitude, sign, zero := g.unary(g.VPABSW, x), g.xor(signs, x), g.bits(0)
	return g.each(func(w int, dst op) {
		weakest, negative := g.K(), g.K()
		g.VPCMPEQW(least[w], magnitude[w], weakest)
		g.VMOVAPS(all[w], dst)
		g.VMOVDQU16(others[w], weakest, dst)
		g.VPMOVW2M(sign[w], negative)
		g.VPSUBW(dst, zero[0], negative, dst)
	})
}

// failedChecks leaves a value other than 0 if any check has an odd number of
// negative LLRs.
func failedChecks(g *gen) {
	llr, slots, lanes := g.base("llr"), g.length("llr"), g.integer("lanes")
	lane := g.copyOf(imm(0))
	g.ways = 2
	odd := g.zero()
	g.blocks(lane, lanes, 32, func() {
		signs := g.zero()
		downColumn(g, lane, lanes, slots, func(slot gp) {
			g.set(signs, g.xor(signs, g.inMemory(at(llr).Idx(slot, 2))))
		})
		g.set(odd, g.or(odd, signs))
	})
	g.ways = 1
	failed := g.GP32()
	g.VPMOVMSKB(g.binary(g.VPACKSSWB, odd[:1], odd[1:])[0], failed)
	g.MOVL(failed, at(g.integer("failed")))
	g.finish(lane)
}

func decideBits(g *gen) {
	bits, llr := g.base("bits"), g.base("llr")
	g.finish(g.sweep(g.length("bits"), 32, 1, func(i gp) {
		sign := func(m mem) value { return g.immediate(g.VPSRLW, g.load(m), 15) }
		from := at(llr).Idx(i, 2)
		g.store(at(bits).Idx(i, 1), afterPack(g, g.binary(g.VPACKUSWB, sign(from), sign(from.Offset(32)))))
	}))
}

// trellis makes the Viterbi algorithm's steps, between the two halves of metrics.
func trellis(g *gen) {
	const half = 64 * 4
	survivors, pairs, signs, metrics := g.base("survivors"), g.base("pairs"), g.integer("signs"), g.integer("metrics")
	next := g.addressOf(at(metrics).Offset(half))
	g.finish(g.sweep(g.length("survivors"), 1, 1, func(step gp) {
		a, b, origin := g.splat(at(pairs).Idx(step, 8)), g.splat(at(pairs).Idx(step, 8).Offset(4)), g.splat(at(metrics))
		choose := func(vector int, fromEven, fromOdd value) {
			g.store(at(next).Offset(32*vector), g.atLeast(fromEven, fromOdd))
			chosen := g.GP32()
			g.VMOVMSKPS(g.less(fromEven, fromOdd)[0], chosen)
			g.MOVB(chosen.As8(), at(survivors).Idx(step, 8).Offset(vector))
		}
		for i := range 4 {
			low, high := g.load(at(metrics).Offset(64*i)), g.load(at(metrics).Offset(64*i+32))
			even, odd := g.sub(afterPack(g, g.evens(low, high)), origin), g.sub(afterPack(g, g.odds(low, high)), origin)
			branch := g.add(g.mul(a, g.inMemory(at(signs).Offset(32*i))), g.mul(b, g.inMemory(at(signs).Offset(half/2+32*i))))
			choose(i, g.add(even, branch), g.sub(odd, branch))
			choose(i+4, g.sub(even, branch), g.add(odd, branch))
		}
		g.XCHGQ(metrics, next)
	}))
}
