package main

func init() {
	addKernels("phy/sm", []kernel{
		{"mixGains", "re []float32, im []float32, gains [][]float32, from int, nr int, antennas []uint32, weights []complex64", mixGains},
	})
}

// mixGains is the twin of the function of that name in sm's beams.go.
func mixGains(g *gen) {
	half := headerBytes(g)
	g.finish(g.sweep(g.length("re"), g.width(), g.either(4, 2), func(i gp) {
		item := g.integer("from")
		g.ADDQ(i, item)
		x, y := g.zero(), g.zero()
		antenna, weight := g.base("antennas"), g.base("weights")
		g.times(g.length("antennas"), func() {
			h := g.copyOf(imm(0))
			g.MOVLQZX(at(antenna), h)
			g.IMULQ(half, h)
			g.LEAQ(at(g.base("gains")).Idx(h, 2), h)
			hr, hi := lane(g, at(h), item), lane(g, at(h).Idx(half, 1), item)
			wr, wi := g.splat(at(weight)), g.splat(at(weight).Offset(4))
			for w, part := range g.load(hr) {
				g.VFMADD231PS(part, wr[0], x[w])
				g.VFMADD231PS(part, wi[0], y[w])
			}
			for w, part := range g.load(hi) {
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
