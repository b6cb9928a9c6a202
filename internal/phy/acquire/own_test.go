package acquire

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/marker"
	"github.com/smflow/smflow/internal/phy/sm"
)

type ownCase struct {
	name   string
	design *design
	points []complex128
	nr     int
	snrDB  float64
	blind  bool
}

func ownCases() []ownCase {
	chirp, together, pilots, onlyPilots, ends, middle, short, levels :=
		newDesign(1), newDesign(2), newDesign(2), newDesign(1), newDesign(1), newDesign(4), newDesign(1), newDesign(1)
	for k := range 63 {
		chirp.send(0, cmplx.Rect(1, -math.Pi*float64(k*(k+1))/63))
	}
	together.values = together.draw(2*48, qpsk...)
	pilots.send(0, pilots.draw(24, qpsk...)...).send(1, pilots.draw(24, qpsk...)...)
	for k := range 60 {
		pilots.payload(9).send(k%2, 1)
		onlyPilots.send(0, onlyPilots.draw(1, qpsk...)...).payload(7)
	}
	word := ends.draw(32, bpsk...)
	ends.send(0, word...).payload(600).send(0, word...)
	middle.payload(300).send(0, middle.draw(40, bpsk...)...).train(20).payload(300)
	short.send(0, short.draw(30, 0)...).send(0, slices.Repeat(short.draw(8, qpsk...), 10)...).payload(500).send(0, short.draw(30, 0)...)
	levels.send(0, levels.draw(64, pam4...)...).payload(600)
	many, sweeps := newDesign(16), newDesign(2)
	for k := range 96 {
		sweeps.send(k/48, cmplx.Rect(1, math.Pi*float64(k*k)/96))
	}
	return []ownCase{
		{"the paper's", paperFrame(700), pam4, 2, 15, false},
		{"the paper's, strong", paperFrame(700), pam4, 2, 35, false},
		{"the paper's, weak", paperFrame(700), pam4, 2, 3, false},
		{"the paper's, by energies", paperFrame(700), pam4, 2, 15, true},
		{"many receivers", paperFrame(300), pam4, 14, 5, false},
		{"a word of BPSK", wordFrame(52, 900), bpsk, 1, 4, false},
		{"a short payload", wordFrame(32, 20), qpsk, 1, 12, false},
		{"a chirp", chirp.payload(600), sm.QAM(64), 1, 28, false},
		{"slow chirps in turn", sweeps.payload(600), pam4, 2, 21, false},
		{"antennas together", together.payload(600), sm.QAM(16), 2, 20, false},
		{"preamble and pilots", pilots, qpsk, 2, 10, false},
		{"pilots alone", onlyPilots, qpsk, 1, 12, false},
		{"equal ends", ends, bpsk, 1, 8, false},
		{"a midamble", middle, qpsk, 4, 12, false},
		{"short repeats within silence", short, qpsk, 1, 15, false},
		{"levels with a large mean", levels, pam4, 1, 20, false},
		{"training alone", newDesign(2).train(20).payload(600), pam4, 2, 25, false},
		{"many transmitters", many.send(0, many.draw(32, bpsk...)...).train(20).payload(400), qpsk, 2, 20, false},
	}
}

// Sampling τ symbols off adds interference of about τ² of the signal, so 0.1 dB allows
// SNR·τ² = 0.023. At a low SNR the signal's own loss of 3·τ² sets the limit.
func TestOwnFramesAreFoundAndTimed(t *testing.T) {
	const frames = 5
	for _, c := range ownCases() {
		for n, link := range []struct {
			gap                          int
			carrier, ppm, rolloff, scale float64
			dc                           complex128
		}{{0, 0.05, 80, 0.5, 1e-9, 0}, {137, -0.031, -40, 0.25, 1e6, 0}, {850, 0.002, 0, 0.35, 1, 2 - 1i}} {
			t.Run(fmt.Sprint(c.name, "/", n), func(t *testing.T) {
				a := newOwnAir(c.design.plan(t), c.points, c.nr, c.snrDB, frames, link.gap)
				a.carrier, a.ppm, a.rolloff, a.scale, a.blind, a.seed = 2*math.Pi*link.carrier, link.ppm, link.rolloff, link.scale, c.blind, uint64(n)
				if c.name == "training alone" { // cannot tell a DC offset from its gains, and alike gains hide its one step
					a.seed++
				} else if !c.blind {
					a.dc = link.dc
				}
				found, _ := a.receive(t)
				require.Equal(t, frames, len(found), "at %.1f", places(a, found))
				var squares, worstCarrier float64
				for n, f := range found {
					assert.EqualValues(t, n, f.Sequence)
					assert.False(t, f.Uncounted)
					for _, row := range []int{f.Length / 5, 4 * f.Length / 5} {
						late := (f.Start + f.Period*float64(row) - a.at(a.starts[n]+row)) / f.Period
						squares += late * late / (2 * frames)
					}
					worstCarrier = max(worstCarrier, math.Abs(f.Carrier-a.carrier))
				}
				snr := math.Pow(10, c.snrDB/10)
				assert.Less(t, squares*(snr+3), 0.023, "timing error %.4f at %.3f", math.Sqrt(squares), places(a, found))
				if !c.blind { // four deviations of the Cramér-Rao bound for 20 symbols
					assert.Less(t, worstCarrier, 0.001+4*math.Sqrt(6/(snr*float64(c.nr)*20*20*20)))
				}
			})
		}
	}
}

