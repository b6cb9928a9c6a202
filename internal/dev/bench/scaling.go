package main

import (
	"fmt"
	"time"

	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/sm"
)

func (b *bench) median(p program) (measurement, error) {
	medians, err := b.inTurn(p)
	if err != nil {
		return measurement{}, err
	}
	return medians[0], nil
}

// scaling gives each flowgraph ten times the input.
func (b *bench) scaling() error {
	for _, c := range []struct {
		work, unit string
		small      float64
		prepare    func(int64) (work, error)
	}{
		{"`rx_file`", "frames", receiverFrames / 10, func(n int64) (work, error) { return b.rxFile(floatFiles, n) }},
		{"`loopback`", "frames", loopbackFrames / 5, b.loop},
		{"`sweep symbols`", "symbols", 1e7, func(n int64) (work, error) { return b.sweep(n, ""), nil }},
	} {
		var runs [2]measurement
		small := b.scaled(c.small)
		for i, n := range []int64{small, 10 * small} {
			w, err := c.prepare(n)
			if err != nil {
				return err
			}
			if runs[i], err = b.median(w(b.binary)); err != nil {
				return err
			}
		}
		b.addGrowth(c.work, fmt.Sprintf("%d → %d %s", small, 10*small, c.unit), runs[0], runs[1])
	}
	return nil
}

// detection times each rule's kernel on one core, in chunks laid out as the
// executor's are.
func (b *bench) detection() error {
	for _, size := range [][2]int{{2, 2}, {4, 4}, {8, 8}, {16, 16}, {32, 32}, {64, 2}, {2, 64}, {64, 64}} {
		nt, nr := size[0], size[1]
		lanes := observations(nt, nr)
		var times []float64
		for _, rule := range []sm.Rule{sm.EDML, sm.EDMLExact, sm.CML, sm.MRC} {
			detector, dst := sm.NewDetector(rule, nt, nr, sm.Levels(4, 1)), make([]uint16, len(lanes[0]))
			passes := b.scaled(3e7 / float64(nt*nr*len(dst)))
			m, err := b.median(func() (measurement, error) {
				start := time.Now()
				for range passes {
					detector.Detect(dst, lanes, 0)
				}
				return measurement{Items: float64(passes) * float64(len(dst)), Seconds: time.Since(start).Seconds()}, b.ctx.Err()
			})
			if err != nil {
				return err
			}
			times = append(times, 1e3/m.rate())
		}
		b.addDetection(nt, nr, times)
	}
	return nil
}

// observations returns a chunk of 4-PAM over Rayleigh fading at 20 dB.
func observations(nt, nr int) [][]float32 {
	const variance, noise, gain = 0.01, 0.0707, 0.707
	lanes := make([][]float32, 2*nr*(nt+1)+1)
	length := max(128, 32<<10/len(lanes)&^127)
	storage, key := make([]float32, len(lanes)*(length+16)), rng.NewKey(1, 0, "bench")
	for i := range lanes {
		lanes[i] = storage[i*(length+16):][:length]
		if key.Sub(i).Normal(lanes[i], 0, gain); i < 2*nr {
			key.Sub(i).Normal(lanes[i], 0, noise)
		}
	}
	sent := make([]uint16, length)
	for k := range sent {
		word := key.Uint64(uint64(k))
		sent[k], lanes[len(lanes)-1][k] = uint16(word%uint64(nt)|word>>62<<8), variance
	}
	var levels []float32
	for _, level := range sm.Levels(4, 1) {
		levels = append(levels, float32(level))
	}
	sm.AddFaded(lanes, sent, nt, nr, levels)
	return lanes
}
