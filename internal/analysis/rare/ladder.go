package rare

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/smflow/smflow/internal/dsp/rng"
)

// Fades describes the fades of a link. Each is decided by a few independent
// N(0, 1) numbers, and has a positive score that is higher the worse it is.
type Fades struct {
	Normals int // in one fade
	// Blended is set if bad fades are of two kinds, which need steps of different lengths.
	Blended bool
	// NewScore returns a function that scores many fades, for one goroutine.
	NewScore func() func(scores []float64, normals []float32)

	unfold func(normals []float32) // into those that the channel takes; nil if they are
}

// Population is how many fades go down a ladder together.
const Population = 1024

// KeptShare is about the share of the fades on one rung that pass the next.
const KeptShare = 0.25

// Ladder sorts fades into strata by their scores. Stratum k holds those that
// pass the first k rungs and no more, and is about four times as likely as the next.
type Ladder []Rung

// Rung is a bound on the score, and the random walk that stays above it.
type Rung struct {
	Bound float64 `json:"bound"`
	Step  float32 `json:"step"` // the share of fresh randomness in a move, as an amplitude
	// ShortStep, unless 0, is that of a second move after each.
	ShortStep float32 `json:"short_step,omitempty"`
	Moves     int     `json:"moves"` // between one fade that is kept and the next
}

// Descent takes a population of fades down a ladder, by subset simulation (Au and
// Beck, 2001). At each rung, the fades that pass it are multiplied by a random walk
// that keeps their distribution. The work grows only with the logarithm of rarity.
type Descent struct {
	// Share is an unbiased estimate of the probability of passing the rungs so far.
	Share float64

	crowd
	fades  Fades
	rung   Rung // the last that it passed
	score  func(scores []float64, normals []float32)
	key    rng.Key
	drawn  uint64 // normals taken from key
	random *rand.Rand

	walkers, moved crowd
}

// crowd is some fades with their scores.
type crowd struct {
	size    int // normals in each
	normals []float32
	scores  []float64
}

func (c *crowd) fade(i int) []float32 { return c.normals[i*c.size:][:c.size] }

func (c *crowd) resize(fades int) {
	c.normals, c.scores = slices.Grow(c.normals[:0], fades*c.size)[:fades*c.size], slices.Grow(c.scores[:0], fades)[:fades]
}

func (c *crowd) set(i int, from *crowd, j int) {
	copy(c.fade(i), from.fade(j))
	c.scores[i] = from.scores[j]
}

// anyFade is the rung that all fades pass.
var anyFade = Rung{Step: 1, Moves: 1}

// Descend draws a population of plain fades. All that follows depends only on the key.
func (f Fades) Descend(key rng.Key) *Descent {
	empty := crowd{size: f.Normals}
	d := &Descent{Share: 1, fades: f, rung: anyFade, crowd: empty, walkers: empty, moved: empty, score: f.NewScore(),
		key: key.Sub(0), random: rand.New(rand.NewPCG(key.Uint64(0), key.Uint64(1)))}
	d.resize(Population)
	d.key.Normal(d.normals, 0, 1)
	d.drawn = uint64(len(d.normals))
	d.score(d.scores, d.normals)
	return d
}

// choose returns, in random order, the fades that pass a bound or those that fail it.
func (d *Descent) choose(bound float64, passing bool) []int {
	chosen := make([]int, 0, len(d.scores))
	for i, score := range d.scores {
		if score > bound == passing {
			chosen = append(chosen, i)
		}
	}
	d.random.Shuffle(len(chosen), func(i, j int) { chosen[i], chosen[j] = chosen[j], chosen[i] })
	return chosen
}

// Sample returns the normals of about n fades, but no more, chosen at random among those
// that do not pass the bound, and the probability of that stratum. The population
// walks on for as long as it takes to give that many.
func (d *Descent) Sample(n int, bound float64) (normals []float32, share float64) {
	const perPopulation = Population * 5 / 8 // a little less than fail a rung
	for left := max(1, (n+perPopulation-1)/perPopulation); ; left-- {
		chosen := d.choose(bound, false)
		for _, i := range chosen[:min(len(chosen), (n-len(normals)/d.size)/left)] {
			normals = append(normals, d.fade(i)...)
		}
		if left == 1 || len(d.scores) == 0 {
			if d.fades.unfold != nil {
				d.fades.unfold(normals)
			}
			return normals, d.Share * float64(len(chosen)) / Population
		}
		for range d.rung.Moves {
			d.walk(&d.crowd, d.rung)
		}
	}
}

