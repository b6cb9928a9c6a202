package theory

import "math"

// marcum returns q = Q_order(√(2x), √(2y)), the generalised Marcum function,
// and p = 1 − q. Each keeps its relative accuracy however small it is, and the
// cost does not grow with x and y, which reach 1e10 at 80 dB.
//
// q is the probability that K < order, where K is a Poisson count of mean y
// less one of mean x. K has the generating function G(z) = exp(y(z−1) + x(1/z−1)),
// so the integral of G(z)·z^−order/(z−1) round a circle is p when the circle
// encloses z = 1 and −q when it does not. Through the saddle point the
// integrand is a narrow bell without cancellation, on which the trapezoid rule
// converges geometrically.
func marcum(order int, x, y float64) (q, p float64) {
	if y == 0 {
		return 1, 0
	}
	l := float64(order)
	variance := math.Sqrt(l*l + 4*x*y)
	spread := math.Sqrt(variance)
	logRadius := math.Log((l + variance) / (2 * y))

	// The rule needs more nodes the closer the pole is, so keep clear of it.
	clearance := min(2/spread, 0.5)
	if math.Abs(logRadius) < clearance {
		logRadius = math.Copysign(clearance, logRadius)
	}
	nodes := 2 * math.Ceil(max(20/math.Abs(logRadius), 5*spread)+10)

	excess := math.Expm1(logRadius)
	radius := math.Exp(logRadius)
	scale := math.Exp(y*excess + x*math.Expm1(-logRadius) - l*logRadius)
	even, odd := y*radius+x/radius, y*radius-x/radius

	var sum float64
	for j := 0.5; j < nodes/2 && scale > 0; j++ {
		angle := 2 * math.Pi * j / nodes
		sinHalf, cosHalf := math.Sincos(angle / 2)
		versine, sine := 2*sinHalf*sinHalf, 2*sinHalf*cosHalf
		if even*versine > 38 {
			break
		}
		// z/(z−1) = 1/(re + i·im)
		re, im := (excess+versine)/radius, sine/radius
		sinPhase, cosPhase := math.Sincos(odd*sine - l*angle)
		sum += math.Exp(-even*versine) * (cosPhase*re + sinPhase*im) / (re*re + im*im)
	}
	tail := scale * math.Abs(2*sum/nodes)
	if logRadius > 0 {
		return 1 - tail, tail
	}
	return tail, 1 - tail
}

// ScaledBesselI0 returns exp(−x)·I₀(x) for x ≥ 0.
func ScaledBesselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	if x < 18 {
		for k := 1.0; term > 1e-16*sum; k++ {
			term *= x * x / (4 * k * k)
			sum += term
		}
		return sum * math.Exp(-x)
	}
	// From 18 up, the asymptotic series is within 1e-15 before it diverges.
	for k := 1.0; term > 1e-15; k++ {
		term *= (2*k - 1) * (2*k - 1) / (8 * k * x)
		sum += term
	}
	return sum / math.Sqrt(2*math.Pi*x)
}
