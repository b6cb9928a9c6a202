package main

const mixParams = "y0 []complex64, y1 []complex64, x0 []complex64, x1 []complex64, row0 *[2]complex64, row1 *[2]complex64"

func init() {
	addKernels("phy/fading", []kernel{
		{"mixPairs", mixParams, func(g *gen) { mixPairs(g, false) }},
		{"addMixedPairs", mixParams, func(g *gen) { mixPairs(g, true) }},
	})
}

// mixPairs multiplies two lanes by a 2×2 matrix, and rounds as scale does.
func mixPairs(g *gen, add bool) {
	outputs, inputs, matrix := []gp{g.base("y0"), g.base("y1")}, []gp{g.base("x0"), g.base("x1")}, []gp{g.integer("row0"), g.integer("row1")}
	var re, im [4]value
	for j := range re {
		gain := at(matrix[j/2]).Offset(j % 2 * 8)
		re[j], im[j] = g.splat(gain), negateReal(g, g.splat(gain.Offset(4)))
	}
	g.finish(g.sweep(g.length("y0"), g.width()/2, 1, func(i gp) {
		var sums [2]value
		for n, input := range inputs {
			x := g.load(at(input).Idx(i, 8))
			swapped := swapParts(g, x)
			for r, output := range outputs {
				term := g.add(g.mul(x, re[2*r+n]), g.mul(swapped, im[2*r+n]))
				if n == 0 && add {
					sums[r] = g.inMemory(at(output).Idx(i, 8))
				}
				if sums[r] != nil {
					term = g.add(term, sums[r])
				}
				sums[r] = term
			}
		}
		for r, output := range outputs {
			g.store(at(output).Idx(i, 8), sums[r])
		}
	}))
}
