//go:build !linux || 386 || s390x

package transfer

import "net"

// droppedBySystem cannot be known here.
func droppedBySystem(*net.UDPConn) int64 { return 0 }
