// Package simd chooses, once at start-up, which instruction set the kernels of
// dsp, modem, rng and sm run on.
package simd

import (
	"fmt"
	"os"
)

// Set is an instruction set. Each includes the ones before it.
type Set int

// The instruction sets that have kernels.
const (
	Go     Set = iota
	AVX2       // with FMA
	AVX512     // F, DQ, BW and VL
)

// Variable names the environment variable that caps the choice.
const Variable = "SMFLOW_KERNELS"

var names = [...]string{Go: "go", AVX2: "avx2", AVX512: "avx512"}

func (s Set) String() string { return names[s] }

// Active is the set in use.
var Active = func() Set {
	set, err := choose(widest(), os.Getenv(Variable))
	if err != nil {
		fmt.Fprintln(os.Stderr, "smflow:", err)
	}
	return set
}()

// Available lists the sets that this build can run on this processor.
func Available() []Set { return []Set{Go, AVX2, AVX512}[:widest()+1] }

func choose(widest Set, limit string) (Set, error) {
	if limit == "" {
		return widest, nil
	}
	for set, name := range names {
		if name == limit {
			return min(widest, Set(set)), nil
		}
	}
	return widest, fmt.Errorf("ignoring %s=%q: use go, avx2 or avx512", Variable, limit)
}
