//go:build linux

package n210

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// packetCost is what Linux charges a socket buffer for a full Ethernet packet.
	packetCost = 2304
	// transmitMemory holds the megabyte that a host may send ahead, at that cost.
	transmitMemory = 2 << 20
)

// port is one of a board's UDP ports. It answers whoever spoke last.
type port struct {
	pair *Pair
	conn *net.UDPConn
	host netip.AddrPort
}

// raiseLoopback brings up the one interface of a new network namespace.
func raiseLoopback() error {
	interfaces, err := net.Interfaces()
	if err != nil {
		return err
	}
	for _, each := range interfaces {
		if each.Flags&(net.FlagUp|net.FlagLoopback) == net.FlagUp {
			return fmt.Errorf("%s is up, and UHD broadcasts: run the emulator under unshare -n", each.Name)
		}
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	up, _ := unix.NewIfreq("lo") // the name is short enough
	up.SetUint16(unix.IFF_UP)
	// The C library resolves no address for UHD while the computer's only one is 127.0.0.1.
	alias, _ := unix.NewIfreq("lo:1")
	return errors.Join(alias.SetInet4Addr([]byte{127, 0, 0, 9}), unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, up),
		unix.IoctlIfreq(socket, unix.SIOCSIFADDR, alias), unix.Close(socket))
}

// listen opens the board's ports.
func (b *board) listen() (err error) {
	open := func(number uint16, serve func(*port, []byte)) *port {
		conn, failure := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(b.address, number)))
		if err = errors.Join(err, failure); failure != nil {
			return nil
		}
		p := &port{pair: b.pair, conn: conn}
		b.ports = append(b.ports, p)
		b.pair.bench.running.Go(func() { p.read(serve) })
		return p
	}
	ignore := func(*port, []byte) {}
	open(49152, b.firmware.serve)
	b.rx.port = open(49156, ignore)
	b.tx.port = open(49157, b.tx.accept)
	open(49158, ignore) // the second receive channel
	open(49159, b.command)
	if err != nil {
		return err
	}
	return b.tx.port.reserve(transmitMemory)
}

// reserve makes the socket's buffer so many bytes, of which Linux wants to be told half.
func (p *port) reserve(size int) error {
	raw, err := p.conn.SyscallConn()
	if err != nil {
		return err
	}
	var granted int
	err = raw.Control(func(socket uintptr) {
		for _, option := range []int{unix.SO_RCVBUF, unix.SO_RCVBUFFORCE} { // the second is for root
			_ = unix.SetsockoptInt(int(socket), unix.SOL_SOCKET, option, size/2)
		}
		granted, _ = unix.GetsockoptInt(int(socket), unix.SOL_SOCKET, unix.SO_RCVBUF)
	})
	if err == nil && granted < size {
		return fmt.Errorf("%w: run as root, or set net.core.rmem_max to %d or more", ErrSmallBuffer, size/2)
	}
	return err
}

// ErrSmallBuffer says that this computer's settings rule the emulator out.
var ErrSmallBuffer = errors.New("the emulator needs a larger socket buffer")

func (p *port) read(serve func(*port, []byte)) {
	datagram := make([]byte, 9000)
	for {
		n, from, err := p.conn.ReadFromUDPAddrPort(datagram)
		if err != nil {
			return // the port was closed
		}
		p.pair.locked(func() {
			// With a second word of zero, a packet only says where the host is.
			if p.host = from; n >= 12 && wire.Uint32(datagram[4:]) != 0 && !p.pair.unplugged {
				serve(p, datagram[:n])
			}
		})
	}
}

func (p *port) send(packet []byte) { p.sendEach(packet, len(packet)) }

// sendEach sends packets of one size that lie end to end. Having Linux cut them
// apart saves a system call for each, which at full rate is much of a core.
func (p *port) sendEach(packets []byte, size int) {
	const largestDatagram = 65507
	if p.pair.unplugged {
		return
	}
	control := make([]byte, unix.CmsgSpace(2))
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	header.Level, header.Type = unix.IPPROTO_UDP, unix.UDP_SEGMENT
	header.SetLen(unix.CmsgLen(2))
	binary.NativeEndian.PutUint16(control[unix.CmsgLen(0):], uint16(size))
	for batch := range slices.Chunk(packets, min(64, largestDatagram/size)*size) {
		_, _, _ = p.conn.WriteMsgUDPAddrPort(batch, control, p.host) // a board cannot tell what became of them
	}
}

// unread returns about how many packets wait in the host's socket.
func (p *port) unread() int {
	table, _ := os.ReadFile("/proc/net/udp") // without it, the clock never waits
	suffix := fmt.Appendf(nil, ":%04X", p.host.Port())
	for line := range bytes.Lines(table) {
		if fields := bytes.Fields(line); len(fields) > 4 && bytes.HasSuffix(fields[1], suffix) {
			_, queued, _ := bytes.Cut(fields[4], []byte(":"))
			n, _ := strconv.ParseInt(string(queued), 16, 64)
			return int(n+packetCost-1) / packetCost
		}
	}
	return 0
}