// places returns the symbols at which frames start.
func places(a *ownAir, frames []Frame) (starts []float64) {
	for _, f := range frames {
		starts = append(starts, f.Start/a.period()-a.fraction)
	}
	return starts
}

// withoutKnown returns a frame of the same length that is all payload.
func withoutKnown(plan frame.Plan) frame.Plan {
	return frame.Plan{Roles: slices.Repeat([]frame.Role{frame.Payload}, plan.Len()), Symbols: dsp.Lanes[complex64](len(plan.Symbols), plan.Len())}
}

func TestBurstsOfPayloadHoldNoOwnFrame(t *testing.T) {
	for _, c := range ownCases() {
		t.Run(c.name, func(t *testing.T) {
			plan := c.design.plan(t)
			a := newOwnAir(withoutKnown(plan), c.points, c.nr, c.snrDB+10, 4, 150)
			a.carrier, a.blind = 0.07, c.blind
			m := a.modulate(a.symbols())
			a.plan = plan
			if f := a.finder(t, m); !f.Short() {
				assert.Empty(t, places(a, allFrames(f)))
			}
		})
	}
}

// The false-alarm rate is stated on the ground that evidence e turns up at no more than
// triesPerSymbol·exp(−e) of the symbols. That is counted here at a level that can be reached.
func TestEvidenceIsAsRareAsItClaims(t *testing.T) {
	const symbols, level = 40_000, 7.0
	for _, c := range []struct {
		name   string
		design *design
		points []complex128
		nr     int
		snrDB  float64
	}{
		{"noise", paperFrame(1), pam4, 2, -40},
		{"unipolar payload", paperFrame(1), pam4, 2, 30},
		{"BPSK payload", wordFrame(52, 1), bpsk, 1, 20},
	} {
		plan := c.design.plan(t)
		a := newOwnAir(withoutKnown(newDesign(len(plan.Symbols)).train(1).payload(symbols).plan(t)), c.points, c.nr, c.snrDB, 1, 0)
		m := a.modulate(a.symbols())
		a.plan = plan
		require.Empty(t, places(a, allFrames(a.finder(t, m))), c.name)

		f, count := a.finder(t, m), 0
		for f.scanned = 0; !f.ended; {
			from := f.scanned
			f.scan()
			for _, peak := range f.peaks {
				tried := candidate{start: float64(from) + float64(peak), carrier: float64(f.scanner.Carriers[peak])}
				if f.refine(&tried); tried.evidence > level && f.isNoTone(tried, level) {
					count++
				}
			}
		}
		bound := symbols * triesPerSymbol * math.Exp(-level)
		t.Logf("%s: %d places, of at most %.0f", c.name, count, bound)
		assert.Less(t, float64(count), bound+3*math.Sqrt(bound), c.name)
		assert.Positive(t, count, c.name)
	}
}

func TestToneAndSilenceHoldNoOwnFrame(t *testing.T) {
	a := newOwnAir(paperFrame(300).plan(t), pam4, 2, 40, 1, 0)
	for _, cycles := range []float64{0, 0.004, 0.011, 0.04} {
		a.carrier = 2 * math.Pi * cycles
		tone := slices.Concat(make([]complex128, 500), slices.Repeat([]complex128{1}, 1500), make([]complex128, 500))
		assert.Empty(t, allFrames(a.finder(t, a.modulate([][]complex128{tone, tone}))))
	}
	assert.Empty(t, allFrames(a.finder(t, &memory{lanes: dsp.Lanes[complex64](2, 5000)})))
}

