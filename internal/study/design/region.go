package design

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// region is a box of shapes, small enough for a quadratic to describe the
// logarithm of the error rate inside it. A fit to many estimates averages away
// the noise that would mislead a method that compares them in pairs.
type region struct{ low, high shape }

func regionAround(centre shape, radius float64) region {
	r := region{make(shape, len(centre)), make(shape, len(centre))}
	for i, x := range centre {
		r.low[i], r.high[i] = x-radius, x+radius
	}
	r.low[0] = max(r.low[0], 0)
	return r
}

// sample returns three shapes for each coefficient of the quadratic.
func (r region) sample(random *rand.Rand) []shape {
	shapes := make([]shape, 3*len(r.monomials(r.low)))
	for n := range shapes {
		shapes[n] = make(shape, len(r.low))
		for i := range r.low {
			shapes[n][i] = r.low[i] + random.Float64()*(r.high[i]-r.low[i])
		}
	}
	return shapes
}

// monomials returns the products of up to two coordinates, each scaled to ±1.
func (r region) monomials(s shape) []float64 {
	terms := []float64{1}
	for i, x := range s {
		terms = append(terms, 2*(x-r.low[i])/(r.high[i]-r.low[i])-1)
	}
	for i := range s {
		for j := range i + 1 {
			terms = append(terms, terms[1+i]*terms[1+j])
		}
	}
	return terms
}

// minimumOfFit fits a quadratic by least squares and descends it, one
// coordinate at a time, without leaving the region.
func (r region) minimumOfFit(shapes []shape, values []float64) (shape, error) {
	rows := mat.NewDense(len(shapes), len(r.monomials(r.low)), nil)
	for n, s := range shapes {
		rows.SetRow(n, r.monomials(s))
	}
	var fit mat.VecDense
	if err := fit.SolveVec(rows, mat.NewVecDense(len(values), values)); err != nil {
		return nil, fmt.Errorf("fitting the error rates: %w", err)
	}

	const passes, gridSteps = 20, 80
	point := append(shape(nil), shapes[floats.MinIdx(values)]...)
	grid, model := make([]float64, gridSteps+1), make([]float64, gridSteps+1)
	for range passes {
		for i := range point {
			for n, x := range floats.Span(grid, r.low[i], r.high[i]) {
				point[i] = x
				model[n] = floats.Dot(fit.RawVector().Data, r.monomials(point))
			}
			point[i] = grid[floats.MinIdx(model)]
		}
	}
	return point, nil
}
