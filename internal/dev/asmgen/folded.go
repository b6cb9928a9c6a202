package main

// Symmetric taps let a filter add each sample to its mirror image first, which
// halves the products and leaves the rest of the work to the adders.
// The first half of the taps comes in groups of vectors hop apart, and
// offsets gives the tap at which each group starts.
const foldedParams = "dst []complex64, src []complex64, taps []float32, offsets []int, " +
	"centre float32, half int, step int, hop int, spacing int"

func init() { addKernels("dsp", foldedKernels) }

var foldedKernels = []kernel{
	{"foldedSingle", foldedParams, func(g *gen) { folded(g, 1) }},
	{"foldedRows", foldedParams, func(g *gen) { folded(g, g.either(8, 16)) }},
}

// folded makes n outputs at a time, spacing apart, so that as in firSliding
// their inputs lie hop vectors apart and each load serves several of them.
func folded(g *gen, n int) {
	hopBytes := vectorAt(g, g.copyOf(imm(0)), g.param("hop"))
	g.finish(interleaved(g, n, func(src, index gp) {
		centre := g.addressOf(at(src).Idx(g.integer("half"), 8))
		// Every element starts with an equal share of the centre tap's product.
		tap := g.mul(g.splat(g.param("centre")), g.float(2/float32(g.width())))[0]
		sums, x := make([]op, n), g.copyOf(centre)
		nextBlock := g.copyOf(hopBytes)
		g.IMUL3Q(u8(n), nextBlock, nextBlock)
		g.LEAQ(at(nextBlock).Idx(g.integer("half"), 8), nextBlock)
		for r := range sums {
			if g.avx512 { // on the first Zen it costs more than it saves
				g.PREFETCHT0(at(x).Idx(nextBlock, 1))
			}
			sums[r] = g.register()
			g.VBROADCASTSD(at(x), sums[r])
			g.VMULPS(tap, sums[r], sums[r])
			g.ADDQ(hopBytes, x)
		}
		taps, offsets := g.base("taps"), g.base("offsets")
		g.times(g.length("offsets"), func() {
			offset, mirror := g.copyOf(at(offsets)), g.integer("half")
			g.SUBQ(offset, mirror)
			g.LEAQ(at(centre).Idx(mirror, 8).Offset(8-g.size()), mirror)
			foldGroup(g, sums, taps, g.addressOf(at(src).Idx(offset, 8)), mirror, hopBytes)
			g.ADDQ(imm(8), offsets)
		})
		scatter(g, sums, index)
	}))
}

// foldGroup adds one group of taps to all the sums. From one tap to the next
// the forward input moves up a hop and the mirrored input moves down.
func foldGroup(g *gen, sums []op, taps, forward, mirror, hopBytes gp) {
	size := g.either(2, 3)
	tap := make([]op, size)
	for i := range tap {
		tap[i] = g.load(at(taps).Offset(i * g.size()))[0]
	}
	g.ADDQ(imm(size*g.size()), taps)
	for range size - 1 {
		g.SUBQ(hopBytes, mirror)
	}
	var order value
	if g.avx512 {
		order = g.shared(g.words(14, 15, 12, 13, 10, 11, 8, 9, 6, 7, 4, 5, 2, 3, 0, 1))
	}
	var ahead, behind []op
	for r, sum := range sums {
		for len(ahead) < r+size {
			reversed := g.register()
			if g.avx512 {
				g.VPERMPS(at(mirror), order[0], reversed)
			} else {
				g.VPERMPD(u8(0x1b), at(mirror), reversed)
			}
			ahead, behind = append(ahead, g.load(at(forward))[0]), append(behind, reversed)
			g.ADDQ(hopBytes, forward)
			g.ADDQ(hopBytes, mirror)
		}
		for i := range size {
			pair := g.register()
			g.VADDPS(ahead[r+i], behind[r+size-1-i], pair)
			g.VFMADD231PS(pair, tap[i], sum)
		}
	}
}
