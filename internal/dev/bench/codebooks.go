package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
)

func init() { parts = append([]part{{"codebooks", (*bench).codebooks}}, parts...) }

// codebooks sets two tables of 16 words beside SM with as many symbols. The
// random one has no structure that a detector could use, so it is the slowest.
func (b *bench) codebooks() error {
	const link = "nt=4 nr=4 detector=c-ml "
	random := rand.New(rand.NewPCG(1, 1))
	var table strings.Builder
	for range 16 {
		fmt.Fprintf(&table, "%.3f%+.3fj", random.NormFloat64(), random.NormFloat64())
		for range 3 {
			fmt.Fprintf(&table, ",%.3f%+.3fj", random.NormFloat64(), random.NormFloat64())
		}
		table.WriteByte('\n')
	}
	if err := os.WriteFile(b.path("random.csv"), []byte(table.String()), 0o644); err != nil {
		return err
	}
	sweep := func(variables string) program { return b.sweep(b.scaled(2e7), link+variables)(b.binary) }
	spatial := entry{"SM with QPSK", []program{sweep("modulation=psk m=4")}}
	return errors.Join(
		b.race("`sweep symbols`, 4×4, `c-ml`, BPSK multiplexing (16 words)", "Msym/s", sweep("codebook=multiplex modulation=psk m=2"), sameItems, spatial),
		b.race("`sweep symbols`, 4×4, `c-ml`, 16 random words", "Msym/s", sweep("codebook=random.csv"), sameItems, spatial))
}
