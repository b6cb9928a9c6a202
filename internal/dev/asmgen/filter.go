package main

import (
	"slices"

	"github.com/mmcloughlin/avo/reg"
)

// The filters take each tap twice, once for each part of a sample, in vectors.
// An output is a dot product of "whole" full vectors and then, if partial is not
// nil, one more of which only the elements with a sign bit in partial are read.
// Both kernels keep that order and the same final sum, so an output does not
// depend on which of them made it.
const firParams = "dst []complex64, src []complex64, taps []float32, partial *int32, step int, whole int"

const upsampleParams = "dst []complex64, src []complex64, taps []float32, partial *int32, up int, depth int"

const polyphaseParams = "dst []complex64, src []complex64, bank []float32, taps int, starts []int32, rows []int32"

func init() { addKernels("dsp", filterKernels) }

var filterKernels = []kernel{
	{"firSingle", firParams, func(g *gen) { firRows(g, 1) }},
	{"firRows", firParams, func(g *gen) { firRows(g, rows) }},
	{"upsample", upsampleParams, func(g *gen) { upsample(g, false) }},
	{"upsampleParts", upsampleParams + ", second []complex64", func(g *gen) { upsample(g, true) }},
	{"polyphase", polyphaseParams, func(g *gen) { polyphase(g, []string{"dst"}, []string{"src"}) }},
	{"polyphasePair", polyphaseParams + ", dst2 []complex64, src2 []complex64",
		func(g *gen) { polyphase(g, []string{"dst", "dst2"}, []string{"src", "src2"}) }},
	{"largest", "indices []int32, largest *[16]uint32", largest},
}

// rows outputs are summed at once, which keeps two FMA units busy.
const rows = 8

// rowAddresses returns a function that addresses base + row·stride, for a row from 0 to rows.
func rowAddresses(g *gen, stride gp) func(base gp, row int) mem {
	triple := g.addressOf(at(stride).Idx(stride, 2))
	five := g.addressOf(at(stride).Idx(stride, 4))
	seven := g.addressOf(at(stride).Idx(triple, 2))
	return func(base gp, row int) mem {
		if row == 0 {
			return at(base)
		}
		index := [rows + 1]reg.Register{1: stride, stride, triple, stride, five, triple, seven, stride}
		return at(base).Idx(index[row], [rows + 1]uint8{1: 1, 2, 1, 4, 1, 2, 1, 8}[row])
	}
}

func zeroSums(g *gen, n int) []op {
	sums := make([]op, n)
	for i := range sums {
		sums[i] = g.bits(0)[0]
	}
	return sums
}

// vectorAt returns base advanced by n vectors.
func vectorAt(g *gen, base gp, n op) gp {
	p := g.copyOf(n)
	g.SHLQ(u8(g.either(5, 6)), p)
	g.ADDQ(base, p)
	return p
}

// addPartial adds each row's last, partial vector, if there is one.
func addPartial(g *gen, sums []op, src, taps gp, row func(gp, int) mem) {
	partial := g.integer("partial")
	g.TESTQ(partial, partial)
	g.unless(g.JZ, func() {
		keep, tap := g.negative(g.load(at(partial)))[0], g.load(at(taps))[0]
		last := vectorAt(g, src, g.param("whole"))
		for r, sum := range sums {
			x := g.register()
			if g.avx512 {
				g.VMOVUPS_Z(row(last, r), keep, x)
			} else {
				g.VMASKMOVPS(row(last, r), keep, x)
			}
			g.VFMADD231PS(x, tap, sum)
		}
	})
}

// reduce adds up each of the rows of sums, and returns the totals in order.
func reduce(g *gen, sums []op) []op {
	pairs := func(low, high func(b, a, dst op)) {
		next := make([]op, (len(sums)+1)/2)
		for i := range next {
			a, b, other := sums[2*i], sums[min(2*i+1, len(sums)-1)], g.register()
			next[i] = g.register()
			low(b, a, next[i])
			high(b, a, other)
			g.VADDPS(other, next[i], next[i])
		}
		sums = next
	}
	lanes := func(avx2, avx512 int) func(b, a, dst op) {
		return func(b, a, dst op) {
			if g.avx512 {
				g.VSHUFF64X2(u8(avx512), b, a, dst)
			} else {
				g.VPERM2F128(u8(avx2), b, a, dst)
			}
		}
	}
	pairs(func(b, a, dst op) { g.VUNPCKLPD(b, a, dst) }, func(b, a, dst op) { g.VUNPCKHPD(b, a, dst) })
	for range g.either(1, 2) {
		pairs(lanes(0x20, 0x88), lanes(0x31, 0xdd))
	}
	return sums
}

func storeTotals(g *gen, out mem, sums []op) {
	for w, total := range reduce(g, sums) {
		if len(sums) == 1 {
			g.VMOVQ(low128(total), out)
		} else {
			g.VMOVUPS(total, out.Offset(w*g.size()))
		}
	}
}

// firRows makes n neighbouring outputs at a time.
func firRows(g *gen, n int) {
	src, stride := g.base("src"), g.integer("step")
	g.SHLQ(u8(3), stride)
	row := rowAddresses(g, stride)
	g.finish(g.sweep(g.length("dst"), n, 1, func(i gp) {
		sums, taps, x := zeroSums(g, n), g.base("taps"), g.copyOf(src)
		g.blocks(g.copyOf(imm(0)), g.param("whole"), 1, func() {
			tap := g.load(at(taps))[0]
			for r, sum := range sums {
				g.VFMADD231PS(row(x, r), tap, sum)
			}
			g.ADDQ(imm(g.size()), taps)
			g.ADDQ(imm(g.size()), x)
		})
		addPartial(g, sums, src, taps, row)
		storeTotals(g, at(g.base("dst")).Idx(i, 8), sums)
		g.LEAQ(at(src).Idx(stride, uint8(n)), src)
	}))
}

