//go:build !amd64 || purego

package simd

func widest() Set { return Go }
