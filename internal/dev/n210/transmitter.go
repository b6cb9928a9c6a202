//go:build linux

package n210

import "slices"

// The transmitter's reports.
const (
	flowControl   = 0
	burstDone     = 1
	underflow     = 2
	lateBurst     = 8
	sequenceError = 32
)

// The host hears how far the board has played after every eighth of the packets that
// the transmit memory holds, and 20 times a second.
const acknowledgeEvery, updateInterval = 89, 5_000_000

// transmitter plays the host's packets at their times.
type transmitter struct {
	board *board
	port  *port

	queue      []packet
	spare      [][]byte
	expected   uint32 // the next sequence number
	burstOpen  bool   // the last packet to arrive did not end its burst
	moreToCome bool   // after that packet

	state              burstState
	position           int64 // on the air, of the next sample to play; 0 after a fault
	played, reportedAt uint32
	radiated           []complex64 // during the latest step
}

type burstState int

const (
	between burstState = iota
	playing
	discarding // until the end of the burst, after a fault
)

type packet struct {
	sequence         uint32
	at               ticks // by the bench's clock
	timed, ends, gap bool
	samples, buffer  []byte
}

func (t *transmitter) period() ticks { return t.board.period(regInterpolation) }

// accept takes a sequence number followed by a VITA-49 packet.
func (t *transmitter) accept(_ *port, datagram []byte) {
	const hasStream, hasTrailer, endOfBurst, hasTime = 1 << 28, 1 << 26, 1 << 24, 3 << 20
	header, kind := wire.Uint32(datagram[4:]), Samples
	if header&endOfBurst != 0 {
		kind = EndOfBurst
	}
	if t.board.loses(kind) {
		return
	}
	p := packet{sequence: wire.Uint32(datagram), timed: header&hasTime != 0, ends: header&endOfBurst != 0}
	body := datagram[8 : 4+4*(header&0xffff)]
	if header&hasStream != 0 {
		body = body[4:]
	}
	if header&hasTrailer != 0 {
		body = body[:len(body)-4]
	}
	if p.timed {
		p.at, body = ticks(wire.Uint64(body))-t.board.ahead(), body[8:]
	}
	if last := len(t.spare) - 1; last >= 0 {
		p.buffer, t.spare = t.spare[last], t.spare[:last]
	}
	p.buffer = append(p.buffer[:0], body...)
	p.samples, p.gap = p.buffer, p.sequence != t.expected
	// A host that has no more to send for now ends its burst with a single sample.
	t.moreToCome = !p.ends || len(body) > 4
	t.queue, t.expected, t.burstOpen = append(t.queue, p), p.sequence+1, !p.ends
	if t.state != playing { // a late start is reported at once
		t.advance(int64(t.board.pair.bench.now/t.period()), nil)
	}
}

// suppliedUntil returns when the host's samples run out, if that is before limit.
func (t *transmitter) suppliedUntil(limit ticks) ticks {
	if !t.moreToCome || t.state == discarding || t.state == between && t.position == 0 {
		return limit
	}
	end := t.position
	for _, p := range t.queue {
		if p.timed && len(p.samples) == len(p.buffer) {
			end = int64(p.at / t.period())
		}
		if end += int64(len(p.samples) / 4); ticks(end)*t.period() >= limit {
			return limit
		}
	}
	return min(limit, ticks(end)*t.period())
}

// play radiates the samples that are due between two times.
func (t *transmitter) play(from, to ticks) {
	t.radiated = t.radiated[:0]
	if from/updateInterval != to/updateInterval && t.played > 0 {
		t.report(flowControl, to)
	}
	if t.state != playing {
		return
	}
	front := &t.board.frontEnd
	front.used = Tuning{front.transmitFrequency(), front.transmitGain()}
	first, end := int64(from/t.period()), int64(to/t.period())
	t.radiated = slices.Grow(t.radiated, int(end-first))[:end-first]
	clear(t.radiated)
	t.advance(first, t.radiated)
	if t.state == playing && t.position < end {
		t.fault(underflow, ticks(t.position)*t.period())
	}
}

// advance works through the queue until it comes to a sample that is due after
// out, which stands for the air from position first on.
func (t *transmitter) advance(first int64, out []complex64) {
	now := ticks(first) * t.period()
	for len(t.queue) > 0 {
		p := &t.queue[0]
		if p.gap && t.state != discarding {
			t.fault(sequenceError, now)
		}
		if p.gap = false; t.state == between {
			t.begin(p, now)
		}
		if t.state == playing {
			n := min(int64(len(p.samples)/4), first+int64(len(out))-t.position)
			if n <= 0 {
				break
			}
			decode(out[t.position-first:][:n], p.samples)
			t.position, t.board.samples = t.position+n, t.board.samples+n
			now = ticks(t.position) * t.period()
			if p.samples = p.samples[4*n:]; len(p.samples) > 0 {
				break
			}
		}
		t.retire(p, now)
	}
	if t.played-t.reportedAt >= acknowledgeEvery {
		t.reportedAt = t.played
		t.report(flowControl, now)
	}
}

func (t *transmitter) begin(p *packet, now ticks) {
	if !p.timed {
		p.at = now
	} else if t.board.isLate(p.at, now) {
		t.fault(lateBurst, now)
		return
	}
	t.state, t.position = playing, int64(p.at/t.period())
}

// retire frees the memory of the oldest packet.
func (t *transmitter) retire(p *packet, now ticks) {
	t.played = p.sequence
	if p.ends {
		if t.state == playing {
			t.report(burstDone, now)
		}
		t.state = between
	}
	t.spare, t.queue = append(t.spare, p.buffer), t.queue[1:]
}

// fault reports a fault. Unless the host has asked it to wait for the next
// burst, the board resumes with the next packet, out of step with its partner.
func (t *transmitter) fault(code uint32, now ticks) {
	const waitForNextBurst = 1 << 2
	t.position = 0
	t.report(code, now)
	if t.state = between; t.board.registers[regTxPolicy]&waitForNextBurst != 0 {
		t.state = discarding
	}
}

func (t *transmitter) report(code uint32, now ticks) {
	const stream = 2
	kind := FaultReport
	switch code {
	case flowControl:
		kind = FlowControl
	case burstDone:
		kind = Acknowledgement
	}
	t.board.report(kind, t.port, now, stream, code, t.played)
}
