// Package linktest reads the reference vectors of the link's blocks, for tests.
package linktest

import (
	"encoding/json"
	"math/cmplx"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Vector is one case from testvectors/link.
type Vector struct {
	Params  json.RawMessage
	In, Out [][]float64
}

// Vectors returns the cases for one block.
func Vectors(t testing.TB, block string) []Vector {
	t.Helper()
	text, err := os.ReadFile(testenv.Path("testvectors", "link", block+".json"))
	require.NoError(t, err)
	var vectors []Vector
	require.NoError(t, json.Unmarshal(text, &vectors))
	require.NotEmpty(t, vectors)
	return vectors
}

// Params returns a default B, with the fields that the vector names set.
func Params[B any](t testing.TB, v Vector) *B {
	t.Helper()
	b := graph.Default[B]()
	require.NoError(t, json.Unmarshal(v.Params, b))
	return b
}

// Maker returns a function that makes the vector's block afresh.
func Maker[B any](t testing.TB, v Vector) func() *B {
	return func() *B { return Params[B](t, v) }
}

// Format returns the format of the vector's symbols.
func (v Vector) Format(t testing.TB) graph.Format {
	p := Params[struct {
		stream.Modulation
		FrameBits, NR int
	}](t, v)
	constellation := stream.Constellation{NT: p.NT, Levels: sm.Levels(p.M, p.FirstLevel)}
	format := graph.WithAttr(graph.Format{}, constellation)
	if p.FrameBits > 0 {
		format = graph.WithAttr(format, stream.Packets{Bits: p.FrameBits})
	}
	if p.NR > 0 {
		format = graph.WithAttr(format, stream.Link{Constellation: constellation, NR: p.NR})
	}
	return format
}

// Items converts rows of numbers to lanes of items.
func Items[T ~uint8 | ~uint16 | ~float32](rows [][]float64) [][]T {
	lanes := make([][]T, len(rows))
	for i, row := range rows {
		for _, x := range row {
			lanes[i] = append(lanes[i], T(x))
		}
	}
	return lanes
}

// Samples converts rows of real and imaginary parts to lanes of samples.
func Samples(rows [][]float64) [][]complex64 {
	lanes := make([][]complex64, len(rows))
	for i, row := range rows {
		for k := 0; k < len(row); k += 2 {
			lanes[i] = append(lanes[i], complex64(complex(row[k], row[k+1])))
		}
	}
	return lanes
}

// RequireClose fails unless every sample is within tolerance of its twin.
func RequireClose(t testing.TB, want, got [][]complex64, tolerance float64) {
	t.Helper()
	require.Len(t, got, len(want))
	for i, lane := range want {
		require.Equal(t, len(lane), len(got[i]), "samples in lane %d", i)
		for k, x := range lane {
			if !(cmplx.Abs(complex128(x-got[i][k])) <= tolerance) {
				t.Fatalf("sample %d of lane %d is %v, not %v", k, i, got[i][k], x)
			}
		}
	}
}
