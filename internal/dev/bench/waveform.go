package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sync/errgroup"

	"github.com/smflow/smflow/internal/dsp"
)

const (
	samplesPerSymbol = 12
	receiverFrames   = 3000
	loopbackFrames   = 5000
)

// recording is a way to store what peers/capture.toml makes.
type recording struct {
	name, format string
	paths        []string
	sampleBytes  int64
}

var floatFiles = recording{"two `cf32` files", "cf32", []string{"rx0.cf32", "rx1.cf32"}, 8}

// record replaces any earlier recording, and returns the samples of both antennas.
func (b *bench) record(r recording, frames int64) (samples float64, err error) {
	earlier, _ := filepath.Glob(b.path("rx*")) // the pattern is valid
	for _, path := range earlier {
		err = errors.Join(err, os.Remove(path))
	}
	variables := fmt.Sprintf("frames=%d format=%s out=%s", frames, r.format, strings.Join(r.paths, ","))
	if _, _, failure := b.smflow(b.binary, append([]any{"run", "peers/capture.toml"}, setting(variables)...)...); failure != nil || err != nil {
		return 0, errors.Join(err, failure)
	}
	for _, name := range r.paths {
		// Writing back to disk later would take time from whoever ran then.
		file, err := os.OpenFile(b.path(name), os.O_WRONLY, 0)
		if err != nil {
			return 0, err
		}
		size, err := file.Seek(0, io.SeekEnd)
		if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
			return 0, err
		}
		samples += float64(size / r.sampleBytes)
	}
	return samples, nil
}

func (b *bench) writeTaps() ([]float32, error) {
	taps := dsp.RRC(0.5, samplesPerSymbol, 12)
	return taps, os.WriteFile(b.path("taps.f32"), bytesOf(taps), 0o644)
}

func bytesOf(x []float32) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 4*len(x)) }

// framed returns a run of a flowgraph that must find nearly all its frames.
func (b *bench) framed(flow string, frames int64, samples float64, set ...any) work {
	return func(binary string) program {
		return func() (measurement, error) {
			m, r, err := b.smflow(binary, append([]any{"run", flow, "--set", fmt.Sprint("frames=", frames)}, set...)...)
			if found := r.Results.BER.FramesFound; err == nil && found < frames*99/100 {
				err = fmt.Errorf("%s found only %d of %d frames", flow, found, frames)
			}
			m.Items = samples
			return m, err
		}
	}
}

// rxFile records frames and returns a run of the receiver on them.
func (b *bench) rxFile(r recording, frames int64) (work, error) {
	samples, err := b.record(r, frames)
	return b.framed("rx_file", frames, samples, "--set", "in="+strings.Join(r.paths, ",")), err
}

// gnuRadio returns GNU Radio with its default buffers, and with several others.
func (b *bench) gnuRadio(name, kind string, args ...any) []entry {
	radio := b.python("radio.py", "gnuradio.filter", "gnuradio")
	with := func(items string) program { return radio(append([]any{kind, items}, args...)...) }
	tuned := entry{name: name + ", tuned buffers"}
	for items := range strings.SplitSeq(b.buffers, ",") {
		tuned.variants = append(tuned.variants, with(items))
	}
	return []entry{tuned, {name + ", default buffers", []program{with("0")}}}
}

func (b *bench) receiver() error {
	receive, err := b.rxFile(floatFiles, b.scaled(receiverFrames))
	if err != nil {
		return err
	}
	if _, err := b.writeTaps(); err != nil {
		return err
	}
	entries := b.gnuRadio("GNU Radio, filter and energy only", "filter", "taps.f32", floatFiles.paths[0], floatFiles.paths[1])
	entries = append(entries, entry{"reading the files and nothing else, a core for each", []program{b.readOnly}})
	return b.compare("`rx_file`, the whole receiver, on "+floatFiles.name, "MS/s", receive, sameItems, entries...)
}

func (b *bench) formats() error {
	for _, r := range []recording{
		{"two `ci16` files", "ci16", []string{"rx0.ci16", "rx1.ci16"}, 4},
		{"SigMF in `ci16`, with its checksum", "ci16", []string{"rx.sigmf-data"}, 4},
	} {
		receive, err := b.rxFile(r, b.scaled(receiverFrames))
		if err != nil {
			return err
		}
		if err := b.compare("`rx_file` on "+r.name, "MS/s", receive, sameItems); err != nil {
			return err
		}
	}
	return nil
}

// readOnly shows how much of a receiver's time the system takes.
func (b *bench) readOnly() (m measurement, err error) {
	start := time.Now()
	var readers errgroup.Group
	var bytes atomic.Int64
	for _, name := range floatFiles.paths {
		readers.Go(func() error {
			file, err := os.Open(b.path(name))
			if err != nil {
				return err
			}
			for buffer, n := make([]byte, 256<<10), 0; err == nil; bytes.Add(int64(n)) {
				n, err = file.Read(buffer)
			}
			if errors.Is(err, io.EOF) {
				err = nil
			}
			return errors.Join(err, file.Close())
		})
	}
	err = readers.Wait()
	return measurement{Items: float64(bytes.Load() / floatFiles.sampleBytes), Seconds: time.Since(start).Seconds()}, err
}

// loop returns a run of loopback. A short recording tells how long frames are.
func (b *bench) loop(frames int64) (work, error) {
	one, err := b.record(floatFiles, 1)
	if err != nil {
		return nil, err
	}
	two, err := b.record(floatFiles, 2)
	return b.framed("loopback", frames, float64(frames)*(two-one)), err
}

func (b *bench) loopback() error {
	run, err := b.loop(b.scaled(loopbackFrames))
	if err != nil {
		return err
	}
	return b.compare("`loopback`, 2×2", "MS/s", run, sameItems)
}

// filter times the matched filter's kernel on the whole pulse in one stage, which
// is exactly what liquid-dsp's decimator does.
func (b *bench) filter() error {
	const samples = 1365 * samplesPerSymbol // about one chunk
	if _, err := b.record(floatFiles, 2); err != nil {
		return err
	}
	taps, err := b.writeTaps()
	if err != nil {
		return err
	}
	data, err := os.ReadFile(b.path(floatFiles.paths[0]))
	if err != nil {
		return err
	}
	src := make([]complex64, samples)
	copy(bytesOf(dsp.Floats(src)), data)
	ours := func() (measurement, error) {
		fir := dsp.NewDecimator([]dsp.Stage{{Taps: taps, Step: samplesPerSymbol}})
		dst := make([]complex64, (samples-len(taps))/samplesPerSymbol+1)
		start, passes := time.Now(), b.scaled(30_000)
		for range passes {
			fir.Filter([][]complex64{dst}, dsp.Packed{Lanes: 1, Floats: src})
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
	liquid := b.compiled("liquid", "liquid", "gcc and libliquid-dev", "taps.f32", floatFiles.paths[0], samples, b.scaled(2000))
	return b.race("145 taps, decimating by 12, one core", "MS/s", ours, sameEnergy,
		entry{"liquid-dsp `firdecim_crcf`", []program{liquid}})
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
	run := func(binary string) program {
		return func() (measurement, error) {
			m, r, err := b.smflow(binary, "run", "chain.toml")
			m.Items = r.Results.End.Samples
			return m, err
		}
	}
	return b.compare("a chain of ten gains", "MS/s", run, sameItems, b.gnuRadio("GNU Radio", "chain", stages, samples)...)
}