func low128(v op) op { return v.(reg.VecVirtual).AsX() }

// upsample makes one vector of phases for each symbol, up samples apart, or as
// much of it as partial allows. src starts depth-1 symbols before the first, and
// taps holds depth vectors, for the oldest symbol first. With parts, dst gets the real
// part of each sample and second the imaginary part, both as real samples.
func upsample(g *gen, parts bool) {
	dst, src, stride := g.base("dst"), g.base("src"), g.integer("up")
	g.SHLQ(u8(3), stride)
	var toSecond gp
	if parts {
		toSecond = g.base("second")
		g.SUBQ(dst, toSecond)
	}
	keep := g.negative(g.load(at(g.integer("partial"))))[0]
	symbols, i := g.length("src"), g.copyOf(imm(0))
	g.SUBQ(g.param("depth"), symbols)
	g.INCQ(symbols)
	for _, n := range []int{rows, 1} {
		g.blocks(i, symbols, n, func() {
			sums, taps, x := zeroSums(g, n), g.base("taps"), g.addressOf(at(src).Idx(i, 8))
			if g.avx512 {
				g.times(g.param("depth"), func() { addSymbols(g, sums, taps, x, 1) })
			} else {
				used := g.copyOf(imm(0))
				for _, group := range []int{4, 1} {
					g.blocks(used, g.param("depth"), group, func() { addSymbols(g, sums, taps, x, group) })
				}
			}
			storeAll := func(store func(sum op, to mem)) {
				for _, sum := range sums {
					if parts {
						store(g.immediate(g.VPSRLQ, value{sum}, 32)[0], at(dst).Idx(toSecond, 1))
						sum = g.and(value{sum}, value{g.words(slices.Repeat([]uint32{1<<32 - 1, 0}, g.width()/2)...)})[0]
					}
					store(sum, at(dst))
					g.ADDQ(stride, dst)
				}
			}
			if g.avx512 {
				storeAll(func(sum op, to mem) { g.VMOVUPS(sum, keep, to) })
				return
			}
			// On AMD a masked store costs as much as all the products.
			last := at(g.integer("partial")).Offset(g.size() - 4)
			g.CMPL(last, u8(0))
			g.unless(g.JEQ, func() { storeAll(func(sum op, to mem) { g.VMOVUPS(sum, to) }) })
			g.CMPL(last, u8(0))
			g.unless(g.JNE, func() { storeAll(func(sum op, to mem) { g.VMASKMOVPS(sum, keep, to) }) })
		})
	}
	g.finish(i)
}

// addSymbols adds the products of a group of tap vectors, loading each symbol
// once, and moves taps and x past the group.
func addSymbols(g *gen, sums []op, taps, x gp, group int) {
	tap := make([]op, group)
	for j := range tap {
		tap[j] = g.load(at(taps).Offset(j * g.size()))[0]
	}
	for k := range len(sums) + group - 1 {
		symbol := g.splat64(at(x).Offset(8 * k))[0]
		for j := max(0, k-len(sums)+1); j < min(group, k+1); j++ {
			g.VFMADD231PS(symbol, tap[j], sums[k-j])
		}
	}
	g.ADDQ(imm(group*g.size()), taps)
	g.ADDQ(imm(8*group), x)
}

// polyphase gives each output its own taps, which are not stored twice. The lanes
// share the work of spreading them.
func polyphase(g *gen, dsts, srcs []string) {
	i, taps := g.copyOf(imm(0)), g.integer("taps")
	bank, starts, bankRows := g.base("bank"), g.base("starts"), g.base("rows")
	group := rows
	if !g.avx512 {
		group /= len(srcs) // for want of registers
	}
	for _, n := range []int{group, 1} {
		g.blocks(i, g.length("dst"), n, func() {
			sums := zeroSums(g, n*len(srcs))
			for r := range n {
				start, row, j := g.GP64(), g.GP64(), g.copyOf(imm(0))
				g.MOVLQSX(at(starts).Idx(i, 4).Offset(4*r), start)
				g.MOVLQSX(at(bankRows).Idx(i, 4).Offset(4*r), row)
				g.IMULQ(taps, row)
				g.LEAQ(at(bank).Idx(row, 4), row)
				var inputs []gp
				for _, src := range srcs {
					inputs = append(inputs, g.addressOf(at(g.base(src)).Idx(start, 8)))
				}
				top := g.here()
				for offset := 0; offset < 16; offset += g.width() / 2 {
					tap := g.register()
					g.VPMOVZXDQ(at(row).Idx(j, 4).Offset(4*offset), tap)
					g.VMOVSLDUP(tap, tap)
					for lane, x := range inputs {
						g.VFMADD231PS(at(x).Idx(j, 8).Offset(8*offset), tap, sums[lane*n+r])
					}
				}
				g.ADDQ(imm(16), j)
				g.CMPQ(j, taps)
				g.JLT(top)
			}
			for lane, dst := range dsts {
				storeTotals(g, at(g.base(dst)).Idx(i, 8), sums[lane*n:][:n])
			}
		})
	}
	g.finish(i)
}

// largest leaves the greatest index, as an unsigned number, somewhere in its array.
func largest(g *gen) {
	indices, most := g.base("indices"), g.zero()
	done := g.sweep(g.length("indices"), g.width(), 1, func(i gp) { g.VPMAXUD(at(indices).Idx(i, 4), most[0], most[0]) })
	g.store(at(g.integer("largest")), most)
	g.finish(done)
}