func TestIdlePatternIsNoOwnFrame(t *testing.T) {
	idle, d := slices.Repeat(bpsk, 16), newDesign(1)
	a := newOwnAir(d.send(0, idle...).send(0, d.draw(32, bpsk...)...).payload(200).plan(t), bpsk, 1, 20, 0, 0)
	a.starts = []int{1000}
	symbols := a.symbols()
	copy(symbols[0], slices.Repeat([]complex128{symbols[0][1000], symbols[0][1001]}, 500))
	assert.InDeltaSlice(t, []float64{1000}, places(a, allFrames(a.finder(t, a.modulate(symbols)))), 0.1)
}

func TestIdlePatternIsNoOwnFrameInNoiseOrWhereOneIsDue(t *testing.T) {
	for seed := range uint64(4) {
		idle, d := slices.Repeat(bpsk, 16), newDesign(1)
		a := newOwnAir(d.send(0, idle...).send(0, d.draw(32, bpsk...)...).payload(100).plan(t), bpsk, 1, 5, 0, 0)
		a.starts, a.seed = []int{10, 210, 3001}, seed
		symbols := a.symbols()
		copy(symbols[0][374:3001], slices.Repeat(bpsk, 1500))
		assert.InDeltaSlice(t, []float64{10, 210, 3001}, places(a, allFrames(a.finder(t, a.modulate(symbols)))), 0.3)
	}
}

func TestUnevenGapsAreNotTakenForLostFrames(t *testing.T) {
	const length, frames, runs = 500, 30, 200
	random := rand.New(rand.NewPCG(1, 2))
	for _, longestGap := range []float64{length, 3 * length, 10 * length} {
		misnumbered := 0
		for range runs {
			places := make([]float64, frames)
			for k := 1; k < frames; k++ {
				places[k] = places[k-1] + length + longestGap*random.Float64()
			}
			n := numbering{length: length, period: length, maxDrift: 100e-6}
			for k := range places {
				n.next(places[k:min(k+mostHeld, frames)], false)
			}
			if n.number != frames-1 {
				misnumbered++
			}
		}
		// The first few gaps can look even by chance.
		assert.LessOrEqual(t, misnumbered, runs/50, "gaps up to %g", longestGap)
	}
}

// At 3 dB, 32 symbols have about the evidence that the search asks for, so it finds every
// other frame by itself.
func TestWeakOwnFramesAreFoundWhereTheyAreDue(t *testing.T) {
	const frames, runs = 8, 10
	missed := 0
	for seed := range uint64(runs) {
		a := newOwnAir(wordFrame(32, 200).plan(t), bpsk, 1, 3, frames, 41)
		a.seed, a.carrier = seed, 0.2
		found, _ := a.receive(t)
		missed += frames - len(found)
		for _, f := range found {
			assert.InDelta(t, a.at(a.starts[f.Sequence]), f.Start, f.Period/2, "seed %d", seed)
		}
	}
	assert.LessOrEqual(t, missed, 4)
}

func TestDetuningIsWhatAnOffsetDoesToTheMatchedFilter(t *testing.T) {
	const sps, span, rolloff, cycles = 8, 40, 0.2, 0.05
	pulse, response := dsp.RRC(rolloff, sps, span), make([]complex64, 41)
	for k := range response {
		delay := (k - 20) * sps
		for j := max(0, delay); j < min(len(pulse), len(pulse)+delay); j++ {
			turn := cmplx.Rect(1, 2*math.Pi*cycles*float64(j-len(pulse)/2-delay)/sps)
			response[k] += complex64(turn) * complex(pulse[j]*pulse[j-delay], 0)
		}
	}
	spilt := func() float64 { return dsp.TotalEnergy(response[:20]) + dsp.TotalEnergy(response[21:]) }
	before := spilt()
	(&detuning{rolloff: rolloff}).correct(response, 2*math.Pi*cycles)
	assert.Less(t, spilt(), before/30)
}

