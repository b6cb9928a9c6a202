package main

func init() {
	addKernels("phy/precoding", []kernel{
		{"lowerToDistances", "least []float32, magnitudes []float32, pairs [][4]uint32, rows int, stride int", lowerToDistances},
		{"keepGreater", "best []float32, values []float32, winners []int32, choice int32", keepGreater},
		{"addTurned", "re []float32, im []float32, x []float32, y []float32, a float32, b float32", addTurned},
		{"magnitude", "dst []float32, re []float32, im []float32", magnitudeOfParts},
		{"addProduct", "dst []float32, a []float32, b []float32", addProductOfPlanes},
	})
}

// lowerToDistances reads each pair as two directions and their two sizes.
func lowerToDistances(g *gen) {
	least, rowBytes := g.base("least"), g.integer("stride")
	g.SHLQ(u8(2), rowBytes)
	directionBytes := g.integer("rows")
	g.IMULQ(rowBytes, directionBytes)
	g.finish(g.sweep(g.length("least"), g.width(), 4, func(i gp) {
		lowest, pair, column := g.load(at(least).Idx(i, 4)), g.base("pairs"), g.addressOf(at(g.base("magnitudes")).Idx(i, 4))
		g.times(g.length("pairs"), func() {
			rowOf := func(direction mem) gp {
				row := g.GP64()
				g.MOVLQSX(direction, row)
				g.IMULQ(directionBytes, row)
				g.ADDQ(column, row)
				return row
			}
			x, y := rowOf(at(pair)), rowOf(at(pair).Offset(4))
			a, b, sum := g.splat(at(pair).Offset(8)), g.splat(at(pair).Offset(12)), g.zero()
			g.times(g.param("rows"), func() {
				for w := range g.ways {
					miss, other := g.register(), g.register()
					g.VMULPS(at(x).Offset(w*g.size()), a[0], miss)
					g.VMULPS(at(y).Offset(w*g.size()), b[0], other)
					g.VSUBPS(other, miss, miss)
					g.VMULPS(miss, miss, miss)
					g.VADDPS(miss, sum[w], sum[w])
				}
				g.ADDQ(rowBytes, x)
				g.ADDQ(rowBytes, y)
			})
			for w := range g.ways {
				g.VMINPS(lowest[w], sum[w], lowest[w])
			}
			g.ADDQ(imm(16), pair)
		})
		g.store(at(least).Idx(i, 4), lowest)
	}))
}

func keepGreater(g *gen) {
	best, values, winners, choice := g.base("best"), g.base("values"), g.base("winners"), g.splat(g.param("choice"))
	g.finish(g.sweep(g.length("best"), g.width(), 1, func(i gp) {
		old, next := g.load(at(best).Idx(i, 4)), g.load(at(values).Idx(i, 4))
		greater := g.less(old, next)
		g.store(at(best).Idx(i, 4), g.pick(greater, next, old))
		g.store(at(winners).Idx(i, 4), g.pick(greater, choice, g.load(at(winners).Idx(i, 4))))
	}))
}

func addTurned(g *gen) {
	re, im, xs, ys := g.base("re"), g.base("im"), g.base("x"), g.base("y")
	a, b := g.splat(g.param("a")), g.splat(g.param("b"))
	g.finish(g.sweep(g.length("re"), g.width(), 1, func(i gp) {
		x, y := g.load(at(xs).Idx(i, 4)), g.load(at(ys).Idx(i, 4))
		g.store(at(re).Idx(i, 4), g.add(g.sub(g.mul(x, a), g.mul(y, b)), g.inMemory(at(re).Idx(i, 4))))
		g.store(at(im).Idx(i, 4), g.add(g.add(g.mul(x, b), g.mul(y, a)), g.inMemory(at(im).Idx(i, 4))))
	}))
}

func magnitudeOfParts(g *gen) {
	dst, re, im := g.base("dst"), g.base("re"), g.base("im")
	g.finish(g.sweep(g.length("dst"), g.width(), 1, func(i gp) {
		g.store(at(dst).Idx(i, 4), g.sqrt(g.add(g.square(g.load(at(re).Idx(i, 4))), g.square(g.load(at(im).Idx(i, 4))))))
	}))
}

func addProductOfPlanes(g *gen) {
	dst, a, b := g.base("dst"), g.base("a"), g.base("b")
	g.finish(g.sweep(g.length("dst"), g.width(), 1, func(i gp) {
		g.store(at(dst).Idx(i, 4), g.add(g.mul(g.load(at(a).Idx(i, 4)), g.inMemory(at(b).Idx(i, 4))), g.inMemory(at(dst).Idx(i, 4))))
	}))
}
