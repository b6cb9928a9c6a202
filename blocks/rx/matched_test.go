package rx_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/linktest"
	"github.com/smflow/smflow/internal/dsp"
)

// The vectors' input is white, so the output is as far off as the filter is.
func TestMatchedFilterIsWithin55DecibelsOfItsVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "matched_filter") {
		input := graphtest.Stream[complex64]{Lanes: linktest.Samples(v.In), Tags: []graph.Tag{{Offset: 13}, {Offset: 199}}}
		got := graphtest.Run[complex64](t, linktest.Maker[rx.MatchedFilter](t, v), input)
		want, have := slices.Concat(linktest.Samples(v.Out)...), slices.Concat(got.Lanes...)
		require.Len(t, have, len(want))
		var miss, energy float64
		for k := range want {
			miss += math.Pow(cmplx.Abs(complex128(have[k]-want[k])), 2)
			energy += math.Pow(cmplx.Abs(complex128(want[k])), 2)
		}
		assert.Less(t, 10*math.Log10(miss/energy), -55.0)
		origin, _ := graph.Attr[stream.Origin](got.Format)
		require.Equal(t, []graph.Tag{{Offset: 13 / int64(origin.Step)}, {Offset: 199 / int64(origin.Step)}}, got.Tags)
	}
}

// mappedSource plays a stream as a recording with a file for each lane.
type mappedSource struct {
	Out graph.Out[complex64]
	graphtest.Stream[complex64]
	chunk  int
	fault  error
	copied atomic.Int64
}

func (s *mappedSource) Setup(*graph.Env) error {
	s.Out.SetFormat(graph.Format{Lanes: len(s.Lanes)})
	return nil
}

func (s *mappedSource) Run(context.Context) error {
	for s.Out.Offset() < s.Len() {
		c := s.Out.Next(min(s.chunk, int(s.Len()-s.Out.Offset())))
		for _, tag := range s.Tags {
			if tag.Offset >= c.Offset && tag.Offset < c.End() {
				c.Tags = append(c.Tags, tag)
			}
		}
		if s.Out.Defer(c, s); !s.Out.Send(c) {
			break
		}
	}
	return nil
}

func (s *mappedSource) Len() int64 { return int64(len(s.Lanes[0])) }

func (s *mappedSource) View(from, to int64, use func([]dsp.Packed)) error {
	var files []dsp.Packed
	for _, lane := range s.Lanes {
		files = append(files, dsp.Packed{Lanes: 1, Floats: lane[from:to]})
	}
	use(files)
	return s.fault
}

func (s *mappedSource) Read(lanes [][]complex64, from int64) error {
	s.copied.Add(int64(len(lanes[0])))
	for i, lane := range lanes {
		clear(lane)
		for k := max(from, 0); k < min(from+int64(len(lane)), s.Len()); k++ {
			if x := s.Lanes[i][k]; !cmplx.IsNaN(complex128(x)) {
				lane[k-from] = x
			}
		}
	}
	return nil
}

func matchedOutput(source graph.Block, out *graph.Out[complex64], cores int) (graphtest.Stream[complex64], error) {
	g := graph.New(graph.Options{Cores: cores})
	graph.Add(g, "source", source)
	filter, sink := graph.Add(g, "filter", graph.Default[rx.MatchedFilter]()), graph.Add(g, "sink", &graphtest.Sink[complex64]{})
	graph.Connect(out, &filter.In)
	graph.Connect(&filter.Out, &sink.In)
	err := g.Run(context.Background())
	return sink.Stream, err
}

func TestMatchedFilterIsTheSameOnMappedSamplesAndAnyCores(t *testing.T) {
	const length, spoilt = 20_003, 7777
	random := rand.New(rand.NewPCG(1, 2))
	input := graphtest.Of(make([]complex64, length), make([]complex64, length))
	input.Tags = []graph.Tag{{Offset: 0}, {Offset: 999}, {Offset: 1000}, {Offset: length - 1}}
	for k := range 2 * length {
		input.Lanes[k%2][k/2] = complex(random.Float32(), random.Float32())
	}
	input.Lanes[1][spoilt] = 0
	var want graphtest.Stream[complex64]
	for _, cores := range []int{1, 4} {
		source := &graphtest.Source[complex64]{Stream: input}
		got, err := matchedOutput(source, &source.Out, cores)
		require.NoError(t, err)
		if cores == 1 {
			want = got
		}
		require.Equal(t, want, got)
	}

	input.Lanes[1][spoilt] = complex(float32(math.NaN()), 0)
	for _, c := range []struct{ chunk, cores int }{{5, 1}, {1000, 1}, {1000, 4}, {length, 1}} {
		source := &mappedSource{Stream: input, chunk: c.chunk}
		got, err := matchedOutput(source, &source.Out, c.cores)
		require.NoError(t, err)
		require.Equal(t, want, got)
		if c.chunk == 1000 {
			assert.Less(t, source.copied.Load(), int64(4*1200), "only the ends and the NaN's neighbours are copied")
		}
	}

	source := &mappedSource{Stream: input, chunk: 1000, fault: errors.New("the file shrank")}
	_, err := matchedOutput(source, &source.Out, 4)
	assert.ErrorContains(t, err, "the file shrank")
}
