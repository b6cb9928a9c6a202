package transfer

import (
	"encoding/binary"
	"fmt"
	"net"
	"strconv"
	"strings"
)

const (
	// A packet of datagrams begins with its version, the number of its first datagram,
	// and how many bytes of that went in earlier packets.
	datagramHeaderBytes = 7
	// Each datagram's share begins with its whole length plus one. Zero ends the packet.
	lengthBytes = 2
	// maxDatagram is the most that a length can say, and more than UDP carries.
	maxDatagram = 1<<16 - 2
)

// packer fills packets with datagrams, end to end.
type packer struct {
	done    int64  // datagrams packed whole
	current []byte // nil between datagrams
	offset  int    // bytes of it that are packed
}

// pack fills a packet's body with the datagrams that next gives, until that gives
// nil. It reports whether it packed anything.
func (p *packer) pack(body []byte, next func() []byte) (packed bool) {
	clear(body)
	body[0] = datagramVersion
	binary.BigEndian.PutUint32(body[1:], uint32(p.done))
	binary.BigEndian.PutUint16(body[5:], uint16(p.offset))
	for room := body[datagramHeaderBytes:]; len(room) > lengthBytes; packed = true {
		if p.current == nil {
			if p.current = next(); p.current == nil {
				break
			}
		}
		binary.BigEndian.PutUint16(room, uint16(len(p.current)+1))
		n := copy(room[lengthBytes:], p.current[p.offset:])
		if room, p.offset = room[lengthBytes+n:], p.offset+n; p.offset == len(p.current) {
			p.done, p.current, p.offset = p.done+1, nil, 0
		}
	}
	return packed
}

// unpacker is the reverse, for packets of which any may be missing.
type unpacker struct {
	lost    int64
	inStep  bool   // so that next is known
	next    uint32 // the first datagram that is neither delivered nor lost
	partial []byte // its start
}

// unpack delivers the datagrams that a packet completes.
func (u *unpacker) unpack(body []byte, deliver func([]byte)) {
	number, offset := binary.BigEndian.Uint32(body[1:]), int(binary.BigEndian.Uint16(body[5:]))
	if skipped := int32(number - u.next); !u.inStep || skipped != 0 {
		if u.inStep && skipped > 0 {
			u.lost += int64(skipped)
		}
		u.inStep, u.next, u.partial = true, number, u.partial[:0]
	}
	for rest := body[datagramHeaderBytes:]; len(rest) > lengthBytes; offset = 0 {
		length := int(binary.BigEndian.Uint16(rest)) - 1
		if length < offset {
			return
		}
		share := rest[lengthBytes:][:min(length-offset, len(rest)-lengthBytes)]
		whole := offset == len(u.partial)
		if rest = rest[lengthBytes+len(share):]; whole {
			u.partial = append(u.partial, share...)
		}
		if offset+len(share) < length {
			return
		}
		if whole {
			deliver(u.partial)
		} else {
			u.lost++
		}
		u.next, u.partial = u.next+1, u.partial[:0]
	}
}

// hostAndPort takes udp://HOST:PORT apart, without looking the host up.
func hostAndPort(address string) (hostPort string, port uint64, err error) {
	hostPort, isUDP := strings.CutPrefix(address, "udp://")
	host, digits, _ := net.SplitHostPort(hostPort) // after an error both are empty
	if port, err = strconv.ParseUint(digits, 10, 16); !isUDP || host == "" || err != nil {
		return "", 0, fmt.Errorf("%q is no UDP address; write udp://HOST:PORT, such as udp://127.0.0.1:52001", address)
	}
	return hostPort, port, nil
}
