package main

import (
	"fmt"
	"math"
)

const snrDB = 21

// sweep returns one point of a sweep of symbols, with the given variables.
func (b *bench) sweep(symbols int64, variables string) work {
	return func(binary string) program {
		return func() (measurement, error) {
			m, r, err := b.smflow(binary, append([]any{"sweep", "symbols", "--over", fmt.Sprint("snr_db=", snrDB),
				"--min-errors", symbols, "--max-symbols", symbols}, setting(variables)...)...)
			for _, point := range r.Points {
				m.Items, m.Errors = point.Results.BER.Symbols, point.Results.BER.SymbolErrors
			}
			return m, err
		}
	}
}

func sameErrorRate(ours, theirs measurement) error {
	p, q := ours.Errors/ours.Items, theirs.Errors/theirs.Items
	if !(math.Abs(p-q) < 5*math.Sqrt(p*(1-p)*(1/ours.Items+1/theirs.Items))) {
		return fmt.Errorf("symbol error rate %.4g against %.4g", q, p)
	}
	return nil
}

func sameCounts(ours, theirs measurement) error {
	if ours.Errors != theirs.Errors {
		return fmt.Errorf("%.0f errors against %.0f", theirs.Errors, ours.Errors)
	}
	return sameItems(ours, theirs)
}

func (b *bench) symbols() error {
	numpy := b.python("symbols.py", "numpy", "python3-numpy")
	agree := func(ours, theirs measurement) error {
		if ours.Items == theirs.Items { // another build, with the same seed
			return sameCounts(ours, theirs)
		}
		return sameErrorRate(ours, theirs)
	}
	return b.compare("`sweep symbols`, 2×2, 4-PAM, `ed-ml`", "Msym/s", b.sweep(b.scaled(2e8), ""), agree,
		entry{"C loop, one core", []program{b.compiled("symbols", "m", "gcc", b.scaled(5e6), snrDB)}},
		entry{"NumPy, batched, one core", []program{numpy(b.scaled(3e6), snrDB)}})
}

func (b *bench) detectors() error {
	for _, detector := range []string{"ed-ml-exact", "c-ml", "mrc"} {
		sweep := b.sweep(b.scaled(5e7), "detector="+detector)
		if err := b.compare("`sweep symbols`, 2×2, 4-PAM, `"+detector+"`", "Msym/s", sweep, sameErrorRate); err != nil {
			return err
		}
	}
	return nil
}

// alphabets shows what complex points cost beside levels.
func (b *bench) alphabets() error {
	const link = "nt=4 nr=4 m=16 detector=c-ml"
	symbols := b.scaled(2e7)
	levels := b.sweep(symbols, link)
	if err := b.compare("`sweep symbols`, 4×4, 16-PAM, `c-ml`", "Msym/s", levels, sameCounts); err != nil {
		return err
	}
	return b.race("`sweep symbols`, 4×4, 16-QAM, `c-ml`", "Msym/s", b.sweep(symbols, link+" modulation=qam")(b.binary), sameItems,
		entry{"the same with 16-PAM", []program{levels(b.binary)}})
}
