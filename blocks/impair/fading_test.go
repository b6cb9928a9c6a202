package impair

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dsp"
)

// ones shows a channel's gains: it is one transmit antenna that sends 1.
func ones(frames, length int) samples {
	input := waveform(tone(0, frames*length))
	for f := range frames {
		input.Tags = append(input.Tags, graph.Tag{Offset: int64(f * length), Key: stream.TagFrame, Value: float64(f)})
	}
	return input
}

func TestFadesWithinAFrameFollowJ0(t *testing.T) {
	const frames, length, nr, hz = 100, 400, 16, 2500
	h := run(t, &Doppler{NR: nr, DopplerHz: hz, Redraw: "frame"}, ones(frames, length)).Lanes
	at := func(sample int) (gains []complex64) {
		for _, lane := range h {
			for i := sample; i < len(lane); i += length {
				gains = append(gains, lane[i])
			}
		}
		return gains
	}
	tolerance := 4 / math.Sqrt(frames*nr)
	for _, lag := range []int{0, 50, 100, 153, 244, 399} {
		want := math.J0(2 * math.Pi * hz * float64(lag) / testRate)
		assert.InDelta(t, 0, cmplx.Abs(meanProduct(at(lag), at(0))-complex(want, 0)), tolerance, "lag %d", lag)
		assert.InDelta(t, 1, power(at(lag)), tolerance)
	}
	assert.Less(t, cmplx.Abs(meanProduct(at(0)[1:], at(length-1))), tolerance, "frames are independent")
}

func TestOneLongFadeIsRayleigh(t *testing.T) {
	const n, nr, hz = 100_000, 8, 2000
	h := run(t, &Doppler{NR: nr, DopplerHz: hz, Redraw: "never"}, ones(10, n/10)).Lanes
	var deep, crossings, jump float64
	for _, lane := range h {
		for i := 1; i < n; i++ {
			before, now := complex128(lane[i-1]), complex128(lane[i])
			if cmplx.Abs(now) < 0.3 {
				deep++
				if cmplx.Abs(before) >= 0.3 {
					crossings++
				}
			}
			jump = max(jump, cmplx.Abs(now-before))
		}
	}
	// Rice's level-crossing rate; the count of fades sets both tolerances.
	fades := math.Sqrt(2*math.Pi) * hz * 0.3 * math.Exp(-0.09) * nr * n / testRate
	assert.InDelta(t, fades, crossings, 4*math.Sqrt(fades))
	assert.InEpsilon(t, 1-math.Exp(-0.09), deep/(nr*n), 4*math.Sqrt(2/fades))
	assert.Less(t, jump, 4*2*math.Pi*hz/testRate, "the gain never leaps")
}

func TestStillChannelHoldsTheFadeThatAMovingOneStartsFrom(t *testing.T) {
	const length = 5000
	still := run(t, &Doppler{NR: 1, Redraw: "frame"}, ones(2, length)).Lanes[0]
	moving := run(t, &Doppler{NR: 1, DopplerHz: 50, Redraw: "frame"}, ones(2, length)).Lanes[0]
	assert.Equal(t, still[0], still[length-1])
	assert.NotEqual(t, still[0], still[length])
	assert.Equal(t, still[length], moving[length])
}

func TestStillChannelIsTheChannelBlock(t *testing.T) {
	input := ones(3, 500)
	input.Lanes = [][]complex64{gaussian(1, 1500), gaussian(2, 1500)}
	assert.Equal(t, run(t, graph.Default[channel.Channel](), input), run(t, graph.Default[Doppler](), input))
}

func TestTransmitAntennasFadeIndependently(t *testing.T) {
	const nr = 64
	h := run(t, &Doppler{NR: nr, Redraw: "never"}, waveform([]complex64{1, 0, 2i}, []complex64{0, 1, 1})).Lanes
	var first, second []complex64
	for _, y := range h {
		first, second = append(first, y[0]), append(second, y[1])
		assert.InDelta(t, 0, cmplx.Abs(complex128(2i*y[0]+y[1]-y[2])), 1e-6)
	}
	assert.Less(t, cmplx.Abs(meanProduct(first, second)), 4/math.Sqrt(nr))
}

// Fed the identity, the block shows its matrix S, and S·S must be R.
func TestCorrelationMatrix(t *testing.T) {
	identity := waveform([]complex64{1, 0, 0}, []complex64{0, 1, 0}, []complex64{0, 0, 1})
	for _, rho := range []float64{0.7, -0.3, 1} {
		s := run(t, &AntennaCorrelation{Rho: rho}, identity).Lanes
		for i := range s {
			for j := range s {
				assert.InDelta(t, math.Pow(rho, math.Abs(float64(i-j))), 3*real(meanProduct(s[i], s[j])), 1e-6)
				assert.InDelta(t, real(s[i][j]), real(s[j][i]), 1e-6)
			}
		}
	}
}