func TestOwnFramesAreNumberedByTheirPlaceInTime(t *testing.T) {
	const length = 404
	for _, c := range []struct {
		name               string
		starts             []int
		gap                int
		scheduled          bool
		numbers, uncounted []int64
	}{
		{"one lost", []int{10, 510, 1510, 2010}, 0, false, []int64{0, 1, 3, 4}, nil},
		{"the second lost", []int{10, 1010, 1510}, 0, false, []int64{0, 2, 3}, nil},
		{"no two adjacent", []int{10, 1010, 2510, 3510}, 0, false, []int64{0, 2, 5, 7}, nil},
		{"no gaps", []int{10, 10 + 2*length, 10 + 3*length}, 0, false, []int64{0, 2, 3}, nil},
		{"gaps as long as frames", []int{10, 10 + 2*length, 10 + 4*length}, 0, false, []int64{0, 1, 2}, nil},
		{"a given gap", []int{10, 1010, 2010}, 96, false, []int64{0, 2, 4}, nil},
		{"two frames far apart", []int{10, 1010}, 0, false, []int64{0, 1}, []int64{1}},
		{"uneven, with no room for more", []int{10, 450, 1100, 1530}, 0, false, []int64{0, 1, 2, 3}, nil},
		{"uneven, and nearly twice as far", []int{10, 510, 1520, 2200}, 0, false, []int64{0, 1, 2, 3}, []int64{2}},
		{"a pause", []int{10, 510, 1010, 2730, 3230}, 0, false, []int64{0, 1, 2, 3, 4}, []int64{3}},
		{"a late start", []int{1010, 1510}, 0, false, []int64{0, 1}, []int64{0}},
		{"the first two lost, on a schedule", []int{1010, 1510, 2510}, 96, true, []int64{2, 3, 5}, nil},
		{"a start within a frame", []int{-20, 480, 980}, 0, false, []int64{0, 1}, []int64{0}},
		{"samples dropped", []int{10, 10 + length, 10 + 2*length - 50, 10 + 3*length - 50}, 0, false, []int64{0, 2, 3}, nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			a := newOwnAir(paperFrame(length-104).plan(t), pam4, 2, 20, 0, 0)
			a.starts, a.ppm = c.starts, 60
			found, _ := a.receive(t, func(o *OwnFrame) { o.Gap, o.Scheduled = c.gap, c.scheduled })
			var numbers, uncounted []int64
			for _, f := range found {
				if numbers = append(numbers, f.Sequence); f.Uncounted {
					uncounted = append(uncounted, f.Sequence)
				}
			}
			assert.Equal(t, c.numbers, numbers)
			assert.Equal(t, c.uncounted, uncounted)
		})
	}
}

func TestOwnClockIsFollowedFarOutsideItsUsualRange(t *testing.T) {
	for _, ppm := range []float64{-900, 400} {
		a := newOwnAir(wordFrame(52, 6000).plan(t), bpsk, 1, 6, 3, 50)
		a.ppm = ppm
		found, _ := a.receive(t)
		require.Len(t, found, 3)
		for n, f := range found {
			assert.InDelta(t, a.at(a.starts[n]+f.Length), f.Start+f.Period*float64(f.Length), 0.1*f.Period)
		}
	}
}

func TestOffsetsAreRemovedFromOwnFrames(t *testing.T) {
	a := newOwnAir(paperFrame(300).plan(t), pam4, 2, 40, 1, 0)
	a.carrier, a.dc = 0.2, 0.5-0.3i
	symbols := a.symbols()
	for _, lane := range symbols {
		for k := range lane {
			lane[k] += 0.2i // leakage
		}
	}
	f, ok := a.finder(t, a.modulate(symbols)).Next()
	require.True(t, ok)
	for k := range a.plan.Len() {
		if a.plan.Silent(k) {
			assert.Less(t, cmplx.Abs(complex128(f.symbols[0][k])), 0.04, "four deviations of the noise")
		}
	}
}

func TestPromptSearchReadsLittlePastAFrameAndTellsOfItsProgress(t *testing.T) {
	a := newOwnAir(paperFrame(900).plan(t), pam4, 2, 20, 0, 0)
	length := a.plan.Len()
	a.starts = []int{10, 10 + length, 10 + 3*length, 10 + 4*length}
	m := a.modulate(a.symbols())
	f, passed := a.finder(t, m, func(o *OwnFrame) { o.Scheduled, o.Prompt = true, true }), 0.0
	f.config.Passed = func(sample float64) { passed = max(passed, sample) }
	for n, start := range a.starts {
		found, ok := f.Next()
		require.True(t, ok)
		assert.LessOrEqual(t, passed, found.Start)
		assert.Less(t, float64(m.filled), a.at(start+length+marker.Tile))
		if n == 2 {
			assert.Greater(t, passed, a.at(10+2*length), "the lost frame has been given up")
		}
	}
}

func TestFramesThatCannotBeFoundAreRefused(t *testing.T) {
	for problem, c := range map[string]struct {
		design *design
		blind  bool
	}{
		"differ from each other": {newDesign(1).train(40).payload(10), false},
		"too few known symbols":  {newDesign(1).send(0, 1, -1, 1, 1).payload(10), false},
		"whose energy changes":   {wordFrame(52, 10), true},
	} {
		_, err := NewOwnFrame(c.design.plan(t), Config{Blind: c.blind, MaxDrift: 1e-4})
		assert.ErrorContains(t, err, problem)
	}
}

