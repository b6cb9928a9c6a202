package sm

import (
	"math"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// The steps of a search over all symbols. A row holds one value for each of n
// observations, where n is a multiple of rowStep, and a table is rows end to
// end. Each function calls its kernel, and is also its twin, bit for bit.
//
// A cost is −ln of a likelihood, give or take a constant.

const (
	rowStep     = 32
	leastNoise  = 1e-30 // stands in for a variance of 0
	largestCost = 1e36
)

// atMost and atLeast return the limit where x is NaN, as the kernels do.
func atMost(x, limit float32) float32 {
	if x < limit {
		return x
	}
	return limit
}

func atLeast(x, limit float32) float32 {
	if x > limit {
		return x
	}
	return limit
}

// fused returns a·b + c, rounded once.
func fused(a, b, c float32) float32 {
	product := float64(a) * float64(b) // exact
	sum := product + float64(c)
	if math.Float64bits(sum)&(1<<29-1) == 1<<28 {
		// Halfway between two float32 values, what the sum lost decides.
		part := sum - product
		if lost := product - (sum - part) + (float64(c) - part); lost != 0 {
			sum = math.Nextafter(sum, math.Copysign(math.Inf(1), lost))
		}
	}
	return float32(sum)
}

func fusedPolynomial(sum, x float32, coefficients []float32) float32 {
	for _, c := range coefficients {
		sum = fused(sum, x, c)
	}
	return sum
}

// addRows and magnitudes take any length.
func addRows(dst, a, b []float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	for k := addRowsVector(dst, a, b); k < len(dst); k++ {
		dst[k] = a[k] + b[k]
	}
}

func magnitudes(dst, re, im []float32) {
	dst, im = dst[:len(re)], im[:len(re)]
	done := magnitudesVector(dst, re, im)
	if last := len(re) - vectorWidth[simd.Active]; done > 0 && done < len(re) {
		done = last + magnitudesVector(dst[last:], re[last:], im[last:]) // overlapping is quicker than Go
	}
	for k := done; k < len(re); k++ {
		dst[k] = sqrt(norm(re[k], im[k]))
	}
}

// coherentCosts fills a row with ‖r − s·h‖²/σ² for each point s. r and h have nr
// real rows, then nr imaginary ones. With ŝ the best complex factor, the cost is
// the residual ‖r − ŝ·h‖² plus ‖h‖²·|s − ŝ|². No large terms cancel in that, and
// the work for a point does not grow with nr.
func coherentCosts(costs, residual, r, h, noise []float32, nr int, points []complex64) {
	n := len(noise)
	for k := coherentCostsVector(costs, residual, r, h, noise, nr, points); k < n; k++ {
		var power, re, im, left float32
		for i := k; i < nr*n; i += n {
			rr, ri, hr, hi := r[i], r[nr*n+i], h[i], h[nr*n+i]
			power = power + mul(hr, hr) + mul(hi, hi)
			re = re + mul(hr, rr) + mul(hi, ri)
			im += mul(hr, ri) - mul(hi, rr)
		}
		inverse := 1 / positive(power)
		re, im = mul(re, inverse), mul(im, inverse)
		for i := k; i < nr*n; i += n {
			hr, hi := h[i], h[nr*n+i]
			x, y := mul(re, hr)-mul(im, hi)-r[i], mul(re, hi)+mul(im, hr)-r[nr*n+i]
			left = left + mul(x, x) + mul(y, y)
		}
		power, residual[k] = overNoise(power, noise[k]), overNoise(left, noise[k])
		for m, s := range points {
			costs[m*n+k] = fused(norm(re-real(s), im-imag(s)), power, residual[k])
		}
	}
}

// energyCosts is coherentCosts for real values: nr rows of |r| and of |h|.
func energyCosts(costs, residual, r, h, noise []float32, nr int, points []complex64) {
	n := len(noise)
	for k := energyCostsVector(costs, residual, r, h, noise, nr, points); k < n; k++ {
		var power, best, left float32
		for i := k; i < nr*n; i += n {
			power += mul(h[i], h[i])
			best += mul(h[i], r[i])
		}
		best = mul(best, 1/positive(power))
		for i := k; i < nr*n; i += n {
			miss := mul(best, h[i]) - r[i]
			left += mul(miss, miss)
		}
		power, residual[k] = overNoise(power, noise[k]), overNoise(left, noise[k])
		for m, s := range points {
			costs[m*n+k] = fused(mul(best-real(s), best-real(s)), power, residual[k])
		}
	}
}

func overNoise(x, noise float32) float32 {
	return atMost(x*(1/atLeast(noise, leastNoise)), largestCost)
}

// Minimax fits, highest power first. The kernels read them too.
var (
	// With y = x + c₀, (eˣ/I₀(x))²/2π is y + (c₁y² + c₂y + c₃)/(y³ + c₄y² + c₅y + c₆).
	besselFit = [7]float32{-0.279111038, 0.443802159, -2.22463251, 1.48583874, 1.92258939, 2.84507929, 5.55113165}
	// ½ ln(m) on [1, 2]. The last term also takes off the bias of a float32's
	// exponent, and restores the 2π of two Bessel factors.
	halfLogFit = [5]float32{-0.0282865202, 0.223596171, -0.734992108, 1.41061419, -0.870901576 - 127*math.Ln2/2 + 1.837877066}
	// 2ˣ on [−½, ½].
	exp2Fit = [5]float32{0.00957018822, 0.0559181288, 0.240247454, 0.693121783, 0.999999261}
)

// addBessel turns energyCosts into those of the exact Rician likelihood, for two
// receive antennas with |r| = a and |h| = g. For each it adds ln(eˣ/I₀(x)), where
// x = 2·s·a·g/σ², to within 3e-4. One logarithm of the product does for both.
func addBessel(costs, a0, g0, a1, g1, noise []float32, points []complex64) {
	n := len(noise)
	factor := func(slope, s float32) float32 {
		y := fused(slope, s, besselFit[0])
		return fusedPolynomial(besselFit[1], y, besselFit[2:4])/fusedPolynomial(y+besselFit[4], y, besselFit[5:]) + y
	}
	for k := addBesselVector(costs, a0, g0, a1, g1, noise, points); k < n; k++ {
		weight := 2 * (1 / atLeast(noise[k], leastNoise))
		first, second := atMost(a0[k]*g0[k]*weight, 1e15), atMost(a1[k]*g1[k]*weight, 1e15)
		for m, s := range points {
			product := math.Float32bits(factor(first, real(s)) * factor(second, real(s)))
			mantissa := math.Float32frombits(product&0x7fffff | 0x3f800000)
			costs[m*n+k] += fused(float32(product>>23), math.Ln2/2, fusedPolynomial(halfLogFit[0], mantissa, halfLogFit[1:]))
		}
	}
}

// cheapest picks the symbol of the first row with the least cost.
func cheapest(dst []uint16, costs []float32, symbols []uint32) {
	n := len(dst)
	for k := cheapestVector(dst, costs, symbols); k < n; k++ {
		least := float32(math.Inf(1))
		dst[k] = 0
		for row, symbol := range symbols {
			if cost := costs[row*n+k]; cost < least {
				least, dst[k] = cost, uint16(symbol)
			}
		}
	}
}

// subtractLeast makes each observation's least cost 0. Costs stop at 1000, where
// single precision still resolves a prior that is added to them.
func subtractLeast(costs []float32, n int) {
	for k := subtractLeastVector(costs, n, len(costs)/n); k < n; k++ {
		least := float32(math.Inf(1))
		for i := k; i < len(costs); i += n {
			least = atMost(costs[i], least)
		}
		for i := k; i < len(costs); i += n {
			costs[i] = atMost(costs[i]-least, 1000)
		}
	}
}

// likelihoods replaces each cost c >= 0 by exp(−c), or by exp(−80) if that is more.
func likelihoods(costs []float32) {
	const rounder = 0x1.8p23 // adding it leaves the nearest integer in the low bits
	for k := likelihoodsVector(costs); k < len(costs); k++ {
		y := mul(atMost(costs[k], 80), -math.Log2E)
		whole := y + rounder
		power := fusedPolynomial(exp2Fit[0], y-(whole-rounder), exp2Fit[1:])
		costs[k] = math.Float32frombits(math.Float32bits(power) + math.Float32bits(whole)<<23)
	}
}

// logRatios gives ln(zero/one) − prior, within ±MaxLLR.
func logRatios(dst, zero, one, prior []float32) {
	for k := logRatiosVector(dst, zero, one, prior); k < len(dst); k++ {
		exponent, mantissa := simd.LogParts(zero[k] / one[k])
		half := simd.HalfLog(exponent, mantissa-1)
		dst[k] = atLeast(atMost(half+half-prior[k], MaxLLR), -MaxLLR)
	}
}
