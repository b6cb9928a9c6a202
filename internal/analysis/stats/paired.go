package stats

import "math"

// Ratio is one rate over another, with its 95 % interval.
type Ratio struct {
	Ratio float64 `json:"ratio"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// RelativeWidth is half the interval's width over the ratio.
func (r Ratio) RelativeWidth() float64 { return Estimate{r.Ratio, r.Low, r.High}.RelativeWidth() }

// Paired sums up independent batches, in each of which two links met the same
// random numbers. A batch gives four counts: the errors and trials of the first
// link, then those of the second.
type Paired struct {
	Sums     [4]float64    `json:"sums"`
	Products [4][4]float64 `json:"products"`
}

// OnePair returns the sums of one batch.
func OnePair(errors, trials, otherErrors, otherTrials float64) Paired {
	p := Paired{Sums: [4]float64{errors, trials, otherErrors, otherTrials}}
	for i, a := range p.Sums {
		for j, b := range p.Sums {
			p.Products[i][j] = a * b
		}
	}
	return p
}

// Plus returns the batches of p and of other together.
func (p Paired) Plus(other Paired) Paired {
	for i := range p.Sums {
		p.Sums[i] += other.Sums[i]
		for j := range p.Sums {
			p.Products[i][j] += other.Products[i][j]
		}
	}
	return p
}

// Both reports whether each of the links has had trials.
func (p Paired) Both() bool { return p.Sums[1] > 0 && p.Sums[3] > 0 }

// Ratio returns the first link's rate over the second's. What the two have in
// common cancels within each batch, and so does not widen the interval. It
// reports false unless both have errors, in more than one batch.
func (p Paired) Ratio() (Ratio, bool) {
	errors, trials, otherErrors, otherTrials := p.Sums[0], p.Sums[1], p.Sums[2], p.Sums[3]
	if errors == 0 || otherErrors == 0 {
		return Ratio{}, false
	}
	// The logarithm of the ratio changes by this much with each of the four counts.
	gradient := [4]float64{1 / errors, -1 / trials, -1 / otherErrors, 1 / otherTrials}
	var variance float64
	for i, a := range gradient {
		for j, b := range gradient {
			variance += a * b * p.Products[i][j]
		}
	}
	// Links that have agreed so far may yet differ by an error.
	oneMore := 1 / min(errors, otherErrors)
	batchesWithErrors := min(errors*errors/p.Products[0][0], otherErrors*otherErrors/p.Products[2][2])
	factor := math.Exp(Margin((max(0, variance) + oneMore*oneMore) * Caution(batchesWithErrors)))
	ratio := (errors / trials) / (otherErrors / otherTrials)
	return Ratio{ratio, ratio / factor, ratio * factor}, !math.IsInf(ratio*factor, 0)
}

// Unpaired returns the ratio of two rates that are taken as independent. It
// reports false if the second may be zero.
func Unpaired(a, b Estimate) (Ratio, bool) {
	switch {
	case b.Low == 0:
		return Ratio{}, false
	case a.Low == 0:
		return Ratio{a.Rate / b.Rate, 0, a.High / b.Low}, true
	}
	ratio := a.Rate / b.Rate
	down := math.Hypot(math.Log(a.Rate/a.Low), math.Log(b.High/b.Rate))
	up := math.Hypot(math.Log(a.High/a.Rate), math.Log(b.Rate/b.Low))
	return Ratio{ratio, ratio * math.Exp(-down), ratio * math.Exp(up)}, true
}
