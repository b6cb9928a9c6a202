package main

// With a step of 1 or 2 neighbouring outputs have neighbouring inputs, so one
// vector can work on several and no sum across it is needed. Taps come in
// couples of vectors, each repeating step taps, whose inputs lie one vector
// apart; offsets gives the first one's tap.
const shortParams = "dst []complex64, src []complex64, taps []float32, offsets []int"

var shortKernels = []kernel{
	{"shortStep1", shortParams, func(g *gen) { short(g, 1) }},
	{"shortStep2", shortParams, func(g *gen) { short(g, 2) }},
}

func short(g *gen, step int) {
	dst, src, i := g.base("dst"), g.base("src"), g.copyOf(imm(0))
	for _, n := range []int{rows, step} {
		g.blocks(i, g.length("dst"), n*g.width()/2/step, func() {
			sums, taps, offsets := zeroSums(g, n), g.base("taps"), g.base("offsets")
			g.times(g.length("offsets"), func() {
				x := g.addressOf(at(src).Idx(g.copyOf(at(offsets)), 8))
				near, far := g.load(at(taps))[0], g.load(at(taps).Offset(g.size()))[0]
				input := g.load(at(x))[0]
				for r, sum := range sums {
					g.VFMADD231PS(input, near, sum)
					input = g.load(at(x).Offset((r + 1) * g.size()))[0]
					g.VFMADD231PS(input, far, sum)
				}
				g.ADDQ(imm(2*g.size()), taps)
				g.ADDQ(imm(8), offsets)
			})
			for r := 0; r < n; r += step {
				total := value{sums[r]}
				if step == 2 {
					next := value{sums[r+1]}
					total = inOrder(g, g.add(g.binary(g.VUNPCKLPD, total, next), g.binary(g.VUNPCKHPD, total, next)))
				}
				g.store(at(dst).Idx(i, 8).Offset(r/step*g.size()), total)
			}
			g.ADDQ(imm(n*g.size()), src)
		})
	}
	g.finish(i)
}
