//go:build linux

package n210

import "fmt"

// firmware is the board's processor, which answers discovery and reaches the
// EEPROMs and a few registers.
type firmware struct {
	board   *board
	memory  map[uint32]uint32
	eeproms map[byte]*eeprom // by I²C address
}

type eeprom struct {
	bytes [256]byte
	next  byte
}

func newFirmware(b *board, number byte) firmware {
	const (
		gpsdoSearch, noGPSDO = 3, 0x1234abcd
		minorVersion         = 7
	)
	motherboard := new(eeprom)
	for i := range motherboard.bytes {
		motherboard.bytes[i] = 0xff
	}
	copy(motherboard.bytes[0:], []byte{0x11, 0x0a}) // N210r4
	copy(motherboard.bytes[24:], fmt.Sprintf("EMU%d\x00", number))
	return firmware{
		board:  b,
		memory: map[uint32]uint32{gpsdoSearch: noGPSDO, minorVersion: 4},
		// The transmit and receive halves of a WBX v3, and its antenna board.
		eeproms: map[byte]*eeprom{0x50: motherboard, 0x54: daughterboard(0x56), 0x55: daughterboard(0x57), 0x51: daughterboard(0x4f)},
	}
}

func daughterboard(id byte) *eeprom {
	const magic, checksum = 0xdb, 31
	return &eeprom{bytes: [256]byte{0: magic, 1: id, checksum: -(magic + id)}}
}

// serve answers a request, which holds a protocol version, a letter, a sequence
// number and arguments. The answer has the same form, with the capital letter.
func (f *firmware) serve(p *port, request []byte) {
	const version, size, unknown = 12, 36, ' '
	if len(request) != size || wire.Uint32(request[4:]) > 'z' {
		return // another driver's discovery
	}
	if f.board.loses(Firmware) {
		return
	}
	letter, arguments := request[7], request[12:]
	answer := letter - 'a' + 'A'
	switch letter {
	case 'a': // discovery
	case 'h':
		if chip := f.eeproms[arguments[0]]; chip != nil {
			chip.next = arguments[2]
		}
	case 'i':
		f.readEEPROM(arguments[0], arguments[2:][:arguments[1]])
	case 'r':
		wire.PutUint32(arguments[4:], f.register(arguments[8], wire.Uint32(arguments), wire.Uint32(arguments[4:])))
	default:
		// Among these is the probe for the packet size. It allows 20 ms for each
		// answer, and when refused takes the usual size however busy the host is.
		answer = unknown
	}
	wire.PutUint32(request, version)
	request[7] = answer
	if !f.board.loses(Firmware) {
		p.send(request)
	}
}

func (f *firmware) readEEPROM(address byte, into []byte) {
	chip := f.eeproms[address]
	for i := range into {
		if into[i] = 0xff; chip != nil {
			into[i] = chip.bytes[chip.next]
			chip.next++
		}
	}
}

func (f *firmware) register(action byte, address, value uint32) uint32 {
	const (
		readFPGA, writeFPGA, readMemory, writeMemory = 1, 3, 5, 6
		readbackBase, clockControl                   = 0x5c00, 0x7000
	)
	switch {
	case action == readFPGA:
		return f.board.read(uint8((address - readbackBase) / 4))
	case action == writeFPGA && address == clockControl:
		f.board.clockSource = value
	case action == readMemory:
		return f.memory[address]
	case action == writeMemory:
		f.memory[address] = value
	}
	return value
}
