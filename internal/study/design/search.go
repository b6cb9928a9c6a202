// Package design searches for the amplitude levels that give ED-ML its lowest
// error rate over Rayleigh fading.
package design

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/theory"
)

// Limits of Problem.Draws.
const (
	MinDraws = 1000
	MaxDraws = 10_000_000
)

// Rounds is the number of times Search fits a model and steps.
const Rounds = 8

// Problem is a link whose levels are open.
type Problem struct {
	Nt, Nr, M int
	SNRdB     float64
	// Bits minimises the bit error rate rather than the symbol error rate.
	Bits bool
	// Draws is the effort spent on each candidate, whose rate is then known to
	// about 2/√Draws.
	Draws int
	Seed  int64
}

// Check reports what is wrong with the problem.
func (p Problem) Check() error {
	if p.M < 2 || p.M > theory.MaxLevels {
		return fmt.Errorf("m is %d: there are levels to choose only for 2 to %d", p.M, theory.MaxLevels)
	}
	if p.Draws < MinDraws || p.Draws > MaxDraws {
		return fmt.Errorf("draws is %d: use %d to %d", p.Draws, MinDraws, MaxDraws)
	}
	// This also refuses a rate too small to estimate.
	_, err := rare.New(p.link(p.Baseline()))
	return err
}

// Baseline returns the levels of first_level = 1.
func (p Problem) Baseline() []float64 { return theory.EvenLevels(p.M, 1) }

func (p Problem) link(levels []float64) theory.Link {
	return theory.Link{NT: p.Nt, NR: p.Nr, Levels: levels, SNRdB: p.SNRdB}
}

// estimate is the rate being minimised, from one numbered batch of draws.
func (p Problem) estimate(levels []float64, batch uint64, draws int) (rare.Estimate, error) {
	sampler, err := rare.New(p.link(levels))
	if err != nil {
		return rare.Estimate{}, err
	}
	sums := sampler.Batch(uint64(p.Seed), batch, draws)
	if p.Bits {
		return sums.Estimate(sums.Bit), nil
	}
	return sums.Estimate(sums.Symbol), nil
}

// Search returns the best levels it finds, scaled to a mean step of one like
// those of first_level. It scans evenly spaced levels, then refines offset and
// spacing together by fitting quadratics to noisy estimates. The result does
// not depend on the number of cores. roundDone is called Rounds times.
func Search(ctx context.Context, p Problem, roundDone func()) ([]float64, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	s := search{Problem: p}
	var scan []shape
	for _, first := range []float64{0, 0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024} {
		scan = append(scan, evenShape(p.M, first))
	}
	centre, err := s.best(ctx, scan, p.Draws)
	if err != nil {
		return nil, err
	}

	finalists := []shape{evenShape(p.M, 1), centre}
	random, radius := rand.New(rand.NewPCG(uint64(p.Seed), 0)), 0.4
	for range Rounds {
		region := regionAround(centre, radius)
		candidates := region.sample(random)
		logRates, err := s.logRates(ctx, candidates, p.Draws)
		if err != nil {
			return nil, err
		}
		next, err := region.minimumOfFit(candidates, logRates)
		if err != nil {
			return nil, err
		}
		// A step to the region's edge means that the minimum lies beyond it.
		if next.distance(centre) < 0.99*radius {
			radius *= 0.6
		} else {
			radius *= 0.9
		}
		centre = next
		finalists = append(finalists, centre)
		roundDone()
	}
	winner, err := s.best(ctx, finalists, 8*p.Draws)
	if err != nil {
		return nil, err
	}
	return winner.levels(p.M), nil
}

type search struct {
	Problem
	batches uint64 // used so far
}

func (s *search) logRates(ctx context.Context, candidates []shape, draws int) ([]float64, error) {
	logRates := make([]float64, len(candidates))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, candidate := range candidates {
		batch := s.batches
		s.batches++
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			estimate, err := s.estimate(candidate.levels(s.M), batch, draws)
			logRates[i] = math.Log(estimate.Rate)
			return err
		})
	}
	return logRates, group.Wait()
}

func (s *search) best(ctx context.Context, candidates []shape, draws int) (shape, error) {
	logRates, err := s.logRates(ctx, candidates, draws)
	if err != nil {
		return nil, err
	}
	return candidates[floats.MinIdx(logRates)], nil
}
