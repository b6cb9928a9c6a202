package main

// striped runs a symmetric filter on four stretches of a stream at once, one in
// each element of a vector. Once the samples are laid out that way, with a row
// for each phase of the step, folding needs no shuffle and an output no sum
// across a vector.
//
// Stretch i makes count outputs from dst[starts[i]] on. The filter reaches
// 2·half steps, and rows are pitch bytes apart. Each group of depth taps
// lies along one row; groups gives the byte offsets of its first sample and of
// that sample's mirror image.
const stripedParams = "dst []complex64, src []complex64, starts *[4]int, count int, taps []float32, groups [][2]int, " +
	"centre float32, half int, step int, pitch int"

func init() { addAVX2Kernels("dsp", stripedKernels) }

var stripedKernels = []kernel{
	{"stripedDepth6", stripedParams, func(g *gen) { striped(g, 6) }},
	{"stripedDepth12", stripedParams, func(g *gen) { striped(g, 12) }},
}

// internal/dsp/striped.go has the same figures.
const (
	// stripeTile outputs of each stretch are summed at once. With more, a sum
	// waits in a register, and on Zen reading it from there blocks an adder.
	stripeTile    = 4
	stripeVectors = 672
)

func striped(g *gen, depth int) {
	rows := g.scratch(stripeVectors)
	gatherStripes(g, rows)

	tile, left := g.copyOf(rows), g.integer("count")
	top := g.here()
	sums, centre, middle := make([]op, stripeTile), g.splat(g.param("centre"))[0], vectorAt(g, tile, g.param("half"))
	for r := range sums {
		sums[r] = g.register()
		g.VMULPS(at(middle).Offset(r*g.size()), centre, sums[r])
	}
	taps, groups := g.base("taps"), g.base("groups")
	g.times(g.length("groups"), func() {
		forward, mirror := g.copyOf(at(groups)), g.copyOf(at(groups).Offset(8))
		g.ADDQ(tile, forward)
		g.ADDQ(tile, mirror)
		foldStripes(g, sums, depth, taps, forward, mirror)
		g.ADDQ(imm(4*depth), taps)
		g.ADDQ(imm(16), groups)
	})
	for r, sum := range sums { // over samples that no later tile reads
		g.VMOVAPS(sum, at(tile).Offset(r*g.size()))
	}
	g.ADDQ(imm(stripeTile*g.size()), tile)
	g.SUBQ(imm(stripeTile), left)
	g.JGT(top)

	scatterStripes(g, rows)
	g.finish(g.integer("count"))
}

// foldStripes slides the forward and the mirrored samples through registers.
func foldStripes(g *gen, sums []op, depth int, taps, forward, mirror gp) {
	held := map[mem]op{}
	sample := func(row gp, k int) op {
		m := at(row).Offset(k * g.size())
		if held[m] == nil {
			held[m] = g.load(m)[0]
		}
		return held[m]
	}
	for j := range depth {
		tap := g.splat(at(taps).Offset(4 * j))[0]
		for r, sum := range sums {
			var behind op = at(mirror).Offset((r - j) * g.size())
			// Samples at a row's ends serve too few taps to earn a register.
			if k := r - j; k < len(sums)-2 && k > 2-depth {
				behind = sample(mirror, k)
			}
			pair := g.register()
			g.VADDPS(behind, sample(forward, j+r), pair)
			g.VFMADD231PS(pair, tap, sum)
		}
	}
}

// stretches returns the address of each stretch in a slice that has scale items
// for each output.
func stretches(g *gen, slice string, scale op) (all [4]gp) {
	for i := range all {
		all[i] = g.copyOf(at(g.integer("starts")).Offset(8 * i))
		g.IMULQ(scale, all[i])
		g.LEAQ(at(g.base(slice)).Idx(all[i], 8), all[i])
	}
	return all
}

func gatherStripes(g *gen, rows gp) {
	from, i := stretches(g, "src", g.param("step")), g.copyOf(imm(0))
	gather := func(to gp) {
		for h := range 2 {
			pair := g.XMM()
			g.VMOVQ(at(from[2*h]).Idx(i, 8), pair)
			g.VMOVHPS(at(from[2*h+1]).Idx(i, 8), pair, pair)
			g.VMOVAPS(pair, at(to).Offset(16*h))
		}
	}
	column, columns, pitch, step := g.copyOf(rows), g.integer("half"), g.integer("pitch"), g.integer("step")
	g.LEAQ(at(g.integer("count")).Idx(columns, 2).Offset(-1), columns)
	g.times(columns, func() {
		to, end := g.copyOf(column), g.addressOf(at(i).Idx(step, 1))
		top := g.here()
		gather(to)
		g.ADDQ(pitch, to)
		g.INCQ(i)
		g.CMPQ(i, end)
		g.JLT(top)
		g.ADDQ(imm(g.size()), column)
	})
	gather(column) // the last tap's sample
}

func scatterStripes(g *gen, rows gp) {
	to, k := stretches(g, "dst", g.copyOf(imm(1))), g.copyOf(imm(0))
	g.times(g.param("count"), func() {
		for i, stretch := range to {
			g.MOVQ(g.copyOf(at(rows).Offset(8*i)), at(stretch).Idx(k, 8))
		}
		g.ADDQ(imm(g.size()), rows)
		g.INCQ(k)
	})
}
