package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/study/result"
)

// steering is importance sampling for any link. It sorts fades into strata, runs the
// unchanged flowgraph on fades from each, and weights the counts by the strata's
// probabilities. Each batch shares out its work by what the earlier ones counted.
//
// A fade here is all that one frame or codeword meets, which may be several of the channel's.
type steering struct {
	*simulator
	channel string // the block's name
	normals int    // in one fade
	symbols int64  // in one fade
	scorers []*rare.Scorer
	// linkCost is roughly the time that the link spends on one fade, as in [rare.Scorer.Cost].
	linkCost float64
	stream   string // names its random numbers
}

// mostDraws is the most of the channel's fades in a word that can be bad together often enough to matter.
const mostDraws = 16

var errManyFades = fmt.Errorf("each frame or codeword meets more than %d fades, so choosing them gains nothing; it is simulated plainly", mostDraws)

// newSteering steers the first channel that allows it. Any other fades by itself, as an interferer's does.
func newSteering(s *simulator, flow *flowfile.Flow) (t *steering, others []string, err error) {
	g := flow.Graph
	active := func(c graph.Connection) bool { return g.Loops(c) && !idle(g.Block(c.From)) && !idle(g.Block(c.To)) }
	switch {
	case s.needs.Exclusive:
		return nil, nil, errors.New("it needs a simulated link, and this one uses a device or a port")
	case slices.ContainsFunc(g.Connections(), active):
		return nil, nil, errors.New("the flowgraph has a loop, so what a frame meets depends on the fades before it")
	}
	for _, b := range flow.Blocks {
		switch shaper, steerable := g.Block(b.Name).(channel.Steerable); {
		case steerable && t != nil:
			others = append(others, b.Name)
		case steerable:
			var refusal error
			t, refusal = steer(s, flow, b.Name, shaper)
			err = cmp.Or(err, refusal)
		}
	}
	if t != nil {
		return t, others, nil
	}
	return nil, nil, cmp.Or(err, errors.New("it needs a channel whose fades it can choose: a stock one, or your own with the methods of channel.Steerable"))
}

func steer(s *simulator, flow *flowfile.Flow, name string, shaper channel.Steerable) (*steering, error) {
	t := &steering{simulator: s, channel: name, stream: flow.Fingerprint()}
	nr, nt, normals, err := shaper.FadeSize()
	if err != nil {
		return nil, fmt.Errorf("the fades of %s cannot be chosen: %w", t.channel, err)
	}
	in, bare := inputOf[stream.Symbol](flow.Graph, name)
	if !bare {
		in, _ = inputOf[complex64](flow.Graph, name)
	}
	out, _ := outputOf[stream.Observation](flow.Graph, name)
	alphabet, known := stream.AnyAlphabetOf(in)
	if !known || alphabet.NT != nt {
		return nil, fmt.Errorf("the input of %s does not say what its %d antennas send; feed it from a mapper that states its alphabet", t.channel, nt)
	}
	packets, _ := graph.Attr[stream.Packets](in)
	fading, _ := graph.Attr[stream.Fading](out)
	frame := packets.SymbolsOf(alphabet)
	coherence := cmp.Or(fading.Symbols, frame)
	if coherence == 0 {
		return nil, fmt.Errorf("the stream at %s has no frames, so the length of a fade is unknown", t.channel)
	}
	draws := 1
	for ; frame > 0 && draws*coherence%frame != 0; draws++ {
		if draws == mostDraws {
			return nil, errManyFades
		}
	}
	t.normals, t.symbols = draws*normals, int64(draws*coherence)
	coding, _ := graph.Attr[stream.Coding](in)
	t.scorers = rare.Link{NR: nr, NT: nt, Symbols: alphabet.Table(), Noise: noiseVarianceOf(flow), CodeRate: coding.Rate,
		Matrices: draws, Normals: normals, NewShaper: shaper.NewShaper}.Scorers()
	if len(t.scorers) == 0 {
		return nil, errors.New("no fade tells the alphabet's symbols apart")
	}
	// For each symbol and gain, as measured on the shipped flowgraphs.
	const bareCost, framedCost = 2, 20
	if t.linkCost = float64(t.symbols) * float64(nr*nt); bare && frame == 0 {
		t.linkCost *= bareCost
	} else {
		t.linkCost *= framedCost
	}
	return t, nil
}

