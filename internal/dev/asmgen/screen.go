package main

import "math"

// screen estimates the costs of ed-ml-exact on PAM; sm's screen.go explains it.
// Costs are in units of the bits of a float32, which serve as its logarithm.
func init() {
	addKernels("phy/sm", []kernel{{"screen", "dst []uint16, leads []uint8, lanes [][]float32, from int, nt int, nr int, " +
		"levels []float32, silent int, margin float32", screen}})
}

const (
	notLess    = 0x15
	bitsPerNat = (1 << 23) / (math.Ln2 / 2)
	// With y = besselSlope·x/2 + besselOffset, (eˣ/I₀(x))² is in proportion to
	// y + min(y − besselKnee, 0)², to within 1 %: a minimax fit.
	besselSlope, besselOffset, besselKnee = 0.46487436, -0.07307182, 0.25822948
)

func screen(g *gen) {
	g.ways = g.either(4, 2)
	d := &detector{gen: g, half: headerBytes(g)}
	d.scratch = g.scratch(2 * (64 + 1) * g.ways)
	kept, branchBytes := g.newStash(8*g.ways), 2*g.ways*g.size()
	// Antennas go in pairs, and the partner of an odd one receives nothing.
	end := g.integer("nr")
	g.IMUL3Q(imm(branchBytes), end, end)
	g.ADDQ(d.scratch, end)
	g.store(at(end).Offset(branchBytes/2), g.zero())
	wholeRows(g, g.length("dst"), g.ways, func(i gp) {
		d.item = g.integer("from")
		g.ADDQ(i, d.item)
		weight := kept.keep(g.div(g.float(bitsPerNat), g.atLeast(d.noise(), g.wide(tiny))))
		received := g.zero()
		d.branches(func(b branch) {
			energy := b.rEnergy()
			g.accumulate(received, energy)
			g.store(b.a, g.mul(g.mul(g.sqrt(energy), g.wide(besselSlope/bitsPerNat)), weight))
		})
		received = g.mul(received, weight)
		total := kept.keep(received)
		// The sums below cancel, and lose a few parts in 10⁷ of the received energy.
		margin := kept.keep(g.add(g.mul(received, g.wide(4e-6)), g.mul(g.splat(g.param("margin")), g.wide(bitsPerNat))))
		infinity := g.float(float32(math.Inf(1)))
		keptLeast, second, best := kept.keep(g.variable(infinity)), kept.keep(g.variable(infinity)), kept.keep(g.zero())
		d.h, d.antenna = g.base("lanes"), g.copyOf(imm(0))
		first := g.copyOf(imm(0))
		g.times(g.param("nt"), func() {
			g.LEAQ(at(d.h).Idx(d.half, 2), d.h)
			power, inner := g.zero(), g.zero()
			d.branches(func(b branch) {
				energy := b.hEnergy()
				g.accumulate(power, energy)
				slope := g.mul(g.sqrt(energy), g.inMemory(b.a))
				g.accumulate(inner, slope)
				g.store(b.g, slope)
			})
			power = g.mul(power, weight)
			g.set(total, g.add(power, total))
			power, inner = kept.keep(power), kept.keep(g.mul(inner, g.wide(-2*bitsPerNat/besselSlope)))
			level := g.copyOf(first)
			g.SHLQ(u8(8), first)
			g.ORQ(d.antenna, first)
			symbol := g.splatInt(first)
			least := g.variable(keptLeast)
			top := g.here()
			s := g.splat(element(g, "levels", level))
			cost := make(value, g.ways)
			for w := range cost {
				cost[w] = roughLog(g, s, at(d.scratch).Offset(w*g.size()), branchBytes)
			}
			pair := g.addressOf(at(d.scratch).Offset(2 * branchBytes))
			g.CMPQ(pair, end)
			g.unless(g.JCC, func() {
				more := g.here()
				for w := range cost {
					g.VADDPS(roughLog(g, s, at(pair).Offset(w*g.size()), branchBytes), cost[w], cost[w])
				}
				g.ADDQ(imm(2*branchBytes), pair)
				g.CMPQ(pair, end)
				g.JCS(more)
			})
			for w := range cost {
				x := g.register()
				g.VMOVAPS(power[w], x)
				g.VFMADD213PS(inner[w], s[0], x)
				g.VFMADD231PS(x, s[0], cost[w])
				g.VMAXPS(least[w], cost[w], x)
				g.VMINPS(second[w], x, x)
				g.VMOVAPS(x, second[w])
				if g.avx512 {
					g.VMOVAPS(best[w], x)
					takeIfLess(g, cost[w], least[w], symbol[0], x)
				} else { // which has no register to spare
					g.VCMPPS(u8(notLess), least[w], cost[w], x)
					g.VBLENDVPS(x, best[w], symbol[0], x)
				}
				g.VMOVAPS(x, best[w])
				g.VMINPS(least[w], cost[w], least[w])
			}
			g.VPADDD(g.wideBits(1 << 8)[0], symbol[0], symbol[0])
			g.INCQ(level)
			g.CMPQ(level, g.length("levels"))
			g.JLT(top)
			g.set(keptLeast, least)
			g.MOVQ(g.param("silent"), first)
			g.INCQ(d.antenna)
		})
		storeSymbols(g, at(g.base("dst")).Idx(i, 2), g.variable(best))
		inRange := g.less(g.variable(total), g.wide(1e24))
		flags := g.copyOf(i)
		g.SHRQ(u8(3), flags)
		g.ADDQ(g.base("leads"), flags)
		for w, lead := range g.less(g.add(g.variable(keptLeast), margin), second) {
			if g.avx512 {
				g.KANDW(inRange[w], lead, lead)
				g.KMOVW(lead, at(flags).Offset(2*w))
				continue
			}
			bits := g.GP32()
			g.VANDPS(inRange[w], lead, lead)
			g.VMOVMSKPS(lead, bits)
			g.MOVB(bits.As8(), at(flags).Offset(w))
		}
	})
}

// roughLog returns Σ ln(eˣ/I₀(x)) for the pair of branches at m, and level s.
func roughLog(g *gen, s value, m mem, branchBytes int) op {
	factor := func(slope mem) op {
		y, bend := g.register(), g.register()
		g.VMOVAPS(slope, y)
		g.VFMADD213PS(g.wide(besselOffset)[0], s[0], y)
		g.VSUBPS(g.wide(besselKnee)[0], y, bend)
		g.VPMINSD(g.wideBits(0)[0], bend, bend) // keeps a negative float, and clears any other
		g.VFMADD231PS(bend, bend, y)
		return y
	}
	log, slope := g.register(), m.Offset(branchBytes/2)
	g.VMULPS(factor(slope), factor(slope.Offset(branchBytes)), log)
	g.VCVTDQ2PS(log, log)
	return log
}
