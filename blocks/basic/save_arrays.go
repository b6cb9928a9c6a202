package basic

import (
	"reflect"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
)

// column declares an array of a saved stream.
type column[T any] = func(*array.Writer, graph.Format) (appender[T], error)

// appender adds a chunk's rows to an array.
type appender[T any] struct {
	add      func(*graph.Chunk[T]) error
	rowBytes int
}

// rowsOf declares an array whose rows have the given shape. element gives the
// i-th value of item k's row, with the last index running fastest.
func rowsOf[T any, V array.Number](w *array.Writer, name string, shape []int, element func(c *graph.Chunk[T], k, i int) V) (appender[T], error) {
	target, err := array.Add[V](w, name, shape...)
	width := 1
	for _, size := range shape {
		width *= size
	}
	var values []V
	add := func(c *graph.Chunk[T]) error {
		values = values[:0]
		for k := range c.Len() {
			for i := range width {
				values = append(values, element(c, k, i))
			}
		}
		return target.Append(values)
	}
	return appender[T]{add, width * int(reflect.TypeFor[V]().Size())}, err
}

// plain is one value an item, or one for each lane if there are several.
func plain[T any, V array.Number](name string, value func(T) V) column[T] {
	return func(w *array.Writer, format graph.Format) (appender[T], error) {
		var shape []int
		if format.Lanes > 1 {
			shape = []int{format.Lanes}
		}
		return rowsOf(w, name, shape, func(c *graph.Chunk[T], k, i int) V { return value(c.Lanes[i][k]) })
	}
}

func perAntenna[T array.Number](name string) column[T] {
	return func(w *array.Writer, format graph.Format) (appender[T], error) {
		return rowsOf(w, name, []int{format.Lanes}, func(c *graph.Chunk[T], k, i int) T { return c.Lanes[i][k] })
	}
}

func frameNumbers[T any](w *array.Writer, _ graph.Format) (appender[T], error) {
	var sequence int64
	var tags []graph.Tag
	return rowsOf(w, "frame", nil, func(c *graph.Chunk[T], k, _ int) int64 {
		if k == 0 {
			tags = c.Tags
		}
		for ; len(tags) > 0 && tags[0].Offset == c.Offset+int64(k); tags = tags[1:] {
			if tags[0].Key == stream.TagFrame {
				sequence = int64(tags[0].Value)
			}
		}
		return sequence
	})
}

type observed = graph.Chunk[stream.Observation]

func observationFields(link stream.Reception) []column[stream.Observation] {
	return []column[stream.Observation]{
		shaped("r", []int{link.NR}, link.Received),
		shaped("h", []int{link.NR, link.NT}, func(c *observed, k, i int) complex64 { return link.Gain(c, k, i/link.NT, i%link.NT) }),
		shaped("noise", nil, func(c *observed, k, _ int) float32 { return link.Noise(c, k) }),
	}
}

func shaped[T any, V array.Number](name string, shape []int, element func(c *graph.Chunk[T], k, i int) V) column[T] {
	return func(w *array.Writer, _ graph.Format) (appender[T], error) { return rowsOf(w, name, shape, element) }
}

var frameFields = []column[stream.Frame]{
	plain("sequence", func(f stream.Frame) int64 { return f.Sequence }),
	plain("start", func(f stream.Frame) int64 { return f.Start }),
	plain("length", func(f stream.Frame) int64 { return f.Length }),
	plain("carrier_cycles_per_symbol", func(f stream.Frame) float64 { return f.CarrierOffset }),
	plain("clock_offset_ppm", func(f stream.Frame) float64 { return f.ClockOffsetPPM }),
}

var frameErrorFields = []column[stream.FrameErrors]{
	plain("sequence", func(f stream.FrameErrors) int64 { return f.Sequence }),
	plain("snr_db", func(f stream.FrameErrors) float64 { return f.SNRdB }),
	plain("symbols", func(f stream.FrameErrors) int64 { return f.Symbols }),
	plain("symbol_errors", func(f stream.FrameErrors) int64 { return f.SymbolErrors }),
	plain("detectable_errors", func(f stream.FrameErrors) int64 { return f.DetectableErrors }),
	plain("level_errors", func(f stream.FrameErrors) int64 { return f.LevelErrors }),
	plain("bits", func(f stream.FrameErrors) int64 { return f.Bits }),
	plain("bit_errors", func(f stream.FrameErrors) int64 { return f.BitErrors }),
	plain("words", func(f stream.FrameErrors) int64 { return f.Words }),
	plain("word_errors", func(f stream.FrameErrors) int64 { return f.WordErrors }),
}
