package view

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"time"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

const (
	// shownLanes is as many as can be told apart by colour.
	shownLanes    = 8
	shownIntegers = 96
	shownFloats   = 256
)

// picture is a capture made ready to draw. Exactly one of its last four fields
// is set.
type picture struct {
	Item  string `json:"item"`
	Lanes int    `json:"lanes"`
	From  int64  `json:"from"` // tells one capture from the next
	// Age is in seconds. It grows when a stream dries up, as when the receiver
	// loses the signal.
	Age float64 `json:"age"`

	Waveform   *waveform   `json:"waveform,omitempty"`
	Amplitudes *amplitudes `json:"amplitudes,omitempty"`
	Traces     []trace     `json:"traces,omitempty"`
	Records    []string    `json:"records,omitempty"`
}

type trace struct {
	Name   string `json:"name"`
	Values series `json:"values"`
}

// series is numbers for a plot. In JSON they have five digits, and those that
// are not finite are null.
type series []float64

func (s series) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, x := range s {
		if i > 0 {
			text = append(text, ',')
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendFloat(text, x, 'g', 5, 64)
		}
	}
	return append(text, ']'), nil
}

func seriesOf(n int, at func(int) float64) series {
	s := make(series, n)
	for i := range s {
		s[i] = at(i)
	}
	return s
}

// draw returns nil if nothing has been captured.
func draw(c capture) *picture {
	if c.len() == 0 {
		return nil
	}
	item := c.lanes[0].Type().Elem()
	p := &picture{Item: item.String(), Lanes: len(c.lanes), From: c.from, Age: time.Since(c.taken).Seconds()}
	link, unlinked := stream.AnyReceptionOf(c.format, "")
	switch {
	case item == reflect.TypeFor[complex64]():
		p.Waveform = drawWaveform(lanesOf[complex64](c), c.format.Rate)
	case item == reflect.TypeFor[stream.Observation]() && unlinked == nil:
		_, phaseBlind := graph.Attr[stream.PhaseBlind](c.format)
		p.Amplitudes = drawAmplitudes(link, &graph.Chunk[stream.Observation]{Lanes: lanesOf[stream.Observation](c)}, !phaseBlind)
	case item == reflect.TypeFor[stream.Symbol]():
		symbols, n := lanesOf[stream.Symbol](c)[0], min(c.len(), shownIntegers)
		p.Traces = []trace{
			{"pattern", seriesOf(n, func(k int) float64 { return float64(symbols[k].Pattern()) })},
			{"point", seriesOf(n, func(k int) float64 { return float64(symbols[k].Point()) })},
		}
		if _, unipolar := graph.Attr[stream.Constellation](c.format); unipolar {
			p.Traces[0].Name, p.Traces[1].Name = "antenna", "level"
		}
	case isNumber(item):
		p.Traces = drawNumbers(c)
	default:
		p.Records = drawRecords(c)
	}
	return p
}

func drawNumbers(c capture) (traces []trace) {
	n := min(c.len(), shownFloats)
	if !c.lanes[0].Index(0).CanFloat() {
		n = min(n, shownIntegers)
	}
	for i, lane := range c.lanes[:min(len(c.lanes), shownLanes)] {
		value := func(k int) float64 { return lane.Index(k).Convert(reflect.TypeFor[float64]()).Float() }
		traces = append(traces, trace{fmt.Sprint("lane ", i), seriesOf(n, value)})
	}
	return traces
}

func drawRecords(c capture) (records []string) {
	for k := range c.len() {
		item := c.lanes[0].Index(k)
		// The sender may since have changed whatever an item points to.
		if !selfContained(item.Type()) {
			return []string{"These items hold references, so they cannot be shown safely."}
		}
		records = append(records, fmt.Sprintf("%+v", item))
	}
	return records
}

func selfContained(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return selfContained(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if !selfContained(field.Type) {
				return false
			}
		}
		return true
	case reflect.Bool, reflect.String, reflect.Complex64, reflect.Complex128:
		return true
	}
	return isNumber(t)
}
