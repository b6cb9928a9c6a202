package stream

import (
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/frame"
)

// Layout describes a frame, with a row for each symbol time:
//
//	type Layout struct {
//		Roles      []Role        // what each row is for
//		Symbols    [][]complex64 // [transmit antenna][row]; 0 in header and payload rows
//		Scale      float64       // Symbols is the user's array times this; 1 in the stock frame
//		Lead, Tail int           // silent symbols that the framer sends around the rows
//	}
//
// Symbols has the scale at which the payload has unit mean energy. After a sync
// block, each frame is Len items, and item k is row k. The slices are shared, and
// must not be changed. The methods are:
//
//	Len() int
//	Rows(roles ...Role) []int // ascending
//	Silent(row int) bool      // known, and no antenna sends
//	HasHeader() bool          // true of the stock frame; other frames are numbered by their place in time
//	Check() error             // unless the known rows show every antenna's gain
type Layout = frame.Plan

// Role says what one row of a [Layout] is for.
type Role = frame.Role

// The roles of a frame's rows.
const (
	// RoleKnown rows are the same in every frame: preamble, trailer and silence.
	RoleKnown = frame.Known
	// RoleTraining rows are known too, and are meant for measuring gains. In a
	// user's frame, that is every known row in which an antenna sends.
	RoleTraining = frame.Training
	// RoleHeader rows hold the stock frame's header, which changes with each frame.
	RoleHeader = frame.HeaderChip
	// RolePayload rows hold one channel use of data each.
	RolePayload = frame.Payload
)

// LayoutOf returns the layout of the frames that a stream holds, or that its
// items were read from.
func LayoutOf(f graph.Format) (Layout, bool) {
	if layout, ok := graph.Attr[Layout](f); ok {
		return layout, true
	}
	alphabet, mapped := AnyAlphabetOf(f)
	packets, _ := graph.Attr[Packets](f)
	if framing, framed := graph.Attr[Framing](f); framed && mapped {
		return StockLayout(alphabet, packets.Bits, framing.Training), true
	}
	return Layout{}, false
}

// WithLayout returns f as the format of whole frames with this layout.
func WithLayout(f graph.Format, layout Layout) graph.Format {
	if _, framed := graph.Attr[Framing](f); !framed || !layout.HasHeader() {
		f = graph.WithAttr(f, Framing{Training: trainingAskedFor(f, layout)})
	}
	return graph.WithAttr(f, layout)
}

// trainingAskedFor returns a value of the framer's training parameter that gives
// this layout, or 0 for a user's frame.
func trainingAskedFor(f graph.Format, layout Layout) int {
	alphabet, mapped := AnyAlphabetOf(f)
	if !mapped || !layout.HasHeader() {
		return 0
	}
	senders := len(frame.NewLayout(alphabet, 1, 1).Trained)
	return len(layout.Rows(RoleTraining)) / senders * alphabet.NT
}

// StockLayout describes smflow's own frame as a sync block passes it on, which is
// without the header's extension.
func StockLayout(a Alphabet, payloadBits, training int) Layout {
	layout := frame.NewLayout(a, payloadBits, training)
	return layout.Plan()
}

// NewLayout describes a frame without a header. values holds a row of nt amplitudes
// for each symbol time, and scale takes them to the unit-mean-energy alphabet. A row
// of NaN is payload; if there is none, payloadRows follow the last row. An error is
// a clause that follows the array's name.
func NewLayout(values []complex128, nt int, scale float64, payloadRows int) (Layout, error) {
	return frame.Own(values, nt, scale, payloadRows)
}

// Schedule is the attribute of a stream that began when its transmitter did, so
// that frame n starts in the stream's nth period.
type Schedule struct {
	Period int // symbols from one frame to the next
	// Waits is set by a block that holds frames back until it hears from the receiver.
	// A sync block then passes a frame on without waiting to see the next.
	Waits bool
}

// Unit is the attribute of symbols whose levels or points the user gave at some
// scale. The amplitudes of a user's frame have the same scale.
type Unit struct {
	Scale float64 // takes the user's numbers to unit mean energy
}

// Keys of tags that stand beside [TagFrame] after a sync block.
const (
	// TagTime is when the frame's first row came, in seconds of signal from the
	// start of the run.
	TagTime = "time"
	// TagUncounted marks a frame without a header, before which frames may have
	// been lost that its number leaves out. Its value is 1.
	TagUncounted = "uncounted"
)

// Progress says how far a sync block has looked, so that a block which waits for a
// frame learns that it was lost.
type Progress struct {
	// Symbols counts symbol times from the start of the sync block's input. If Found,
	// a frame starts there. Otherwise no further frame starts before there.
	Symbols float64
	Found   bool
}
