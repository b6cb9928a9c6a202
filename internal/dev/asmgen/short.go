package main

// With a step of 1 or 2 neighbouring outputs have neighbouring inputs, so one
// vector can work on several and no sum across it is needed. Taps come in
// groups of depth vectors, each repeating step taps, whose inputs lie one
// vector apart; offsets gives the first one's tap.
const shortParams = "dst []complex64, src []complex64, taps []float32, offsets []int"

func init() { addKernels("dsp", shortKernels) }

var shortKernels = []kernel{
	{"shortStep1Depth1", shortParams, oneVectorOfTaps},
	{"shortStep1Depth2", shortParams, func(g *gen) { short(g, 1, 2) }},
	{"shortStep1Depth3", shortParams, func(g *gen) { short(g, 1, 3) }},
	{"shortStep2Depth2", shortParams, func(g *gen) { short(g, 2, 2) }},
	{"shortStep2Depth3", shortParams, func(g *gen) { short(g, 2, 3) }},
}

func short(g *gen, step, depth int) {
	dst, src, i := g.base("dst"), g.base("src"), g.copyOf(imm(0))
	for _, n := range []int{rows, step} {
		g.blocks(i, g.length("dst"), n*g.width()/2/step, func() {
			sums, taps, offsets := zeroSums(g, n), g.base("taps"), g.base("offsets")
			g.times(g.length("offsets"), func() {
				x := g.addressOf(at(src).Idx(g.copyOf(at(offsets)), 8))
				group := make([]op, depth)
				for d := range group {
					group[d] = g.load(at(taps).Offset(d * g.size()))[0]
				}
				for v := range n + depth - 1 {
					input := g.load(at(x).Offset(v * g.size()))[0]
					for d := max(0, v-n+1); d < min(depth, v+1); d++ {
						g.VFMADD231PS(input, group[d], sums[v-d])
					}
				}
				g.ADDQ(imm(depth*g.size()), taps)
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

// oneVectorOfTaps is short with a step and a depth of 1. AVX-512 shifts two vectors
// of input into place for each tap, which costs less than loads that straddle cache lines.
func oneVectorOfTaps(g *gen) {
	if !g.avx512 {
		short(g, 1, 1)
		return
	}
	dst, src, perVector := g.base("dst"), g.base("src"), g.width()/2
	var taps value
	for j := range perVector {
		taps = append(taps, g.shared(at(g.base("taps")).Offset(j*g.size()))...)
	}
	g.finish(g.sweep(g.length("dst"), perVector, 4, func(i gp) {
		// The second ends with the last sample that is needed, so it repeats one of the first.
		early, late := g.load(at(src).Idx(i, 8)), g.load(at(src).Idx(i, 8).Offset(g.size()-8))
		rest, sums := g.each(func(w int, r op) { g.VALIGNQ(u8(1), late[w], late[w], r) }), g.mul(early, taps[:1])
		for j := 1; j < perVector; j++ {
			x := late
			if j < perVector-1 {
				x = g.each(func(w int, r op) { g.VALIGNQ(u8(j), early[w], rest[w], r) })
			}
			for w, sum := range sums {
				g.VFMADD231PS(x[w], taps[j], sum)
			}
		}
		g.store(at(dst).Idx(i, 8), sums)
	}))
}
