//go:build linux

package n210

// Packet is a kind of packet between the host and a board.
type Packet string

// The kinds of packet.
const (
	Samples         Packet = "samples" // in either direction
	EndOfBurst      Packet = "end of burst"
	FaultReport     Packet = "fault report"
	Acknowledgement Packet = "acknowledgement" // of a burst that was played whole
	FlowControl     Packet = "flow control"
	Request         Packet = "request" // to read or write a register
	Answer          Packet = "answer"
	Firmware        Packet = "firmware" // to or from the board's processor, as in discovery
)

// Loss is asked about every packet of a pair, one at a time, and reports whether the
// network drops it. Board 0 is the master.
type Loss func(board int, kind Packet) bool

// Lose sets the pair's losses from now on, or ends them with nil.
func (p *Pair) Lose(loss Loss) { p.locked(func() { p.loss = loss }) }

func (b *board) loses(kind Packet) bool {
	number := 0
	if b != b.pair.boards[0] {
		number = 1
	}
	return b.pair.loss != nil && b.pair.loss(number, kind)
}
