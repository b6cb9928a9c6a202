package basic

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
)

const (
	// savedVersion is the version of a saved stream. Those of version 1 have no description.
	savedVersion = 2
	// descriptionName is the array that holds the description, as the bytes of JSON text.
	descriptionName = array.OwnPrefix + "stream"
	tagPrefix       = array.OwnPrefix + "tag_"
	// maxDescriptionBytes has room for the largest alist.
	maxDescriptionBytes = 16 << 20
	maxFrameBits        = 65536
)

// description is what a saved stream says of itself.
type description struct {
	Version  int            `json:"version"`
	Rate     float64        `json:"rate,omitempty"`
	Alphabet *savedAlphabet `json:"alphabet,omitempty"`
	Layout   *savedLayout   `json:"layout,omitempty"`

	Packets    *stream.Packets     `json:"packets,omitempty"`
	Seeded     *stream.Seeded      `json:"seeded,omitempty"`
	Coding     *stream.Coding      `json:"coding,omitempty"`
	Alist      *stream.Alist       `json:"alist,omitempty"`
	Fading     *stream.Fading      `json:"fading,omitempty"`
	PhaseBlind *stream.PhaseBlind  `json:"phase_blind,omitempty"`
	Estimated  *stream.Estimated   `json:"estimated,omitempty"`
	Detection  *stream.Detection   `json:"detection,omitempty"`
	Efficiency *stream.Efficiency  `json:"efficiency,omitempty"`
	Framing    *stream.Framing     `json:"framing,omitempty"`
	Schedule   *stream.Schedule    `json:"schedule,omitempty"`
	Unit       *stream.Unit        `json:"unit,omitempty"`
	Pulse      *stream.Pulse       `json:"pulse,omitempty"`
	Power      *stream.Power       `json:"power,omitempty"`
	Origin     *stream.Origin      `json:"origin,omitempty"`
	Level      *stream.Level       `json:"level,omitempty"`
	Skipped    *stream.Skipped     `json:"skipped,omitempty"`
	Changes    *stream.PastChanges `json:"changes,omitempty"`
}

// attribute moves one attribute between a format and a description.
type attribute struct {
	take func(graph.Format)
	give func(graph.Format) graph.Format
}

func keptIn[A any](place **A) attribute {
	take := func(f graph.Format) {
		if a, ok := graph.Attr[A](f); ok {
			*place = &a
		}
	}
	give := func(f graph.Format) graph.Format {
		if *place == nil {
			return f
		}
		return graph.WithAttr(f, **place)
	}
	return attribute{take, give}
}

func (d *description) attributes() []attribute {
	return []attribute{
		keptIn(&d.Packets), keptIn(&d.Seeded), keptIn(&d.Coding), keptIn(&d.Alist), keptIn(&d.Fading), keptIn(&d.PhaseBlind),
		keptIn(&d.Estimated), keptIn(&d.Detection), keptIn(&d.Efficiency), keptIn(&d.Framing), keptIn(&d.Schedule), keptIn(&d.Unit),
		keptIn(&d.Pulse), keptIn(&d.Power), keptIn(&d.Origin), keptIn(&d.Skipped), keptIn(&d.Level), keptIn(&d.Changes),
	}
}

// pairs holds complex numbers as their real and imaginary parts.
type pairs [][2]float64

func pairsOf[C complex64 | complex128](values []C) (p pairs) {
	for _, value := range values {
		p = append(p, [2]float64{real(complex128(value)), imag(complex128(value))})
	}
	return p
}

func valuesOf[C complex64 | complex128](p pairs) (values []C) {
	for _, pair := range p {
		values = append(values, C(complex(pair[0], pair[1])))
	}
	return values
}

type savedAlphabet struct {
	NT       int     `json:"nt"`
	Points   pairs   `json:"points,omitempty"`
	Patterns [][]int `json:"patterns,omitempty"`
	Uses     int     `json:"uses,omitempty"`
	Codebook pairs   `json:"codebook,omitempty"` // word after word
}

// savedLayout is a [stream.Layout], with the roles as letters.
type savedLayout struct {
	Roles   string  `json:"roles"`
	Symbols []pairs `json:"symbols"` // of the rows that are not payload
	Scale   float64 `json:"scale"`
	Lead    int     `json:"lead"`
	Tail    int     `json:"tail"`
}

var roleLetters = map[stream.Role]rune{stream.RoleKnown: 'k', stream.RoleTraining: 't', stream.RoleHeader: 'h', stream.RolePayload: 'p'}

