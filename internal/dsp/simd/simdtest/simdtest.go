// Package simdtest lets one test binary compare the kernels of every
// instruction set with their Go twins. Tests that use it cannot run in parallel.
package simdtest

import (
	"math"
	"testing"

	"github.com/smflow/smflow/internal/dsp/simd"
)

// With runs f on one instruction set.
func With(set simd.Set, f func()) {
	defer func(old simd.Set) { simd.Active = old }(simd.Active)
	simd.Active = set
	f()
}

// Each runs f as a subtest or sub-benchmark for each available instruction set.
func Each[T interface{ Run(string, func(T)) bool }](t T, f func(T)) {
	for _, set := range simd.Available() {
		With(set, func() { t.Run(set.String(), f) })
	}
}

// Shapes calls f with every length up to 512 at every alignment within a
// vector. With -short each length gets one alignment, and lengths stop at 160.
func Shapes(f func(length, offset int)) {
	if testing.Short() {
		for length := range 161 {
			f(length, length*7%16)
		}
		return
	}
	for length := range 513 {
		for offset := range 16 {
			f(length, offset)
		}
	}
}

// Padded copies x into a new buffer, after offset sentinels and before a few
// vectors more. It returns the copy and the whole buffer.
func Padded[T any](x []T, offset int, sentinel T) (inner, whole []T) {
	whole = make([]T, offset+len(x)+64)
	for i := range whole {
		whole[i] = sentinel
	}
	inner = whole[offset : offset+len(x)]
	copy(inner, x)
	return inner, whole
}

// Differ returns the first index at which the bits of a and b differ, or -1.
func Differ(a, b []float32) int {
	for i := range a {
		if math.Float32bits(a[i]) != math.Float32bits(b[i]) {
			return i
		}
	}
	return -1
}
