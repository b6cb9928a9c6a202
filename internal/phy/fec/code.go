// Package fec holds the error-correcting codes: LDPC codes, from IEEE 802.11 or
// an alist file, and the convolutional code with K = 7. A [Frame] places a
// code's words in a frame, through an interleaver. docs/coding.md defines them.
//
// Bits lie one to a byte, and a log-likelihood ratio (LLR) is ln P(0)/P(1).
package fec

import (
	"slices"
	"sync"
)

// Code is an LDPC code, the convolutional code at one rate, or a user's own.
// Goroutines may share one.
type Code struct {
	ID    int // by which a frame's header names it
	Name  string
	LDPC  *LDPC  // nil for the other kinds
	Alist string // the text from which it was read, if any

	puncturing puncturing
	own        Own
}

// Convolutional reports whether a frame is one word of the convolutional code.
func (c *Code) Convolutional() bool { return c.puncturing != nil }

// names lists the stock codes. A code's ID is its place here, counted from 1,
// and is part of the frame format: add only to the end.
var names = []string{
	"ldpc-648-1/2", "ldpc-648-2/3", "ldpc-648-3/4", "ldpc-648-5/6",
	"ldpc-1296-1/2", "ldpc-1296-2/3", "ldpc-1296-3/4", "ldpc-1296-5/6",
	"ldpc-1944-1/2", "ldpc-1944-2/3", "ldpc-1944-3/4", "ldpc-1944-5/6",
	"conv-1/2", "conv-2/3", "conv-3/4", "conv-5/6", "conv-7/8",
}

// AlistFlag is set in the ID of a code from an alist. The bits below it are a
// digest of the matrix.
const AlistFlag = 0x8000

var stock = func() (codes []func() *Code) {
	for i, name := range names {
		codes = append(codes, sync.OnceValue(func() *Code {
			if pattern, ok := puncturings[name]; ok {
				return &Code{ID: i + 1, Name: name, puncturing: pattern}
			}
			return &Code{ID: i + 1, Name: name, LDPC: newWifi(name)}
		}))
	}
	return codes
}()

// Names lists the stock codes, and then the registered ones.
func Names() []string {
	all := slices.Clone(names)
	for _, code := range registeredCodes() {
		all = append(all, code.Name)
	}
	return all
}

// ByID returns a stock or registered code, or nil.
func ByID(id int) *Code {
	if id >= 1 && id <= len(stock) {
		return stock[id-1]()
	}
	return findRegistered(func(code *Code) bool { return code.ID == id })
}

// ByName returns a stock or registered code, or nil.
func ByName(name string) *Code {
	if at := slices.Index(names, name); at >= 0 {
		return stock[at]()
	}
	return findRegistered(func(code *Code) bool { return code.Name == name })
}

func findRegistered(matches func(*Code) bool) *Code {
	codes := registeredCodes()
	if at := slices.IndexFunc(codes, matches); at >= 0 {
		return codes[at]
	}
	return nil
}
