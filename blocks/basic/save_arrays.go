package basic

import (
	"math"
	"reflect"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
)

// field is one array of a saved stream, with a row for each item. In a row, i
// counts the values with the last index running fastest.
type field[T any] struct {
	name  string
	shape []int // of a row
	// declare adds the array to a file.
	declare func(*array.Writer) (appender[T], error)
	// set stores value i of item k, or reports that it is not what the array should hold.
	set      func(c *graph.Chunk[T], k, i int, value complex128) bool
	holds    string // completes "it should be"
	optional bool   // earlier versions did not write it
}

// appender adds a chunk's rows to an array.
type appender[T any] struct {
	add      func(*graph.Chunk[T]) error
	rowBytes int
}

func (f field[T]) width() int {
	width := 1
	for _, size := range f.shape {
		width *= size
	}
	return width
}

// written returns a field that can only be saved.
func written[T any, V array.Number](name string, shape []int, get func(c *graph.Chunk[T], k, i int) V) field[T] {
	f := field[T]{name: name, shape: shape}
	width := f.width()
	f.declare = func(w *array.Writer) (appender[T], error) {
		target, err := array.Add[V](w, name, shape...)
		var values []V
		add := func(c *graph.Chunk[T]) error {
			values = values[:0]
			for k := range c.Len() {
				for i := range width {
					values = append(values, get(c, k, i))
				}
			}
			return target.Append(values)
		}
		return appender[T]{add, width * int(reflect.TypeFor[V]().Size())}, err
	}
	return f
}

// plain is one real value an item, or one for each lane if there are several.
func plain[T any, V array.Number](name string, lanes int, get func(T) V, holds string, set func(*T, float64) bool) field[T] {
	var shape []int
	if lanes > 1 {
		shape = []int{lanes}
	}
	f := written(name, shape, func(c *graph.Chunk[T], k, i int) V { return get(c.Lanes[i][k]) })
	f.holds = holds
	f.set = func(c *graph.Chunk[T], k, i int, value complex128) bool {
		return imag(value) == 0 && set(&c.Lanes[i][k], real(value))
	}
	return f
}

func isIndex(value float64, count int) bool {
	return value >= 0 && value < float64(count) && value == math.Trunc(value)
}

func isFinite(value complex64) bool {
	return math.Abs(float64(real(value)))+math.Abs(float64(imag(value))) < math.Inf(1)
}

func bitFields(f graph.Format) []field[stream.Bit] {
	return []field[stream.Bit]{plain("bits", f.Lanes, func(bit stream.Bit) uint8 { return uint8(bit) }, "0 or 1",
		func(bit *stream.Bit, value float64) bool {
			*bit = stream.Bit(value)
			return isIndex(value, 2)
		})}
}

func llrFields(f graph.Format) []field[stream.LLR] {
	return []field[stream.LLR]{plain("llr", f.Lanes, func(llr stream.LLR) float32 { return float32(llr) }, "a real number",
		func(llr *stream.LLR, value float64) bool {
			*llr = stream.LLR(value)
			return !math.IsNaN(value)
		})}
}

func symbolFields(f graph.Format) []field[stream.Symbol] {
	const holds = "an index into the alphabet, counted from 0"
	a, _ := stream.AnyAlphabetOf(f)
	if a.Codebook != nil {
		return []field[stream.Symbol]{plain("word", f.Lanes, func(s stream.Symbol) int16 { return int16(s) }, holds,
			func(s *stream.Symbol, value float64) bool {
				*s = stream.Symbol(value)
				return isIndex(value, a.Size())
			})}
	}
	antenna := plain("antenna", f.Lanes, func(s stream.Symbol) int16 { return int16(s.Pattern()) }, holds,
		func(s *stream.Symbol, value float64) bool {
			*s = stream.NewSymbol(int(value), s.Point())
			return isIndex(value, len(a.Patterns))
		})
	level := plain("level", f.Lanes, func(s stream.Symbol) int16 { return int16(s.Point()) }, holds,
		func(s *stream.Symbol, value float64) bool {
			*s = stream.NewSymbol(s.Pattern(), int(value))
			return isIndex(value, len(a.Points))
		})
	antenna.optional, level.optional = len(a.Patterns) == 1, len(a.Points) == 1
	return []field[stream.Symbol]{antenna, level}
}

func iqFields(f graph.Format) []field[complex64] {
	iq := written("iq", []int{f.Lanes}, func(c *graph.Chunk[complex64], k, i int) complex64 { return c.Lanes[i][k] })
	iq.holds = "a finite number"
	iq.set = func(c *graph.Chunk[complex64], k, i int, value complex128) bool {
		c.Lanes[i][k] = complex64(value)
		return isFinite(complex64(value))
	}
	return []field[complex64]{iq}
}

