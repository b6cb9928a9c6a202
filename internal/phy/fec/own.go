package fec

import (
	"fmt"
	"hash/fnv"
	"slices"
	"strings"
	"sync"
)

// Own is a block code that a user's program brings.
type Own interface {
	Size() (n, k int)
	Encode(word, information []uint8)
	Decode(information []uint8, llr []float32)
}

// OwnFlag is the highest bit in the ID of a registered code. The bits below it
// are a digest of the name.
const OwnFlag = 0x4000

var registered struct {
	sync.Mutex
	codes []*Code
}

func registeredCodes() []*Code {
	registered.Lock()
	defer registered.Unlock()
	return registered.codes
}

// Register adds a code to those that [ByName] and [ByID] find.
func Register(name string, own Own) {
	digest := fnv.New32a()
	digest.Write([]byte(name))
	code := &Code{ID: OwnFlag | int(digest.Sum32()%OwnFlag), Name: name, own: own}
	if n, k := own.Size(); k < 1 || n < k || n > MaxWordBits {
		panic(fmt.Sprintf("code %s has %d information bits in words of %d; use 1 ≤ k ≤ n ≤ %d", name, k, n, MaxWordBits))
	}
	if name == "" || strings.EqualFold(name, "none") || slices.Contains(Names(), name) || ByID(code.ID) != nil {
		panic(fmt.Sprintf("the code name %q, or its digest, is taken; choose another", name))
	}
	registered.Lock()
	defer registered.Unlock()
	registered.codes = append(registered.codes, code)
}

// ownWord lets a frame hold a user's code.
type ownWord struct {
	Own
	llr []float32
}

func (w ownWord) encode(word, information []uint8) { w.Encode(word, information) }

// extract decodes the word as if it had arrived clean, so the code need not be systematic.
func (w ownWord) extract(information, word []uint8) {
	const sure = 16
	for i, bit := range word {
		w.llr[i] = sure - 2*sure*float32(bit)
	}
	w.Decode(information, w.llr)
}
