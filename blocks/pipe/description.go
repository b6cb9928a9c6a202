package pipe

import (
	"errors"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
)

// protocolVersion changes when the layout of a record does.
const protocolVersion = 1

// description is what the program finds in SMFLOW_STREAM.
type description struct {
	Version  int          `json:"version"`
	Reads    record       `json:"reads"`
	Writes   record       `json:"writes"`
	NT       int          `json:"nt,omitempty"`
	NR       int          `json:"nr,omitempty"`
	Levels   []float64    `json:"levels,omitempty"`
	Points   [][2]float64 `json:"points,omitempty"`
	Patterns [][]int      `json:"patterns,omitempty"`
	// FrameBits and FrameSymbols count a frame's payload.
	FrameBits    int      `json:"frame_bits,omitempty"`
	FrameSymbols int      `json:"frame_symbols,omitempty"`
	Antennas     int      `json:"antennas,omitempty"`
	Rate         float64  `json:"rate,omitempty"`
	Seed         []uint64 `json:"seed,omitempty"` // the block's seed and the trial's index
	// Arrays names a file with what is too large for the environment.
	Arrays string `json:"arrays,omitempty"`

	alphabet *stream.Alphabet
	layout   *stream.Layout
}

// describe says all that a format does of the link. nr is 0 for samples or energies.
func describe(f graph.Format, nr int) description {
	// A user's block may describe its observations by a Link alone.
	if link, ok := graph.Attr[stream.Link](f); ok {
		f = graph.WithAttr(f, link.Constellation)
	}
	d := description{Version: protocolVersion, NR: nr, Rate: f.Rate}
	if nr == 0 {
		d.Antennas = f.Lanes
	}
	if a, ok := stream.AnyAlphabetOf(f); ok {
		d.alphabet, d.NT, d.Patterns = &a, a.NT, a.Patterns
		pam, _ := graph.Attr[stream.Constellation](f)
		d.Levels = pam.Levels
		for _, p := range a.Points {
			d.Points = append(d.Points, [2]float64{real(p), imag(p)})
		}
		packets, _ := graph.Attr[stream.Packets](f)
		d.FrameBits, d.FrameSymbols = packets.Bits, packets.SymbolsOf(a)
	}
	if layout, ok := stream.LayoutOf(f); ok {
		d.layout = &layout
	}
	return d
}

// mostTabled is the size of the largest alphabet that is also given as a table.
const mostTabled = 4096

// writeArrays saves the alphabet as a codebook, and the frame's layout.
func (d description) writeArrays(path string) error {
	w, err := array.NewWriter(path)
	if err != nil {
		return err
	}
	if a := d.alphabet; a != nil && a.Size() <= mostTabled {
		err = add(w, "codebook", slices.Concat(a.Table()...), a.Uses(), a.NT)
	}
	if l := d.layout; l != nil {
		var roles []uint8
		var known []complex64
		for row, role := range l.Roles {
			roles = append(roles, uint8(role))
			for _, antenna := range l.Symbols {
				known = append(known, antenna[row])
			}
		}
		err = errors.Join(err, add(w, "roles", roles), add(w, "known", known, len(l.Symbols)))
	}
	return errors.Join(err, w.Close())
}

func add[T array.Number](w *array.Writer, name string, values []T, row ...int) error {
	rows, err := array.Add[T](w, name, row...)
	if err != nil {
		return err
	}
	return rows.Append(values)
}