// noiseVarianceOf is only for scores, so any guess will do where there is no noise, or no block tells it.
func noiseVarianceOf(flow *flowfile.Flow) float64 {
	const highestDB = 80
	snrDB := float64(highestDB)
	for _, b := range flow.Blocks {
		if derived, ok := flow.Graph.Derived(b.Name, snrVariable); ok {
			snrDB = min(snrDB, derived)
		}
	}
	return math.Pow(10, -snrDB/10)
}

// runOn runs the link on some fades. Runs with different numbers have independent data and noise.
func (t *steering) runOn(ctx context.Context, normals []float32, number uint64, note func(string)) (result.Results, error) {
	flow, err := t.plan.build(t.settings, graph.Trial{Index: number, Length: int64(len(normals)/t.normals) * t.symbols}, note)
	if err != nil {
		return nil, err
	}
	steered, _ := flow.Graph.Block(t.channel).(channel.Steerable) // as it was in the plan
	steered.UseFades(normals)
	// What a run says of fades that were chosen to be bad is no news.
	results, err := t.run(ctx, flow, func(string) {})
	return results, cmp.Or(err, ctx.Err())
}

// runsInBatch is more than a batch has, so that each of its runs gets a number of its own.
const runsInBatch = 1 << 10

// batch is the trial.
func (t *steering) batch(ctx context.Context, r request) (result.Results, error) {
	var known []learnt
	for _, name := range slices.Sorted(maps.Keys(r.before)) {
		if c := r.before[name]; c.Stratified != nil {
			known = append(known, learnt{c.Stratified, t.plan.study.Rules.Kind(c)})
		}
	}
	budget := max(1, r.length/t.symbols)
	var scorer *rare.Scorer
	var ladder rare.Ladder
	var work allocation
	if known == nil {
		var err error
		if scorer, ladder, err = t.explore(ctx, r); err != nil {
			return nil, err
		}
		work = firstAllocation(len(ladder)+1, budget)
	} else {
		i := slices.IndexFunc(t.scorers, func(s *rare.Scorer) bool { return s.Distance() == known[0].Distance })
		if i < 0 {
			return nil, fmt.Errorf("the checkpoint ranks fades by %q, which this smflow cannot; delete it", known[0].Distance)
		}
		scorer, ladder = t.scorers[i], known[0].Ladder
		cost := costs{link: t.linkCost, score: scorer.Cost()}
		if work = nextAllocation(known, budget, cost); gainsNothing(known, cost) {
			r.note("--importance gains nothing here, since the errors are not confined to rare fades; plain simulation is quicker")
		}
	}
	strata, normals, err := t.descend(ctx, r, scorer.Fades(), ladder, work)
	if err != nil {
		return nil, err
	}
	counts := make([]result.Results, len(strata))
	err = r.share(ctx, len(strata), func(k int) (err error) {
		if strata[k].Fades > 0 {
			counts[k], err = t.runOn(ctx, normals[k], uint64(r.batch*runsInBatch+int64(k)), r.note)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	results := result.Results{}
	for name := range t.counters {
		own := slices.Clone(strata)
		for k := range own {
			own[k].Counts = counts[k][name]
		}
		results[name] = result.FromStrata(&result.Stratified{Distance: scorer.Distance(), Ladder: ladder, Strata: own})
	}
	return results, nil
}

// descend draws the fades of each stratum, and estimates the strata's probabilities.
func (t *steering) descend(ctx context.Context, r request, fades rare.Fades, ladder rare.Ladder, work allocation) ([]result.Stratum, [][]float32, error) {
	type sample struct {
		normals []float32
		share   float64
	}
	samples := make([][]sample, work[0].descents) // by descent and stratum
	key := rng.NewKey(0, uint64(r.batch), t.stream)
	err := r.share(ctx, len(samples), func(i int) error {
		descent := fades.Descend(key.Sub(i))
		for k := 0; k < len(work) && i < work[k].descents; k++ {
			if k > 0 {
				descent.Pass(ladder[k-1])
			}
			normals, share := descent.Sample(work[k].quota(i), ladder.Ceiling(k))
			samples[i] = append(samples[i], sample{normals, share})
		}
		return nil
	})
	strata, normals := make([]result.Stratum, len(work)), make([][]float32, len(work))
	for _, descent := range samples {
		for k, s := range descent {
			strata[k].AddDescent(s.share, len(s.normals)/t.normals)
			normals[k] = append(normals[k], s.normals...)
		}
	}
	return strata, normals, err
}

// share does n jobs on the cores that are free.
func (r request) share(ctx context.Context, n int, job func(i int) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	for i := 0; i < n && groupCtx.Err() == nil; i++ {
		r.cores <- struct{}{}
		group.Go(func() error {
			defer func() { <-r.cores }()
			return job(i)
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}