func TestOnlyTheScatterMoves(t *testing.T) {
	const frames, length, nr, hz, scatter = 100, 200, 16, 1000, 0.2
	moving := &Doppler{NR: nr, DopplerHz: hz, Redraw: "frame", Fades: propagation.Fades{Fading: "rician", KFactor: 4}}
	var first, last []complex64
	for _, lane := range run(t, moving, ones(frames, length)).Lanes {
		for frame := range slices.Chunk(lane, length) {
			sight := complex(float32(math.Sqrt(1-scatter)), 0)
			first, last = append(first, frame[0]-sight), append(last, frame[length-1]-sight)
		}
	}
	tolerance := 4 / math.Sqrt(frames*nr)
	assert.InDelta(t, 1, power(last)/scatter, tolerance)
	assert.InDelta(t, math.J0(2*math.Pi*hz*(length-1)/testRate), real(meanProduct(last, first))/scatter, tolerance)
}

// chain runs blocks in a row, and returns their notes too. The spur, if any,
// branches off after the first.
func chain(input samples, options graph.Options, spur bool, blocks ...graph.Block) (_ samples, notes string, _ error) {
	options.Note = func(_, text string) { notes += text }
	g, sink := graph.New(options), &graphtest.Sink[complex64]{}
	add := func(after, name string, b graph.Block) string {
		graph.Add(g, name, b)
		_ = g.Wire(graph.Connection{From: after, FromPort: "out", To: name, ToPort: "in"}) // Run reports what is left open
		return name
	}
	graph.Add(g, "input", &graphtest.Source[complex64]{Stream: input})
	last := "input"
	for i, b := range append(blocks, sink) {
		last = add(last, "block"+strconv.Itoa(i), b)
	}
	if spur {
		add(add("block0", "spur", &AntennaGain{}), "end", &discard{})
	}
	err := cmp.Or(g.Check(), g.Run(context.Background()))
	return sink.Stream, notes, err
}

func TestMovingPathsAreTheSameOnAnyCores(t *testing.T) {
	newBlock := func() *Doppler {
		return &Doppler{NR: 2, DopplerHz: 300, Redraw: "frame", Fades: propagation.Fades{Fading: "nakagami", RxRho: 0.5},
			Multipath: propagation.Multipath{PowersDB: []float64{0, -3}, DelaysNs: []float64{0, 2500}}}
	}
	single, _, err := chain(ones(3, 700), graph.Options{Cores: 1}, false, newBlock())
	require.NoError(t, err)
	shared, _, err := chain(ones(3, 700), graph.Options{Cores: 4, ChunkItems: 37}, false, newBlock())
	require.NoError(t, err)
	assert.Equal(t, single.Lanes, shared.Lanes)
}

func TestCorrelationBlockLeavesALineOfSightAlone(t *testing.T) {
	const frames, scatter, rho = 4000, 0.2, 0.7
	input := ones(frames, 1)
	input.Lanes, input.Format = append(input.Lanes, input.Lanes[0]), graph.WithAttr(input.Format, stream.Framing{})
	newChannel := func(fading string) *channel.Channel { return &channel.Channel{NR: 2, Fading: fading, KFactor: 4} }
	got, notes, err := chain(input, graph.Options{}, false,
		&AntennaCorrelation{Rho: -0.5}, newChannel("rician"), &channel.Delay{}, &AntennaCorrelation{Rho: rho})
	require.NoError(t, err)
	assert.Empty(t, notes)
	for _, y := range got.Lanes {
		dsp.AddConst(y, y, complex(float32(-2*math.Sqrt(1-scatter)), 0))
	}
	// Two transmit antennas' scatter adds up to 2·(1 − 0.5) times that of one.
	assert.InDelta(t, 1, power(got.Lanes[1])/scatter, 4/math.Sqrt(frames))
	assert.InDelta(t, rho, real(meanProduct(got.Lanes[0], got.Lanes[1]))/scatter, 4/math.Sqrt(frames))

	// Before a branch, each channel behind it takes the correlation for its scatter.
	g, sinks := graph.New(graph.Options{}), map[string]*graphtest.Sink[complex64]{"rayleigh": {}, "rician": {}}
	correlation := graph.Add(g, "correlation", &AntennaCorrelation{Rho: -0.5})
	graph.Connect(&graph.Add(g, "input", &graphtest.Source[complex64]{Stream: input}).Out, &correlation.In)
	for _, fading := range []string{"rayleigh", "rician"} {
		c := graph.Add(g, fading, newChannel(fading))
		graph.Connect(&correlation.Out, &c.In)
		graph.Connect(&c.Out, &graph.Add(g, fading+"_sink", sinks[fading]).In)
	}
	require.NoError(t, g.Run(t.Context()))
	assert.InEpsilon(t, 1, power(sinks["rayleigh"].Stream.Lanes[0]), 4/math.Sqrt(frames))
	assert.InEpsilon(t, 4*(1-scatter)+scatter, power(sinks["rician"].Stream.Lanes[0]), 4/math.Sqrt(frames))

	_, notes, _ = chain(input, graph.Options{}, true, newChannel("rician"), &AntennaCorrelation{Rho: rho})
	assert.Contains(t, notes, "set block0.rx_rho instead")
	_, notes, _ = chain(input, graph.Options{}, false, newChannel("none"), &AntennaCorrelation{Rho: rho})
	assert.Contains(t, notes, "no scatter to correlate")
	_, _, err = chain(input, graph.Options{}, false, newChannel("rician"), &AntennaCorrelation{Rho: rho}, &AntennaCorrelation{Rho: 0.1})
	assert.ErrorContains(t, err, "already correlated")
}
