package codes

import (
	"fmt"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/fec"
)

// Layouts finds the layout of a frame from the code that its tag names. Each
// goroutine needs its own.
type Layouts struct {
	frameBits int
	alist     *fec.Code
	frames    map[int]*fec.Frame
}

// NewLayouts knows the stock codes, and the code of the first format that has one.
func NewLayouts(frameBits int, formats ...graph.Format) *Layouts {
	l := &Layouts{frameBits: frameBits, frames: map[int]*fec.Frame{}}
	for _, format := range formats {
		if l.alist == nil {
			l.alist, _ = Carried(format) // without it, Of explains what is missing
		}
	}
	return l
}

// Of returns the layout for the value of a [stream.TagCode].
func (l *Layouts) Of(id int) (*fec.Frame, error) {
	if frame := l.frames[id]; frame != nil {
		return frame, nil
	}
	code := fec.ByID(id)
	if l.alist != nil && l.alist.ID == id {
		code = l.alist
	}
	if code == nil {
		cure := "if it is a code of your own, add it with coding.RegisterCode at both ends; otherwise install a newer smflow"
		if id&fec.AlistFlag != 0 {
			cure = "set code to the transmitter's alist file"
		} else if id&fec.OwnFlag != 0 {
			cure = "receive with a program that registers the same code under the same name"
		}
		return nil, fmt.Errorf("the frames were sent with %s, which this receiver does not have; %s", Describe(id), cure)
	}
	frame, err := code.Frame(l.frameBits)
	l.frames[id] = frame
	return frame, err
}

// Describe names a code by its ID.
func Describe(id int) string {
	switch code := fec.ByID(id); {
	case code != nil:
		return code.Name
	case id&fec.AlistFlag != 0:
		return fmt.Sprintf("the code of an alist file with the digest %04x", id&^fec.AlistFlag)
	case id&fec.OwnFlag != 0:
		return fmt.Sprintf("a registered code whose name has the digest %04x", id&^fec.OwnFlag)
	}
	return fmt.Sprintf("code number %d", id)
}

// Decoded reads a decoder's output beside the frames that it was made from,
// which tell how long each of its own frames is.
type Decoded struct {
	bits *graph.Window[stream.Bit]
	next int64
}

// NewDecoded reads from in.
func NewDecoded(in *graph.In[stream.Bit]) *Decoded { return &Decoded{bits: graph.NewWindow(in, 0)} }

// Next returns the information bits of the next coded frame, which are valid
// until the next call.
func (d *Decoded) Next(layout *fec.Frame, sequence int64) ([]stream.Bit, error) {
	from, to := d.next, d.next+int64(layout.Payload())
	d.bits.Discard(from)
	start := graph.Tag{Offset: from, Key: stream.TagFrame, Value: float64(sequence)}
	if !d.bits.Fill(to) || !slices.Contains(d.bits.TakeTags(to), start) {
		return nil, fmt.Errorf("port decoded does not have frame %d at bit %d; a decoder must give %d bits for each frame of %s, "+
			"with the frame's tag on the first", sequence, from, layout.Payload(), layout.Name)
	}
	d.next = to
	return d.bits.Lane(0, from, to), nil
}

// Finish waits for the decoder to end. Frames without a code give its reader
// nothing to wait for, and leaving early would cut short LLRs that are being saved.
func Finish(decoded *graph.In[stream.Bit]) { graph.Linger(decoded) }
