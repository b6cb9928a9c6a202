package iqfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"

	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/table"
)

// Values says what the real numbers in a file stand for.
type Values string

// The meanings of real numbers.
const (
	Auto      Values = ""          // magnitudes if none is negative, else I and Q
	IQ        Values = "iq"        // I and Q, along an axis of 2 or in turn
	Magnitude Values = "magnitude" // |r| of each antenna
	Energy    Values = "energy"    // |r|² of each antenna
)

// ParseValues reads "auto" or the name of one of the meanings.
func ParseValues(name string) Values {
	if name == "auto" {
		return Auto
	}
	return Values(name)
}

func (v Values) mayPair() bool { return v == Auto || v == IQ }

// energyName matches the name of an array, as a track's name quotes it.
var energyName = regexp.MustCompile(`(?i)"[^"]*(energ|power|pwr|squared)[^"]*" in `)

// settleReal decides what the tracks that are still real stand for, and says so.
func (r *Recording) settleReal() error {
	told := r.options.Values != Auto
	for i := range r.tracks {
		t := &r.tracks[i]
		if t.typ.Complex || t.quadrature || i+1 < len(r.tracks) && r.tracks[i+1].quadrature {
			continue
		}
		values := r.options.Values
		if t.unit.Quantity == table.Magnitude && values == Energy {
			values = Magnitude // an energy in dB is also the magnitude in dB
		}
		if values == Auto && !t.stream {
			if magnitudes, err := t.holdsMagnitudes(); err != nil {
				return err
			} else if magnitudes && (t.unit.Quantity == table.Power || t.unit.Quantity != table.Magnitude && energyName.MatchString(t.name)) {
				values = Energy
			} else if magnitudes {
				values = Magnitude
			}
		}
		if r.Real = true; values == IQ {
			if t.channels > 1 && t.channels%2 != 0 {
				return &SettingError{"values", fmt.Sprintf("%s has %d real channels, which do not pair up as I and Q", t.name, t.channels)}
			}
			t.typ.Complex, t.channels = true, max(1, t.channels/2)
		} else if values != Auto {
			t.energy = values == Energy
			if t.declared().Kind == sample.Unsigned {
				t.scale = &array.Scale{Gain: math.Ldexp(1, -8*t.declared().Width)}
			}
		}
		if !told {
			r.explainReal(t, values)
			told = true
		}
	}
	return nil
}

func (r *Recording) explainReal(t *track, values Values) {
	switch values {
	case Magnitude:
		if t.unit.Quantity == table.Magnitude {
			return // the note on its decibels has said so
		}
		r.warnf(`%s is real with no negative value, so it is read as magnitudes |r|, not as I and Q; if it holds energies |r|², set values = "energy", and if I and Q, "iq"`, t.name)
	case Energy:
		r.warnf(`%s is real with no negative value, and by its name or unit it is read as energies |r|²; if it holds magnitudes |r|, set values = "magnitude"`, t.name)
	default:
		cure := `values = "iq"`
		if paired, ok := sample.Parse("c" + t.declared().String()[1:]); ok && t.scale == nil {
			cure = fmt.Sprintf("format = %q", paired)
		}
		r.warnf("%s holds real samples (%s), which are read as I with no Q; if its values are I and Q in turn, set %s", t.name, t.declared(), cure)
	}
}

// holdsMagnitudes reports whether the track has positive values and no negative
// one. Unsigned I and Q have none either, but lie about half their range.
func (t *track) holdsMagnitudes() (bool, error) {
	const enough = 1 << 22 // values other than 0
	part := array.Part{Type: t.typ, Scale: t.scale}
	if t.declared().Kind == sample.Unsigned {
		part.Scale = nil
	}
	var sum, count float64
	err := t.data.Use(func(r *blob.Reader) error {
		buffer := make([]byte, 4096*t.typ.Width)
		for at := int64(0); count < enough; at += int64(len(buffer)) {
			n, err := r.ReadAt(buffer, at)
			for data := buffer[:n]; len(data) >= t.typ.Width; data = data[t.typ.Width:] {
				if x := part.Value(data); x < 0 {
					count = 0
					return nil
				} else if x > 0 {
					sum, count = sum+x, count+1
				}
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil && !errors.Is(err, io.EOF) {
		return false, blob.ReadError(t.name, err)
	}
	middle := math.Ldexp(1, 8*t.declared().Width-1)
	return count > 0 && (t.declared().Kind != sample.Unsigned || math.Abs(sum/count/middle-1) > 0.3), nil
}

// warnOfDetectors points to values where real arrays only just go below 0, as
// noise takes a detector's output. They may also be I and Q that stay in one quadrant.
func (r *Recording) warnOfDetectors(path string, arrays []array.Array) {
	const (
		enough = 1 << 17 // values of each array
		// slight is the most that the negative values' mean square may be of the positive ones'.
		slight = 0.02
	)
	if r.options.Values != Auto || r.options.Format.Type.Known() {
		return
	}
	anyNegative := false
	for _, a := range arrays {
		if a.Type.Complex || a.Type.Kind == sample.Unsigned {
			return
		}
		part := a.Parts[0]
		// A fault shows again when the samples are read.
		data, _ := part.Data.Head(int(min(a.Len(), enough)) * part.Type.Width)
		var below, above, countBelow, countAbove float64
		for ; len(data) >= part.Type.Width; data = data[part.Type.Width:] {
			if x := part.Value(data); x < 0 {
				below, countBelow = below+x*x, countBelow+1
			} else if x > 0 {
				above, countAbove = above+x*x, countAbove+1
			}
		}
		if countAbove == 0 || below/max(countBelow, 1) > slight*above/countAbove {
			return
		}
		anyNegative = anyNegative || countBelow > 0
	}
	if anyNegative {
		r.warnf(`%s is real and only just goes below 0, as the output of a power detector does; if that is what it holds, set values = "energy", or "magnitude" for |r|`, path)
	}
}