// The memory panics at any sample outside the window that the finder has asked for.
func TestAnyOwnFrameAndStreamGiveFramesInOrder(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 7))
		d := newDesign(1 + random.IntN(2))
		d.random = random
		for range 1 + random.IntN(4) {
			n := 1 + random.IntN(70)
			d.send(random.IntN(d.nt), d.draw(n, [][]complex128{bpsk, qpsk, {0}, {1}, {0, 1}}[random.IntN(5)]...)...)
			d.payload(random.IntN(2) * random.IntN(150))
		}
		plan, err := frame.Own(d.payload(1).values, d.nt, 1, 0)
		a := newOwnAir(plan, qpsk, 1+random.IntN(2), 30*random.Float64(), 1, 0)
		a.seed, a.blind, a.ppm, a.tail = seed, random.IntN(4) == 0, 300*random.NormFloat64(), random.IntN(20)
		if _, unfit := NewOwnFrame(plan, a.config()); err != nil || unfit != nil {
			continue
		}
		a.starts[0] = random.IntN(400) - 50
		for range 5 {
			a.starts = append(a.starts, max(0, slices.Max(a.starts))+plan.Len()*(1+random.IntN(3))+random.IntN(2)*(random.IntN(plan.Len())-plan.Len()/2))
		}
		m := a.modulate(a.symbols())
		m.lanes[0][random.IntN(len(m.lanes[0]))] *= []complex64{1, 1e30, complex(float32(math.NaN()), 0)}[random.IntN(3)]
		f, passed := a.finder(t, m, func(o *OwnFrame) { o.Scheduled, o.Prompt = seed%3 > 0, seed%3 > 1 }), math.Inf(-1)
		f.config.Passed = func(sample float64) { passed = max(passed, sample) }
		previous := Frame{Sequence: -1, Start: math.Inf(-1)}
		for found, ok := f.Next(); ok; found, ok = f.Next() {
			require.Greater(t, found.Sequence, previous.Sequence, "seed %d", seed)
			require.Greater(t, found.Start, max(previous.Start, passed), "seed %d", seed)
			previous = found
		}
	}
}

func BenchmarkOwnFrames(b *testing.B) {
	plan := paperFrame(1334).plan(b)
	for name, a := range map[string]*ownAir{
		"frames": newOwnAir(plan, pam4, 2, 25, 50, 0), "noise": newOwnAir(withoutKnown(plan), pam4, 2, -40, 50, 0),
		"payload": newOwnAir(withoutKnown(plan), pam4, 2, 25, 50, 0),
	} {
		a.carrier = 0.1
		m := a.modulate(a.symbols())
		a.plan = plan
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				allFrames(a.finder(b, m))
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(m.lanes[0])/2), "ns/symbol")
		})
	}
}

// A DC offset and leakage together resemble a small carrier offset, if the known symbols have a mean.
func TestNoOffsetsAreInventedForASmallCarrierOffset(t *testing.T) {
	plan := paperFrame(100).plan(t)
	own, err := NewOwnFrame(plan, newOwnAir(plan, pam4, 1, 20, 1, 0).config())
	require.NoError(t, err)
	offsets, random := marker.NewOffsets(plan, own.marker, 1), rand.New(rand.NewPCG(3, 4))
	const deviation, trials = 0.05, 500
	invented := 0
	for range trials {
		lane, carrier := make([]complex64, plan.Len()), 0.01+0.02*random.Float64()
		for k := range lane {
			x := complex128(1.8*plan.Symbols[0][k]+0.5i*plan.Symbols[1][k]) * cmplx.Rect(1, carrier*float64(k))
			lane[k] = complex64(x + dsp.Times(deviation, complex(random.NormFloat64(), random.NormFloat64())))
		}
		offsets.Measure([][]complex64{lane}, carrier+0.01*(2*random.Float64()-1), own.marker.CarrierStep())
		if offsets.DC[0] != 0 || offsets.Leakage[0] != 0 {
			invented++
		}
	}
	assert.Zero(t, invented)
}

// Steady training still fits in part a few symbols late, where the frame was due.
func TestFrameThatComesEarlyBeatsThePlaceWhereItWasDue(t *testing.T) {
	d := newDesign(8)
	plan := d.send(0, d.draw(64, 0, math.Sqrt2)...).train(20).payload(300).plan(t)
	for early := 2; early < 10; early++ {
		a := newOwnAir(plan, pam4, 4, 20, 0, 0)
		a.starts = []int{10, 910, 1810, 2710 - early}
		found, _ := a.receive(t)
		assert.InDeltaSlice(t, []float64{10, 910, 1810, float64(2710 - early)}, places(a, found), 0.1)
	}
}
