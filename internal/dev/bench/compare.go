package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"time"
	"unsafe"

	"github.com/smflow/smflow/internal/dsp"
)

// The paper's waveform.
const (
	samplesPerSymbol = 12
	realTime         = 12e6 // samples a second at each antenna
)

// recording names the files that peers/capture.toml writes.
var recording = []string{"rx0.cf32", "rx1.cf32"}

// record writes the recording, and returns the samples in each file.
func (b *bench) record(frames int64) (float64, error) {
	if _, _, err := b.smflow(nil, "run", "peers/capture.toml", "--set", fmt.Sprint("frames=", frames)); err != nil {
		return 0, err
	}
	var size int64
	for _, name := range recording {
		// Writing back to disk later would take time from whoever ran then.
		file, err := os.OpenFile(b.path(name), os.O_WRONLY, 0)
		if err != nil {
			return 0, err
		}
		size, err = file.Seek(0, io.SeekEnd)
		if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
			return 0, err
		}
	}
	return float64(size / 8), nil
}

func (b *bench) writeTaps() ([]float32, error) {
	taps := dsp.RRC(0.5, samplesPerSymbol, 12)
	return taps, os.WriteFile(b.path("taps.f32"), bytesOf(taps), 0o644)
}

func bytesOf(x []float32) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 4*len(x)) }

// framed returns a run of a flowgraph that must find nearly all its frames.
func (b *bench) framed(flow string, frames int64, samples float64, set ...any) program {
	return func() (measurement, error) {
		m, r, err := b.smflow(nil, append([]any{"run", flow, "--set", fmt.Sprint("frames=", frames)}, set...)...)
		if found := r.Results.BER.FramesFound; err == nil && found < frames*99/100 {
			err = fmt.Errorf("%s found only %d of %d frames", flow, found, frames)
		}
		m.Items = samples
		return m, err
	}
}

// rxFile records frames and returns a run of the receiver on them.
func (b *bench) rxFile(frames int64) (program, error) {
	samples, err := b.record(frames)
	return b.receive(frames, samples), err
}

func (b *bench) receive(frames int64, samples float64) program {
	return b.framed("rx_file", frames, 2*samples, "--set", "in="+strings.Join(recording, ","))
}

// gnuRadio returns GNU Radio with its default buffers, and with several others.
func (b *bench) gnuRadio(name string, target float64, kind string, args ...any) []entry {
	radio := b.python("radio.py", "gnuradio.filter", "gnuradio")
	with := func(items string) program { return radio(append([]any{kind, items}, args...)...) }
	tuned := entry{name: name + ", tuned buffers", target: target}
	for items := range strings.SplitSeq(b.buffers, ",") {
		tuned.variants = append(tuned.variants, with(items))
	}
	return []entry{tuned, {name + ", default buffers", 0, []program{with("0")}}}
}

const receiverFrames = 3000

func (b *bench) receiver() error {
	frames := b.scaled(receiverFrames)
	samples, err := b.record(frames)
	if err != nil {
		return err
	}
	if _, err := b.writeTaps(); err != nil {
		return err
	}
	entries := b.gnuRadio("GNU Radio, filter and energy only", 2, "filter", "taps.f32", recording[0], recording[1])
	entries = append(entries,
		entry{"about ten times real time on both antennas", 1, steady(2*samples, 250e6)},
		entry{"reading the files and nothing else, one core", 0, []program{b.readOnly}})
	return b.race("`rx_file`, the whole receiver", "MS/s", b.receive(frames, samples), sameItems, entries...)
}

// steady stands for a rate that is set, not measured.
func steady(items, perSecond float64) []program {
	return []program{func() (measurement, error) { return measurement{Items: items, Seconds: items / perSecond}, nil }}
}

// readOnly shows how much of a receiver's time the system takes.
func (b *bench) readOnly() (m measurement, err error) {
	start, buffer := time.Now(), make([]byte, 256<<10)
	for _, name := range recording {
		file, err := os.Open(b.path(name))
		for n := 0; err == nil; m.Items += float64(n) / 8 {
			n, err = file.Read(buffer)
		}
		if closeErr := file.Close(); !errors.Is(err, io.EOF) || closeErr != nil {
			return m, errors.Join(err, closeErr)
		}
	}
	m.Seconds = time.Since(start).Seconds()
	return m, nil
}

const snrDB = 21

