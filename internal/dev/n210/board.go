//go:build linux

package n210

import (
	"encoding/binary"
	"net/netip"
	"time"
)

var wire = binary.BigEndian

// The FPGA's settings registers that matter here.
const (
	regTimeHigh      = 10 // writing it sets the time
	regTimeLow       = 11
	regTimeAtOnce    = 13 // and not at the next PPS
	regMIMOSync      = 15
	regSPIControl    = 21
	regSPIData       = 22 // writing it sends it
	regRxCommand     = 32
	regRxTimeHigh    = 33
	regRxTimeLow     = 34 // writing it issues the command
	regRxPacketSize  = 39
	regRxClear       = 40
	regRxMixer       = 48
	regRxDecimation  = 50
	regTxClear       = 144
	regTxPolicy      = 147
	regTxMixer       = 160
	regInterpolation = 162
	regPinsInDuplex  = 187 // the daughterboard's pins while it sends and receives
)

// The FPGA's readback registers.
const (
	readGPIO = 9 + iota
	readTimeHigh
	readTimeLow
	readVersion
	readLocks
	readPPSHigh
	readPPSLow
)

// What the clock control register holds for the sources other than the internal one.
const clockExternal, clockMIMO = 0x1c, 0x15

// board is one N210.
type board struct {
	pair     *Pair
	address  netip.Addr
	ports    []*port
	firmware firmware
	frontEnd frontEnd
	tx       transmitter
	rx       receiver

	registers   [256]uint32
	clockSource uint32
	offset      ticks // the board's own time less the bench's
	lastPPS     ticks
	timeAtPPS   ticks
	armed       bool // to take timeAtPPS

	lateStarts int
	samples    int64
}

func newBoard(pair *Pair, address netip.Addr) *board {
	number := address.As4()[3]
	// The boards were switched on at different times.
	b := &board{pair: pair, address: address, offset: ticks(number) * ticksIn(977_001*time.Millisecond), lateStarts: pair.faults.LateStarts}
	b.frontEnd.registers = &b.registers
	b.firmware, b.tx.board, b.rx.board = newFirmware(b, number), b, b
	return b
}

// ahead returns how far the time that the board keeps is ahead of the bench's.
func (b *board) ahead() ticks {
	const followMaster = 1 << 8
	if b.registers[regMIMOSync]&followMaster != 0 && !b.pair.faults.NoMIMOCable {
		return b.pair.boards[0].offset
	}
	return b.offset
}

func (b *board) time() ticks { return b.pair.bench.now + b.ahead() }

// isLate reports whether a start comes too late. Both times are the bench's.
func (b *board) isLate(at, now ticks) bool {
	b.lateStarts--
	return b.lateStarts >= 0 || at < now
}

// period returns the ticks between samples, given the register that holds a CIC
// filter's factor and a bit for each of two half-band filters.
func (b *board) period(register int) ticks {
	r := b.registers[register]
	return max(1, ticks(r&0xff)<<(r>>8&1)<<(r>>9&1))
}

func (b *board) timeIn(high, low int) ticks {
	return ticks(b.registers[high])<<32 | ticks(b.registers[low])
}

// command serves the port of the FPGA's registers. A packet ends with a word
// that names one and a word to write to it, and each is acknowledged.
func (b *board) command(p *port, packet []byte) {
	const write, contextPacket = 1 << 8, 4 << 28
	if b.loses(Request) {
		return
	}
	word, value := wire.Uint32(packet[len(packet)-8:]), wire.Uint32(packet[len(packet)-4:])
	if word&write != 0 {
		b.write(uint8(word), value)
	} else {
		value = b.read(uint8(word))
	}
	if !b.loses(Answer) {
		p.send(appendWords(nil, contextPacket|3, word, value))
	}
}

func (b *board) write(register uint8, value uint32) {
	b.registers[register] = value
	switch register {
	case regTimeHigh:
		b.timeAtPPS, b.armed = b.timeIn(regTimeHigh, regTimeLow), b.registers[regTimeAtOnce] == 0
		if !b.armed {
			b.offset = b.timeAtPPS - b.pair.bench.now
		}
	case regSPIData:
		b.frontEnd.shiftIn(b.registers[regSPIControl], value)
	case regRxTimeLow:
		b.rx.obey(b.registers[regRxCommand], b.timeIn(regRxTimeHigh, regRxTimeLow)-b.ahead())
	case regRxClear:
		b.rx = receiver{board: b, port: b.rx.port}
	case regTxClear:
		b.tx = transmitter{board: b, port: b.tx.port}
	}
}

func (b *board) read(register uint8) uint32 {
	switch register {
	case readGPIO:
		return 1<<16 | 1 // the lock pins of the WBX's two synthesisers
	case readTimeHigh:
		return uint32(b.time() >> 32)
	case readTimeLow:
		return uint32(b.time())
	case readVersion:
		return 11<<16 | 1
	case readLocks:
		return b.locks()
	case readPPSHigh:
		return uint32(b.lastPPS >> 32)
	case readPPSLow:
		// Whoever keeps reading this is waiting for a pulse.
		if b.pair.ppsReadings++; b.pair.ppsReadings%3 == 0 {
			defer b.pair.pulse()
		}
		return uint32(b.lastPPS)
	}
	return 0
}

func (b *board) locks() (bits uint32) {
	const mimoLocked, refLocked = 1 << 10, 1 << 11
	faults := b.pair.faults
	if !faults.NoMIMOCable {
		bits |= mimoLocked
	}
	unlocked := b.clockSource == clockExternal && faults.NoReference ||
		b.clockSource == clockMIMO && (faults.NoMIMOCable || faults.SlaveUnlocked)
	if !unlocked {
		bits |= refLocked
	}
	return bits
}

// report sends a stream's news to the host as a VITA-49 context packet, stamped
// with a time of the bench's.
func (b *board) report(kind Packet, p *port, at ticks, stream uint32, words ...uint32) {
	const contextWithStreamAndTime = 5<<28 | 1<<20
	if b.loses(kind) {
		return
	}
	now := at + b.ahead()
	header := appendWords(nil, contextWithStreamAndTime|uint32(4+len(words)), stream, uint32(now>>32), uint32(now))
	p.send(appendWords(header, words...))
}

func appendWords(packet []byte, words ...uint32) []byte {
	for _, word := range words {
		packet = wire.AppendUint32(packet, word)
	}
	return packet
}