// Pass keeps the fades that pass the rung, and multiplies them to a whole population.
func (d *Descent) Pass(rung Rung) {
	survivors := d.startWalkers(rung.Bound)
	d.Share, d.rung = d.Share*float64(survivors)/Population, rung
	if survivors == 0 {
		d.resize(0)
		return
	}
	for filled := 0; filled < Population; filled += survivors {
		d.walkers.resize(min(survivors, Population-filled))
		for range min(filled, 1) * rung.Moves { // the survivors themselves come first
			d.walk(&d.walkers, rung)
		}
		copy(d.normals[filled*d.size:], d.walkers.normals)
		copy(d.scores[filled:], d.walkers.scores)
	}
}

func (d *Descent) startWalkers(bound float64) (count int) {
	survivors := d.choose(bound, true)
	d.walkers.resize(len(survivors))
	for i, j := range survivors {
		d.walkers.set(i, &d.crowd, j)
	}
	return len(survivors)
}

// walk makes one move of each length.
func (d *Descent) walk(walkers *crowd, rung Rung) {
	if d.move(walkers, rung.Bound, rung.Step); rung.ShortStep > 0 {
		d.move(walkers, rung.Bound, rung.ShortStep)
	}
}

// move mixes fresh randomness into each walker, which leaves it N(0, 1), and undoes
// the moves that fall below the bound. It returns the share of those that stand.
func (d *Descent) move(walkers *crowd, bound float64, step float32) (accepted float64) {
	kept := float32(math.Sqrt(1 - float64(step)*float64(step)))
	d.moved.resize(len(walkers.scores))
	for i, x := range walkers.normals {
		d.moved.normals[i] = kept * x
	}
	d.key.AddNormal(d.moved.normals, d.drawn, step)
	d.drawn += uint64(len(d.moved.normals))
	d.score(d.moved.scores, d.moved.normals)
	for i, score := range d.moved.scores {
		if score > bound {
			walkers.set(i, &d.moved, i)
			accepted++
		}
	}
	return accepted / float64(len(d.moved.scores))
}

// Extend returns the ladder with one more rung, fitted to the population, which
// then passes it. It reports false if the scores are too much alike for one.
func (d *Descent) Extend(ladder Ladder) (Ladder, bool) {
	const (
		// The shares of moves that should stand. Of two kinds of fade, one takes all short steps.
		bestAcceptance, shortAcceptance = 0.35, 0.7
		// A walk goes on until its scores have at most this correlation with its start.
		memoryLeft = 0.55
		mostMoves  = 24
	)
	rung := d.rung
	rung.Bound = slices.Sorted(slices.Values(d.scores))[int(Population*(1-KeptShare))]
	if d.startWalkers(rung.Bound) == 0 {
		return ladder, false
	}
	if rung.Step = d.tune(rung.Bound, rung.Step, bestAcceptance); d.fades.Blended {
		rung.ShortStep = d.tune(rung.Bound, cmp.Or(rung.ShortStep, rung.Step), shortAcceptance)
	}
	start := logarithms(d.walkers.scores)
	for rung.Moves = 1; rung.Moves < mostMoves; rung.Moves++ {
		if d.walk(&d.walkers, rung); !(stat.Correlation(start, logarithms(d.walkers.scores), nil) > memoryLeft) {
			break
		}
	}
	d.Pass(rung)
	return append(slices.Clip(ladder), rung), true
}

// tune returns the step at which that share of the walkers' moves stands.
func (d *Descent) tune(bound float64, step float32, acceptance float64) float32 {
	const moves, gain = 6, 2.5
	for range moves {
		step = min(1, step*float32(math.Exp(gain*(d.move(&d.walkers, bound, step)-acceptance))))
	}
	return step
}

// cost is how many fades are scored between one that is kept and the next.
func (r Rung) cost() float64 {
	if r.ShortStep > 0 {
		return float64(2 * r.Moves)
	}
	return float64(r.Moves)
}

func logarithms(values []float64) []float64 {
	logs := make([]float64, len(values))
	for i, x := range values {
		logs[i] = math.Log(x)
	}
	return logs
}

// Ceiling returns the highest score in a stratum.
func (l Ladder) Ceiling(stratum int) float64 {
	if stratum == len(l) {
		return math.Inf(1)
	}
	return l[stratum].Bound
}

// WalkCost returns how many fades are scored for each further one from a stratum.
func (l Ladder) WalkCost(stratum int) float64 {
	return append(Ladder{anyFade}, l...)[stratum].cost() / (1 - KeptShare)
}

// Cost returns how many fades a descent scores on its way to a stratum.
func (l Ladder) Cost(stratum int) float64 {
	cost := 1.0
	for _, rung := range l[:stratum] {
		cost += (1 - KeptShare) * rung.cost()
	}
	return cost * Population
}
