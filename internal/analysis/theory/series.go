package theory

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
)

// MaxTerms is the most terms that Series takes.
const MaxTerms = 100_000

// CheckTerms refuses a number of terms that Series cannot take.
func CheckTerms(terms int) error {
	if terms < 1 || terms > MaxTerms {
		return fmt.Errorf("the series cannot have %d terms: use 1 to %d", terms, MaxTerms)
	}
	return nil
}

// Series evaluates (15)–(18) and (26)–(29), corrected as docs/theory.md lists,
// with n = 0 … terms−1 in each infinite sum. Every term is positive, so the
// result rises to that of Integrals.
func (l Link) Series(terms int) Analysis {
	crossings := func(shape int, weak, threshold, strong float64) float64 {
		return besselSum(l.NR, shape, weak, threshold) + // 𝒜 or 𝒟₂′
			gammaSeries(l.NR, shape, threshold, weak, terms) + // ℬ or 𝒟₂″
			gammaSeries(l.NR, shape, strong, threshold, terms) // 𝒞 or 𝒟₁
	}
	return l.analyse(func(lower, threshold, upper float64) float64 {
		return crossings(l.NR, lower, threshold, upper)
	}, func(strong, threshold, weak float64) float64 {
		return crossings(2*l.NR, weak, threshold, strong)
	})
}

// besselSum is the mean over β ~ Gamma(shape, 1) of the finite sum in (35),
// exp(−(x+y)β)·Σ (x/y)^(k/2)·I_k(2β√(xy)) over |k| < order. With δ = 1+x+y it is
//
//	δ^−shape · Σ C(k+shape−1, k) · (x^k + y^k)/δ^k · ₂F₁((k+shape)/2, (k+shape+1)/2; k+1; 4xy/δ²)
//
// over k = 0 … order−1, with k = 0 counted once.
func besselSum(order, shape int, x, y float64) float64 {
	n, delta := float64(shape), 1+x+y
	z := 4 * x * y / (delta * delta)
	logGap := math.Log(((x-y)*(x-y) + 2*(x+y) + 1) / (delta * delta)) // ln(1−z), without cancelling
	var sum float64
	for k := 0.0; k < float64(order); k++ {
		// z comes close to 1, where the hypergeometric series crawls. Euler's
		// transformation leaves (1−z)^(½−shape) times a polynomial with positive terms.
		a, b := (k-n+2)/2, (k-n+1)/2
		polynomial := 0.0
		for j, term := 0.0, 1.0; term != 0; j++ {
			polynomial += term
			term *= (a + j) * (b + j) / ((k + 1 + j) * (j + 1)) * z
		}
		logCommon := logChoose(k+n-1, k) - n*math.Log(delta) + (0.5-n)*logGap + math.Log(polynomial)
		if k == 0 {
			sum += math.Exp(logCommon)
			continue
		}
		sum += math.Exp(logCommon+k*math.Log(x/delta)) + math.Exp(logCommon+k*math.Log(y/delta))
	}
	return sum
}

// gammaSeries is the mean over β ~ Gamma(shape, 1) of the first terms of (34),
// Σ exp(−xβ)·(xβ)^n/n! · γ(order+n, yβ)/Γ(order+n), for y ≤ x. Term n is
//
//	C(n+shape−1, n) · x^n/(1+x)^(n+shape) · I_q(order+n, shape+n),  q = y/(1+x+y)
//
// with I the regularised incomplete beta function. That equals the difference
// printed in (17) and (18), which would cancel to nothing in floating point.
func gammaSeries(order, shape int, x, y float64, terms int) float64 {
	// Within a block the terms follow by recurrence from the last, downwards,
	// which only ever adds positive numbers.
	const block = 32
	if y == 0 {
		return 0
	}
	q, k := y/(1+x+y), float64(shape)
	var sum float64
	for first := 0; first < terms; first += block {
		n := float64(min(first+block, terms) - 1)
		a, b := float64(order)+n, k+n
		beta := mathext.RegIncBeta(a, b, q)
		smallest := beta
		kernel := math.Exp(a*math.Log(q) + b*math.Log1p(-q) - mathext.Lbeta(a, b))
		logWeight := logChoose(n+k-1, n) - n*math.Log1p(1/x) - k*math.Log1p(x)
		part, weight := beta, 1.0
		for ; n > float64(first); n-- {
			a, b = a-1, b-1
			kernel *= a * b / (q * (1 - q) * (a + b) * (a + b + 1))
			beta += kernel * (b - q*(a+b)) / (a * b)
			weight *= n / (n + k - 1) * (1 + 1/x)
			part += weight * beta
		}
		sum += math.Exp(logWeight + math.Log(part))
		// The weights add up to one and I_q only falls, so this bounds all later terms.
		if smallest <= 1e-16*sum {
			break
		}
	}
	return sum
}

func logChoose(n, k float64) float64 {
	return logGamma(n+1) - logGamma(k+1) - logGamma(n-k+1)
}
