// Package family tells from a board's name, as UHD gives it, which rules it keeps.
package family

import (
	"slices"
	"strings"
)

func begins(board string, prefixes ...string) bool {
	board = strings.TrimPrefix(strings.ToLower(board), "ni-")
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(board, prefix) })
}

// USB is true of the B100 and B2xx.
func USB(board string) bool { return begins(board, "b1", "b2") }

// N2xx is true of the USRP2, N200 and N210, and of package sim's radio, which keeps their rules.
func N2xx(board string) bool { return begins(board, "n2", "usrp2", "simulated") }

// RFNoC is true of the X3xx, X4xx, N3xx, E3xx and NI-2974. Their only wire format is sc16.
func RFNoC(board string) bool { return begins(board, "x3", "x4", "n3", "e3", "2974") }

// WaitsForNextBurst reports whether a board obeys UHD's underflow_policy. Any other
// resumes by itself after a fault, out of step with its partners.
func WaitsForNextBurst(board string) bool { return USB(board) || N2xx(board) }
