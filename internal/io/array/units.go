package array

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/table"
)

var double = sample.Type{Kind: sample.Float, Width: 8}

// inUnit returns an array of floats whose values have lost their unit's prefix: mV become V.
func (a Array) inUnit(unit table.Unit) Array {
	if a.Unit = unit; unit.Scale() == 1 {
		return a
	}
	a.Parts = slices.Clone(a.Parts)
	for i, part := range a.Parts {
		if a.Parts[i].Scale = (&Scale{Gain: unit.Scale()}); part.Scale != nil {
			a.Parts[i].Scale = &Scale{unit.Scale() * part.Scale.Gain, unit.Scale() * part.Scale.Offset}
		}
	}
	return a
}

// partName matches the ending of a name such as h11_re or "Imag (dB)".
var partName = regexp.MustCompile(`(?i)(^|[^a-z])(re|im|real|imag)([^a-z]|$)`)

var (
	phaseName   = regexp.MustCompile(`(?i)(^|[^a-z])(phase|angle|ang|arg)([^a-z]|$)`)
	inPhaseName = regexp.MustCompile(`(?i)(in|quadrature).phase`)
)

// isAngle reports whether an array's unit or name says that it holds phases.
func (a Array) isAngle() bool {
	return !a.Type.Complex && (a.Unit.Quantity == table.Angle || phaseName.MatchString(a.Name) && !inPhaseName.MatchString(a.Name))
}

// Magnitudes turns those of some arrays that are in decibels into 10^(dB/20),
// whose square is the power, and adds a warning that it has.
func (f *File) Magnitudes(arrays []Array) (linear []Array, err error) {
	var names []string
	for _, a := range arrays {
		if a.Unit.Quantity == table.Decibels {
			if a.Type.Complex || partName.MatchString(a.Name) {
				return nil, fmt.Errorf("%.60q is in decibels, which a real or imaginary part cannot be; save linear values, or a magnitude in dB and a phase", a.Name)
			}
			a, names = a.mapped(func(db float64) float64 { return math.Pow(10, db/20) }), append(names, a.Name)
			a.Unit.Quantity = table.Magnitude
		}
		linear = append(linear, a)
	}
	if names != nil {
		f.warnf("has %s in decibels, which are read as the magnitudes 10^(dB/20)", QuoteNames(names))
	}
	return linear, nil
}

// mapped returns the doubles that a function makes of a real array.
func (a Array) mapped(f func(float64) float64) Array {
	part := a.Parts[0]
	data := part.Data.Decode(func(r io.Reader) (io.Reader, error) { return &mappedNumbers{source: r, part: part, f: f}, nil })
	a.Type, a.Parts = double, []Part{{Data: data.Section(0, a.Len()*int64(double.Size())), Type: double}}
	return a
}

type mappedNumbers struct {
	source          io.Reader
	part            Part
	f               func(float64) float64
	stored, numbers [8]byte
	pending         []byte
}

func (m *mappedNumbers) Read(p []byte) (done int, err error) {
	for done < len(p) {
		if len(m.pending) == 0 {
			if _, err := io.ReadFull(m.source, m.stored[:m.part.Type.Width]); errors.Is(err, io.ErrUnexpectedEOF) {
				return done, blob.ErrCut
			} else if err != nil {
				return done, err
			}
			m.pending = le.AppendUint64(m.numbers[:0], math.Float64bits(m.f(m.part.Value(m.stored[:]))))
		}
		copied := copy(p[done:], m.pending)
		done, m.pending = done+copied, m.pending[copied:]
	}
	return done, nil
}