func (b *bench) sweep(symbols int64) program {
	return func() (measurement, error) {
		m, r, err := b.smflow(nil, "sweep", "symbols", "--over", fmt.Sprint("snr_db=", snrDB),
			"--min-errors", symbols, "--max-symbols", symbols)
		for _, point := range r.Points {
			m.Items, m.Errors = point.Results.BER.Symbols, point.Results.BER.SymbolErrors
		}
		return m, err
	}
}

func sameErrorRate(ours, theirs measurement) error {
	p, q := ours.Errors/ours.Items, theirs.Errors/theirs.Items
	if !(math.Abs(p-q) < 5*math.Sqrt(p*(1-p)*(1/ours.Items+1/theirs.Items))) {
		return fmt.Errorf("symbol error rate %.4g against %.4g", q, p)
	}
	return nil
}

func (b *bench) symbols() error {
	numpy := b.python("symbols.py", "numpy", "python3-numpy")
	return b.race("`sweep symbols`, 2×2, 4-PAM, `ed-ml`", "Msym/s", b.sweep(b.scaled(2e8)), sameErrorRate,
		entry{"C loop, one core", 12, []program{b.compiled("symbols", "m", "gcc", b.scaled(5e6), snrDB)}},
		entry{"NumPy, batched, one core", 0, []program{numpy(b.scaled(3e6), snrDB)}})
}

// filter times the kernel of the matched_filter block, doing exactly what
// liquid-dsp's decimator does.
func (b *bench) filter() error {
	const samples = 1365 * samplesPerSymbol // about one chunk
	if _, err := b.record(2); err != nil {
		return err
	}
	taps, err := b.writeTaps()
	if err != nil {
		return err
	}
	data, err := os.ReadFile(b.path(recording[0]))
	if err != nil {
		return err
	}
	src := make([]complex64, samples)
	copy(bytesOf(dsp.Floats(src)), data)
	ours := func() (measurement, error) {
		fir, dst := dsp.NewFIR(taps, samplesPerSymbol), make([]complex64, (samples-len(taps))/samplesPerSymbol+1)
		start, passes := time.Now(), b.scaled(30_000)
		for range passes {
			fir.Filter(dst, src)
		}
		return measurement{
			Items: float64(passes) * float64(len(dst)*samplesPerSymbol), Seconds: time.Since(start).Seconds(),
			Energy: float64(real(dsp.DotConj(dst, dst))),
		}, nil
	}
	sameEnergy := func(ours, theirs measurement) error {
		if !(math.Abs(theirs.Energy/ours.Energy-1) < 1e-4) {
			return fmt.Errorf("output energy %g against %g", theirs.Energy, ours.Energy)
		}
		return nil
	}
	liquid := b.compiled("liquid", "liquid", "gcc and libliquid-dev", "taps.f32", recording[0], samples, b.scaled(2000))
	return b.race("145 taps, decimating by 12, one core", "MS/s", ours, sameEnergy,
		entry{"liquid-dsp `firdecim_crcf`", 10, []program{liquid}})
}

func (b *bench) chain() error {
	const stages = 10
	samples := b.scaled(1e8)
	var wires, blocks strings.Builder
	for i := range stages {
		fmt.Fprintf(&wires, "gain%d -> ", i)
		fmt.Fprintf(&blocks, "gain%d = { type = \"gain\", gain_db = -6 }\n", i)
	}
	flow := fmt.Sprintf("version = 1\nconnect = [\"source -> %send\"]\n[blocks]\n%s"+
		"source = { type = \"constant\", samples = %d }\nend = { type = \"null_sink\" }\n", &wires, &blocks, samples)
	if err := os.WriteFile(b.path("chain.toml"), []byte(flow), 0o644); err != nil {
		return err
	}
	ours := func() (measurement, error) {
		m, r, err := b.smflow(nil, "run", "chain.toml")
		m.Items = r.Results.End.Samples
		return m, err
	}
	return b.race("a chain of ten gains", "MS/s", ours, sameItems, b.gnuRadio("GNU Radio", 2, "chain", stages, samples)...)
}

// loop returns a run of loopback. A short recording tells how long frames are.
func (b *bench) loop(frames int64) (program, error) {
	one, err := b.record(1)
	if err != nil {
		return nil, err
	}
	two, err := b.record(2)
	return b.framed("loopback", frames, float64(frames)*(two-one)), err
}

const loopbackFrames = 5000

func (b *bench) loopback() error {
	ours, err := b.loop(b.scaled(loopbackFrames))
	if err != nil {
		return err
	}
	return b.race("`loopback`, 2×2, for each antenna", "MS/s", ours, func(_, _ measurement) error { return nil },
		entry{"real time", 10, steady(realTime, realTime)})
}
