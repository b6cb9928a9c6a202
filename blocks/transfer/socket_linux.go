//go:build linux && !386 && !s390x

package transfer

import (
	"net"
	"unsafe"

	"golang.org/x/sys/unix"
)

// droppedBySystem counts the datagrams that found the socket's buffer full.
func droppedBySystem(socket *net.UDPConn) int64 {
	var counters [unix.SK_MEMINFO_VARS]uint32
	if raw, err := socket.SyscallConn(); err == nil {
		// If either call fails, the counters stay at zero.
		_ = raw.Control(func(fd uintptr) {
			size := uint32(unsafe.Sizeof(counters))
			_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO,
				uintptr(unsafe.Pointer(&counters)), uintptr(unsafe.Pointer(&size)), 0)
		})
	}
	return int64(counters[unix.SK_MEMINFO_DROPS])
}
