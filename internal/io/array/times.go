package array

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/io/table"
)

// steps sums up a vector that may be an axis of time.
type steps struct {
	length, falls           int64
	first, last             float64
	leastStep, greatestStep float64
}

func (s *steps) add(x float64) {
	if s.length == 0 {
		s.first, s.leastStep, s.greatestStep = x, math.Inf(1), math.Inf(-1)
	} else {
		if s.leastStep, s.greatestStep = min(s.leastStep, x-s.last), max(s.greatestStep, x-s.last); x < s.last {
			s.falls++
		}
	}
	s.last, s.length = x, s.length+1
}

// rises reports whether the vector is an index or a time. No signal rises from end to end.
func (s *steps) rises() bool {
	const fewest = 16
	return s.length >= fewest && s.leastStep >= 0 && s.greatestStep < (s.last-s.first)/2
}

// rate reads the vector as times, in some unit. It returns 0
// if they are too uneven.
func (s *steps) rate(unit table.Unit) float64 {
	span := s.last - s.first
	// Times that were rounded for printing make uneven steps.
	doubt := (s.greatestStep - s.leastStep) / span
	if !(doubt <= 1e-3 && span > 0) {
		return 0
	}
	return simplest(float64(s.length-1)/(span*unit.Scale()), max(doubt, 1e-12))
}

// ratesOfTimes returns the rates of the axes of time that are as long as an axis of the array.
func (f *File) ratesOfTimes(a Array) (rates []Property) {
	const enough = 1 << 16
	for _, times := range f.Arrays {
		if !times.IsTime() || times.Len() < 2 || !slices.Contains(a.Shape, times.Len()) {
			continue
		}
		// Times that cannot be read give no rate.
		part := times.Parts[0]
		data, _ := part.Data.Head(int(min(times.Len(), enough)) * part.Type.Width)
		var s steps
		for ; len(data) >= part.Type.Width; data = data[part.Type.Width:] {
			s.add(part.Value(data))
		}
		var unit table.Unit
		if times.Unit.Quantity == table.Unstated {
			_, unit = table.SplitUnit(times.Name)
		}
		// Steps of 1 count samples.
		if rate := s.rate(unit); rate > 1 {
			rates = append(rates, Property{times.Name, rate})
		}
	}
	return rates
}
