package main

func init() { addKernels("phy/modem", modemKernels) }

var modemKernels = []kernel{
	{"pack", "dst []uint8, bits []uint8", pack},
	{"mapPacked", "dst []uint16, packed []uint8, layout *[2][16]uint32, width int, antennaBits int, " +
		"antennas *[64]uint32, levels *[64]uint32, count int", mapPacked},
	{"compare", "sent []uint16, got []uint16, sums *[5][16]uint32", compare},
	{"interleave", "dst []float32, lanes [][]float32, count int, items []uint32, sources []uint32", interleave},
}

// interleave makes each vector of dst by permuting a vector of every lane, and
// keeping the elements that are to come from that lane.
func interleave(g *gen) {
	dst := g.base("dst")
	g.finish(g.sweep(g.integer("count"), g.width(), 1, func(i gp) {
		items, sources := g.base("items"), g.base("sources")
		g.times(g.length("lanes"), func() {
			item, ahead, mixed, header := g.load(at(items)), g.load(at(sources)), g.zero(), g.base("lanes")
			g.times(g.length("lanes"), func() {
				g.set(mixed, g.pick(g.negative(ahead), mixed, g.binary(g.VPERMPS, item, g.inMemory(lane(g, at(header), i)))))
				g.set(ahead, g.subInt(ahead, g.wideBits(1)))
				g.ADDQ(imm(sliceHeader), header)
			})
			g.store(at(dst), mixed)
			for _, pointer := range []gp{dst, items, sources} {
				g.ADDQ(imm(g.size()), pointer)
			}
		})
	}))
}

// pack gathers the low bit of each byte, first bit lowest.
func pack(g *gen) {
	dst, bits := g.base("dst"), g.base("bits")
	g.finish(g.sweep(g.length("bits"), g.size(), 1, func(i gp) {
		signs := g.immediate(g.VPSLLD, g.load(at(bits).Idx(i, 1)), 7)[0]
		if g.avx512 {
			k := g.K()
			g.VPMOVB2M(signs, k)
			g.KMOVQ(k, at(dst))
		} else {
			word := g.GP32()
			g.VPMOVMSKB(signs, word)
			g.MOVL(word, at(dst))
		}
		g.ADDQ(imm(g.size()/8), dst)
	}))
}

// mapPacked cuts packed bits into labels of width bits, so that eight labels fill
// width bytes. layout gives the bytes that each element takes, and then its shift.
func mapPacked(g *gen) {
	dst, packed, width := g.base("dst"), g.base("packed"), g.integer("width")
	layout := g.integer("layout")
	bytes, shifts := g.load(at(layout)), g.load(at(layout).Offset(64))
	antennaBits := g.splatInt(g.integer("antennaBits"))
	entries := g.subInt(g.splatInt(g.integer("count")), g.bits(1))
	g.finish(g.sweep(g.length("dst"), g.width(), 2, func(i gp) {
		label := g.each(func(_ int, r op) {
			if g.avx512 {
				upper := g.YMM()
				g.VBROADCASTI32X4(at(packed), r)
				g.VBROADCASTI128(at(packed).Idx(width, 1), upper)
				g.VINSERTI64X4(u8(1), upper, r, r)
			} else {
				g.VBROADCASTI128(at(packed), r)
			}
			g.LEAQ(at(packed).Idx(width, uint8(g.width()/8)), packed)
		})
		// The tables repeat, so bits above a field do no harm.
		label = g.binary(g.VPSRLVD, g.binary(g.VPSHUFB, label, bytes), shifts)
		antenna := lookup(g, "antennas", g.and(label, entries))
		level := lookup(g, "levels", g.and(g.binary(g.VPSRLVD, label, antennaBits), entries))
		storeSymbols(g, at(dst).Idx(i, 2), g.or(antenna, level))
	}))
}

// compare leaves, element by element: wrong symbols, wrong levels, wrong bits,
// their squares, and wrong symbols where either side's level is not zero.
func compare(g *gen) {
	sent, got, one := g.base("sent"), g.base("got"), g.bits(1)
	sums := []value{g.zero(), g.zero(), g.zero(), g.zero(), g.zero()}
	var nibbleCounts []uint32
	for range 4 {
		nibbleCounts = append(nibbleCounts, 0x02010100, 0x03020201, 0x03020201, 0x04030302)
	}
	counts, nibble := g.shared(g.words(nibbleCounts...)), g.bits(0x0f0f)
	ones := func(x value) value { return g.binary(g.VPSHUFB, counts, g.and(x, nibble)) }
	nonzero := func(x value) value { return g.binary(g.VPMINUD, x, one) }
	done := g.sweep(g.length("sent"), g.width(), 1, func(i gp) {
		a, b := loadSymbols(g, at(sent).Idx(i, 2)), loadSymbols(g, at(got).Idx(i, 2))
		x := g.xor(a, b)
		labels := g.xor(x, g.and(g.immediate(g.VPSRLD, x, 1), g.bits(0x7f00)))
		bits := g.binary(g.VPMADDUBSW, g.addInt(ones(labels), ones(g.immediate(g.VPSRLD, labels, 4))), g.bits(0x0101))
		wrong, audible := nonzero(x), nonzero(g.immediate(g.VPSRLD, g.or(a, b), 8))
		for j, v := range []value{
			wrong, nonzero(g.immediate(g.VPSRLD, x, 8)), bits, g.binary(g.VPMULLW, bits, bits), g.and(wrong, audible),
		} {
			g.VPADDD(v[0], sums[j][0], sums[j][0])
		}
	})
	out := g.integer("sums")
	for j, sum := range sums {
		g.store(at(out).Offset(64*j), sum)
	}
	g.finish(done)
}