func describe(f graph.Format) ([]byte, error) {
	d := description{Version: savedVersion, Rate: f.Rate}
	for _, a := range d.attributes() {
		a.take(f)
	}
	if a, ok := stream.AnyAlphabetOf(f); ok {
		d.Alphabet = &savedAlphabet{NT: a.NT, Points: pairsOf(a.Points), Patterns: a.Patterns}
		if a.Codebook != nil {
			d.Alphabet.Uses = a.Uses()
			for _, word := range a.Table() {
				d.Alphabet.Codebook = append(d.Alphabet.Codebook, pairsOf(word)...)
			}
		}
	}
	if layout, ok := graph.Attr[stream.Layout](f); ok {
		d.Layout = describeLayout(layout)
	}
	return json.Marshal(d)
}

func describeLayout(layout stream.Layout) *savedLayout {
	saved := &savedLayout{Symbols: make([]pairs, len(layout.Symbols)), Scale: layout.Scale, Lead: layout.Lead, Tail: layout.Tail}
	var roles []rune
	for row, role := range layout.Roles {
		if roles = append(roles, roleLetters[role]); role != stream.RolePayload {
			for n, symbols := range layout.Symbols {
				saved.Symbols[n] = append(saved.Symbols[n], pairsOf(symbols[row:row+1])...)
			}
		}
	}
	saved.Roles = string(roles)
	return saved
}

func (s *savedLayout) layout() (stream.Layout, error) {
	layout := stream.Layout{Scale: s.Scale, Lead: s.Lead, Tail: s.Tail}
	for _, letter := range s.Roles {
		for role, known := range roleLetters {
			if letter == known {
				layout.Roles = append(layout.Roles, role)
			}
		}
	}
	rows := layout.Rows(stream.RoleKnown, stream.RoleTraining, stream.RoleHeader)
	for _, known := range s.Symbols {
		if len(known) != len(rows) || len(layout.Roles) != len(s.Roles) {
			return layout, errors.New("has a layout whose roles and symbols do not fit")
		}
		symbols := make([]complex64, len(layout.Roles))
		for i, value := range valuesOf[complex64](known) {
			symbols[rows[i]] = value
		}
		layout.Symbols = append(layout.Symbols, symbols)
	}
	return layout, nil
}

func (s *savedAlphabet) alphabet() (stream.Alphabet, error) {
	if s.Codebook != nil && s.NT > 0 && s.Uses > 0 {
		return stream.NewCodebook(valuesOf[complex128](s.Codebook), s.Uses, s.NT)
	}
	a := stream.Alphabet{NT: s.NT, Points: valuesOf[complex128](s.Points), Patterns: s.Patterns}
	return a, a.Check()
}

// readDescription returns the format that a file's description gives, but for its lanes.
func readDescription(stored array.Array) (f graph.Format, err error) {
	if stored.Len() > maxDescriptionBytes {
		return f, fmt.Errorf("its array %s is longer than the limit of %d bytes", descriptionName, maxDescriptionBytes)
	}
	cursor, text := stored.Cursor(), make([]byte, stored.Len())
	defer cursor.Close()
	for i := range text {
		value, err := cursor.Read(int64(i), 1)
		if err != nil {
			return f, err
		}
		text[i] = byte(real(value[0]))
	}
	var d description
	if err = json.Unmarshal(text, &d); d.Version > savedVersion {
		return f, fmt.Errorf("it is a saved stream of version %d, and this smflow reads up to %d; install a newer one", d.Version, savedVersion)
	} else if err == nil {
		f, err = d.format()
	}
	if err != nil {
		return f, fmt.Errorf("its array %s is damaged (%w); save the stream again, or remove that array", descriptionName, err)
	}
	return f, nil
}

func (d *description) format() (graph.Format, error) {
	f := graph.Format{Rate: d.Rate}
	if d.Rate < 0 || d.Packets != nil && (d.Packets.Bits < 1 || d.Packets.Bits > maxFrameBits) || d.Fading != nil && d.Fading.Symbols < 0 {
		return f, errors.New("a rate or a length is impossible")
	}
	for _, a := range d.attributes() {
		f = a.give(f)
	}
	if d.Alphabet != nil {
		a, err := d.Alphabet.alphabet()
		if err != nil {
			return f, err
		}
		f = stream.WithAlphabet(f, a)
	}
	if d.Layout != nil {
		layout, err := d.Layout.layout()
		return graph.WithAttr(f, layout), err
	}
	return f, nil
}
