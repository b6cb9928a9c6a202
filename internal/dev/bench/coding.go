package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/fec"
)

const benchCode = "ldpc-1944-1/2"

func (b *bench) coding() error {
	return errors.Join(b.decoder(2, 1000), b.decoder(0, 100), b.codedSweep(), b.codedReceiver(21), b.codedReceiver(6))
}

// decoder gives both decoders the same words, sent as BPSK through white noise.
func (b *bench) decoder(ebN0dB, count float64) error {
	layout, err := fec.ByName(benchCode).Frame(0)
	if err != nil {
		return err
	}
	var sent [][]uint8
	var received [][]float32
	var file []byte
	mean, air, word := 2*math.Pow(10, ebN0dB/10), make([]uint8, layout.N), make([]float32, layout.N)
	for i := range b.scaled(count) {
		information, llr := make([]uint8, layout.K), make([]float32, layout.N)
		rng.NewKey(i, 0, "bits").Bits(information, 0)
		rng.NewKey(i, 0, "noise").Normal(llr, 0, float32(math.Sqrt(2*mean)))
		layout.Encode(air, information)
		for j, bit := range air {
			llr[j] += float32(mean) * (1 - 2*float32(bit))
		}
		layout.Deinterleave(word, llr)
		sent, received, file = append(sent, information), append(received, llr), append(append(file, bytesOf(word)...), information...)
	}
	if err := errors.Join(os.WriteFile(b.path("words"), file, 0o644), os.WriteFile(b.path("alist"), []byte(layout.LDPC.Alist()), 0o644)); err != nil {
		return err
	}
	ours := func() (m measurement, _ error) {
		start, decoder, decoded := time.Now(), fec.NewDecoder(layout), make([]uint8, layout.K)
		for i, llr := range received {
			if decoder.Decode(decoded, llr, fec.Effort{Iterations: 50, Passes: 1}); !slices.Equal(decoded, sent[i]) {
				m.Errors++
			}
		}
		m.Items, m.Seconds = float64(len(sent)*layout.K), time.Since(start).Seconds()
		return m, nil
	}
	sameWords := func(ours, theirs measurement) error {
		if math.Abs(ours.Errors-theirs.Errors) > 0.02*float64(len(sent)) {
			return fmt.Errorf("%.0f wrong words against %.0f", theirs.Errors, ours.Errors)
		}
		return sameItems(ours, theirs)
	}
	return b.race(fmt.Sprintf("decoding `%s` at Eb/N0 = %g dB, one core", benchCode, ebN0dB), "Mbit/s", ours, sameWords,
		entry{name: "IT++ `bp_decode`", variants: []program{b.itpp()}})
}

func (b *bench) itpp() program {
	binary := b.path("ldpc.exe")
	if _, err := os.Stat(binary); err != nil {
		if _, _, err := b.execute("c++", "-O2", "-o", binary, "peers/ldpc.cpp", "-litpp"); err != nil {
			return absent("g++ and libitpp-dev")
		}
	}
	return b.peer(binary, "alist", "words")
}

func anyWork(_, _ measurement) error { return nil }

func (b *bench) codedSweep() error {
	symbols := b.scaled(3e7)
	coded := func(binary string) program {
		return func() (measurement, error) {
			m, r, err := b.smflow(binary, append([]any{"sweep", "coded", "--over", "snr_db=18", "--min-errors", symbols, "--max-symbols", symbols},
				setting("detector=ed-ml-exact passes=1 code="+benchCode)...)...)
			for _, point := range r.Points {
				m.Items = point.Results.BER.Symbols
			}
			return m, err
		}
	}
	return b.compare("`sweep coded` at 18 dB, `ed-ml-exact`, one pass", "Msym/s", coded, anyWork,
		entry{name: "`sweep symbols`, `ed-ml`", variants: []program{b.sweep(b.scaled(2e8), "")(b.binary)}})
}

// codedReceiver counts only payload symbols. Its gains are fixed so that, at a
// low SNR, every frame is found and every word gets all its passes in vain.
func (b *bench) codedReceiver(snrDB int) error {
	frames := b.scaled(1000)
	if _, _, err := b.smflow(b.binary, "run", "peers/coded_capture.toml", "--set", fmt.Sprint("frames=", frames), "--set", fmt.Sprint("snr_db=", snrDB)); err != nil {
		return err
	}
	ours := func() (measurement, error) {
		m, r, err := b.smflow(b.binary, "run", "rx_file", "--set", "in=coded.cf32", "--set", "detector=ed-ml-exact")
		if found := r.Results.BER.FramesFound; err == nil && found < frames*95/100 {
			err = fmt.Errorf("rx_file found only %d of %d frames", found, frames)
		}
		m.Items, m.Seconds = r.Results.BER.Symbols, m.cpuSeconds
		return m, err
	}
	return b.race(fmt.Sprintf("`rx_file`, coded, `ed-ml-exact`, ten passes, %d dB, by processor time", snrDB), "Msym/s", ours, anyWork)
}