func energyFields(f graph.Format) []field[float32] {
	energy := written("energy", []int{f.Lanes}, func(c *graph.Chunk[float32], k, i int) float32 { return c.Lanes[i][k] })
	energy.holds = "a finite real number"
	energy.set = func(c *graph.Chunk[float32], k, i int, value complex128) bool {
		c.Lanes[i][k] = float32(real(value))
		return imag(value) == 0 && isFinite(complex64(value))
	}
	return []field[float32]{energy}
}

// numberFields serves what loops carry, such as choices of precoder.
func numberFields(f graph.Format) []field[float64] {
	return []field[float64]{plain("number", f.Lanes, func(x float64) float64 { return x }, "a real number",
		func(x *float64, value float64) bool {
			*x = value
			return !math.IsNaN(value)
		})}
}

type observed = graph.Chunk[stream.Observation]

func observationFields(f graph.Format) []field[stream.Observation] {
	link, _ := stream.AnyReceptionOf(f, "in")
	received := []int{link.NR}
	if link.Uses() > 1 {
		received = []int{link.Uses(), link.NR}
	}
	r := written("r", received, link.Received)
	r.set = func(c *observed, k, i int, value complex128) bool {
		link.SetReceived(c, k, i, complex64(value))
		return isFinite(complex64(value))
	}
	h := written("h", []int{link.NR, link.NT}, func(c *observed, k, i int) complex64 { return link.Gain(c, k, i/link.NT, i%link.NT) })
	h.set = func(c *observed, k, i int, value complex128) bool {
		link.SetGain(c, k, i/link.NT, i%link.NT, complex64(value))
		return isFinite(complex64(value))
	}
	noise := written("noise", nil, func(c *observed, k, _ int) float32 { return link.Noise(c, k) })
	noise.set = func(c *observed, k, _ int, value complex128) bool {
		link.SetNoise(c, k, float32(real(value)))
		return imag(value) == 0 && real(value) >= 0 && isFinite(complex64(value))
	}
	r.holds, h.holds, noise.holds = "a finite number", "a finite number", "the variance of the complex noise, 0 or more"
	return []field[stream.Observation]{r, h, noise}
}

// member is the field of one number in a record.
func member[T any, V int64 | float64](name string, in func(*T) *V) field[T] {
	return plain(name, 1, func(record T) V { return *in(&record) }, "a real number",
		func(record *T, value float64) bool {
			*in(record) = V(value)
			return true
		})
}

func (f field[T]) mayLack() field[T] {
	f.optional = true
	return f
}

func frameFields(graph.Format) []field[stream.Frame] {
	return []field[stream.Frame]{
		member("sequence", func(f *stream.Frame) *int64 { return &f.Sequence }),
		member("start", func(f *stream.Frame) *int64 { return &f.Start }),
		member("length", func(f *stream.Frame) *int64 { return &f.Length }),
		member("carrier_cycles_per_symbol", func(f *stream.Frame) *float64 { return &f.CarrierOffset }),
		member("clock_offset_ppm", func(f *stream.Frame) *float64 { return &f.ClockOffsetPPM }),
	}
}

func frameErrorFields(format graph.Format) []field[stream.FrameErrors] {
	type verdict = stream.FrameErrors
	fields := []field[verdict]{
		member("sequence", func(f *verdict) *int64 { return &f.Sequence }),
		member("snr_db", func(f *verdict) *float64 { return &f.SNRdB }),
		member("symbols", func(f *verdict) *int64 { return &f.Symbols }),
		member("symbol_errors", func(f *verdict) *int64 { return &f.SymbolErrors }),
		member("detectable_errors", func(f *verdict) *int64 { return &f.DetectableErrors }),
	}
	if a, _ := stream.AnyAlphabetOf(format); a.Codebook == nil {
		fields = append(fields, member("level_errors", func(f *verdict) *int64 { return &f.LevelErrors }).mayLack())
	}
	return append(fields,
		member("bits", func(f *verdict) *int64 { return &f.Bits }),
		member("bit_errors", func(f *verdict) *int64 { return &f.BitErrors }),
		member("words", func(f *verdict) *int64 { return &f.Words }),
		member("word_errors", func(f *verdict) *int64 { return &f.WordErrors }),
		member("time", func(f *verdict) *float64 { return &f.Time }).mayLack(),
		member("lost", func(f *verdict) *int64 { return &f.Lost }).mayLack(),
	)
}

// frameNumbers gives each item the number of its frame.
func frameNumbers[T any]() field[T] {
	var sequence int64
	var tags []graph.Tag
	return written("frame", nil, func(c *graph.Chunk[T], k, _ int) int64 {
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
