//go:build linux

package n210

import "slices"

const (
	rxStream    = 3
	lateCommand = 2
	// backlog is how many packets may wait for the host before the clock does.
	// They fit the smallest socket buffer that Linux grants.
	backlog = 128
)

// receiver sends the host what the antenna hears, whether or not the host reads it.
type receiver struct {
	board *board
	port  *port

	streaming bool
	position  int64       // on the air, of the first sample not yet sent
	heard     []complex64 // from there on
	count     uint32      // of packets
	credit    int         // packets for which the host's socket is known to have room
	packets   []byte
}

func (r *receiver) period() ticks   { return r.board.period(regRxDecimation) }
func (r *receiver) packetSize() int { return int(r.board.registers[regRxPacketSize]) }

// obey carries out a stream command that is timed for the bench's time at.
func (r *receiver) obey(command uint32, at ticks) {
	const atOnce, continuous = 1 << 31, 1 << 29
	r.streaming, r.heard = command&continuous != 0, r.heard[:0]
	if command&atOnce != 0 {
		at = r.board.pair.bench.now
	} else if r.streaming && r.board.isLate(at, r.board.pair.bench.now) {
		r.streaming = false
		r.board.report(FaultReport, r.port, r.board.pair.bench.now, rxStream, lateCommand)
	}
	r.position = int64(at / r.period())
}

// roomUntil returns when the host's backlog is full, if that is before limit.
func (r *receiver) roomUntil(limit ticks) ticks {
	full := func() ticks { return ticks(r.position+int64(r.credit*r.packetSize())) * r.period() }
	if !r.streaming || full() >= limit {
		return limit
	}
	r.credit = max(0, backlog-r.port.unread())
	return min(limit, full())
}

// sample takes the samples up to a time from listen, and sends the whole packets.
func (r *receiver) sample(until ticks, listen func(heard []complex64)) {
	const dataWithStreamTrailerAndTime, overhead = 1<<28 | 1<<26 | 1<<20, 5 // words
	had, due := len(r.heard), int(int64(until/r.period())-r.position)
	if !r.streaming || due <= had {
		return
	}
	r.heard = slices.Grow(r.heard, due-had)[:due]
	listen(r.heard[had:])
	size, left := r.packetSize(), r.heard
	for r.packets = r.packets[:0]; len(left) >= size; left = left[size:] {
		if at := ticks(r.position)*r.period() + r.board.ahead(); !r.board.loses(Samples) {
			header := dataWithStreamTrailerAndTime | r.count%16<<16 | uint32(size+overhead)
			r.packets = appendWords(r.packets, header, rxStream, uint32(at>>32), uint32(at))
			r.packets = appendWords(appendSamples(r.packets, left[:size]), 0)
		}
		r.count, r.credit = r.count+1, max(0, r.credit-1)
		r.position, r.board.samples = r.position+int64(size), r.board.samples+int64(size)
	}
	r.heard = r.heard[:copy(r.heard, left)]
	r.port.sendEach(r.packets, 4*(size+overhead))
}
