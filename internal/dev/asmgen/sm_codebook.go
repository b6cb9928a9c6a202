package main

// These are the twins of the functions of the same names in sm's beams.go.
func init() {
	addKernels("phy/sm", []kernel{
		{"mixGains", "re []float32, im []float32, gains []float32, antennas []uint32, weights []complex64", mixGains},
		{"distances", "costs []float32, r []float32, y []float32, noise []float32", distances},
	})
}

func mixGains(g *gen) {
	half := bytesOf(g, g.length("re"))
	g.finish(g.sweep(g.length("re"), g.width(), 4, func(i gp) {
		x, y := g.zero(), g.zero()
		gains, antenna, weight := g.addressOf(element(g, "gains", i)), g.base("antennas"), g.base("weights")
		g.times(g.length("antennas"), func() {
			h := g.GP64()
			g.MOVLQZX(at(antenna), h)
			g.IMULQ(half, h)
			g.LEAQ(at(gains).Idx(h, 2), h)
			wr, wi := g.splat(at(weight)), g.splat(at(weight).Offset(4))
			for w, part := range g.load(at(h)) {
				g.VFMADD231PS(part, wr[0], x[w])
				g.VFMADD231PS(part, wi[0], y[w])
			}
			for w, part := range g.load(at(h).Idx(half, 1)) {
				g.VFNMADD231PS(part, wi[0], x[w])
				g.VFMADD231PS(part, wr[0], y[w])
			}
			g.ADDQ(imm(4), antenna)
			g.ADDQ(imm(8), weight)
		})
		g.store(element(g, "re", i), x)
		g.store(element(g, "im", i), y)
	}))
}

func distances(g *gen) {
	r, y, n := g.base("r"), g.base("y"), g.length("noise")
	wholeRows(g, n, 4, func(i gp) {
		sum := g.zero()
		downColumn(g, i, n, g.length("r"), func(item gp) {
			g.accumulate(sum, g.square(g.sub(g.load(at(r).Idx(item, 4)), g.inMemory(at(y).Idx(item, 4)))))
		})
		g.store(element(g, "costs", i), g.atMost(g.mul(sum, inverseNoise(g, i)), g.wide(largestCost)))
	})
}
