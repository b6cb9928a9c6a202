package sim

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"
	"time"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
)

const (
	// socketBuffer is what 50 MB on the host hold, in samples.
	socketBuffer = 12_500_000
	// headStart is what a receiver hears before time waits for an idle transmitter.
	headStart = 256
	// pathGain is the amplitude gain with both radios at 0 dB.
	pathGain = 2.5e-3
	// At a receive gain of usualGain decibels, the amplifier and the converter make
	// equal shares of the noise, whose r.m.s. value before that gain is noiseFloor.
	usualGain, noiseFloor = 15, 8e-5
	// patience is how long a Receive waits for virtual time to move.
	patience = 20 * time.Millisecond
	// starveAfter so many such waits in a row, a transmitter has run dry. It may be
	// waiting for the receiver, in a loop that would otherwise never move again.
	starveAfter = 100
)

// unseeded counts the receivers without a seed, so that the runs of one study
// each get noise and fades of their own, as they would from a radio.
var unseeded atomic.Uint64

type receiver struct {
	radio
	noise, fades rng.Key
	offTune      []complex64 // scratch

	streaming, startedLate bool
	first, next            int64 // positions of the stream's first and next sample
	waits                  int   // in a row, for the transmitter
	heard                  int64 // samples delivered, less those spent waiting for a transmitter
}

// OpenReceiver implements hw.Driver.
func (Driver) OpenReceiver(_ context.Context, s hw.Settings) (hw.Receiver, error) {
	common, err := newRadio(s, "RX2", "TX/RX")
	if err != nil {
		return nil, err
	}
	seed, trial := int64(common.seed), uint64(0)
	if seed == 0 {
		trial = unseeded.Add(1)
	}
	r := &receiver{radio: common, noise: rng.NewKey(seed, trial, "sim noise"), fades: rng.NewKey(seed, trial, "sim fades")}
	err = r.join(func() bool {
		if r.air.rx != nil {
			return false
		}
		r.air.rx = r
		return true
	})
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *receiver) Close() error {
	r.air.leave(func() { r.air.rx = nil })
	return nil
}

func (r *receiver) Start(at time.Duration) error {
	r.air.mu.Lock()
	defer r.air.mu.Unlock()
	r.startedLate = r.refusesStart(at)
	r.streaming = !r.startedLate
	r.first, r.next = r.samples(at), r.samples(at)
	return r.control()
}

func (r *receiver) Stop() error {
	r.air.mu.Lock()
	defer r.air.mu.Unlock()
	r.streaming, r.startedLate = false, false
	return r.control()
}

func (r *receiver) Receive(lanes [][]complex64, timeout time.Duration) (hw.Reception, error) {
	if err := checkLanes(lanes, r.info.Channels); err != nil {
		return hw.Reception{}, err
	}
	r.air.mu.Lock()
	defer r.air.mu.Unlock()
	if event := r.fault(); event != hw.None {
		return hw.Reception{Event: event}, nil
	}
	n := len(lanes[0])
	for _, fault := range []*trigger{&r.overflow, &r.drop, &r.timeout, &r.vanish} {
		n = fault.limit(r.heard, n)
	}
	if r.realTime {
		r.air.await(timeout, func() bool { return r.samples(r.air.now()) >= r.next+int64(n) })
		if n = int(min(int64(n), r.samples(r.air.now())-r.next)); n <= 0 {
			return hw.Reception{Event: hw.Timeout}, nil
		}
	} else if n = r.passVirtualTime(n); n == 0 {
		return hw.Reception{}, nil // time stood still, so this was no timeout
	}
	got := hw.Reception{Samples: n, At: r.duration(r.next)}
	r.listen(lanes, n)
	if tx := r.air.tx; tx == nil || tx.written > 0 && r.next >= tx.burstStart {
		r.heard += int64(n)
	}
	r.next += int64(n)
	return got, nil
}

func (r *receiver) fault() hw.Event {
	r.gone = r.gone || r.vanish.fires(r.heard)
	switch {
	case r.startedLate:
		r.startedLate = false
		return hw.Late
	case r.gone || !r.streaming || r.timeout.fires(r.heard):
		r.streaming = false
		return hw.Timeout
	case r.overflow.fires(r.heard) || r.realTime && r.samples(r.air.now())-r.next > socketBuffer:
		r.streaming = false
		return hw.Overflow
	case r.drop.fires(r.heard):
		r.next += 3 * packet
		return hw.PacketLoss
	}
	return hw.None
}

// passVirtualTime returns how many of n samples exist yet. Time waits for
// an open transmitter; with nothing to hear, it passes no faster than outside.
func (r *receiver) passVirtualTime(n int) int {
	a, end := r.air, r.next+int64(n)
	free := func() bool { return a.tx == nil || a.tx.starved }
	if a.forget(r.next); free() && len(a.segments) == 0 {
		a.await(r.duration(int64(n)), func() bool { return !free() })
	}
	reach := end
	a.await(patience, func() bool {
		reach = end
		if tx := a.tx; !free() && tx.inBurst {
			reach = min(end, tx.written)
		} else if !free() {
			reach = min(end, max(tx.written, r.first+headStart))
		}
		a.advance(r.duration(reach))
		return reach > r.next
	})
	if r.waits++; reach > r.next {
		r.waits = 0
	} else if r.waits >= starveAfter && a.tx.inBurst {
		a.tx.starved = true
		a.tx.discard(hw.Underflow)
	}
	return int(max(reach-r.next, 0))
}

// listen writes the next n samples of each lane.
func (r *receiver) listen(lanes [][]complex64, n int) {
	r.air.forget(r.next)
	for to, lane := range lanes {
		gain := amplitude(r.info.Gain[to])
		// The converter's noise does not follow the gain.
		excess := float32(math.Sqrt((1 + math.Pow(10, (usualGain-r.info.Gain[to])/10)) / 2))
		r.noise.Sub(to).Normal(dsp.Floats(lane[:n]), 2*uint64(r.next), excess*gain*noiseFloor/math.Sqrt2)
		path := complex(gain*pathGain*amplitude(-r.loss), 0)
		for _, s := range r.air.segments {
			begin, end := max(s.start, r.next), min(s.end(), r.next+int64(n))
			if begin >= end || r.air.rate != r.info.Rate {
				break
			}
			offset := (s.frequency - r.info.Frequency) / r.info.Rate
			for from := 0; from < len(s.lanes) && math.Abs(offset) < 0.5; from++ {
				sent := r.shift(s.lanes[from][begin-s.start:end-s.start], offset, begin)
				dsp.AddScaled(lane[begin-r.next:end-r.next], sent, path*r.channel(to, from, len(s.lanes), s.fade))
			}
		}
		clip(dsp.Floats(lane[:n]))
	}
}

// shift moves samples that begin at a position on the air by an offset in cycles a sample.
func (r *receiver) shift(samples []complex64, offset float64, position int64) []complex64 {
	if offset == 0 {
		return samples
	}
	r.offTune = slices.Grow(r.offTune[:0], len(samples))[:len(samples)]
	dsp.Phasor(r.offTune, 2*math.Pi*offset, float64(position))
	dsp.Mul(r.offTune, r.offTune, samples)
	return r.offTune
}

// clip holds values to full scale, as a converter does.
func clip(values []float32) {
	for i, x := range values {
		if x*x > 1 {
			values[i] = float32(math.Copysign(1, float64(x)))
		}
	}
}

// channel returns the gain between two antennas, whose mean square is about 1.
func (r *receiver) channel(to, from, senders int, fade uint64) complex64 {
	if r.fading {
		var h [2]float32
		r.fades.Sub(to).Sub(from).Normal(h[:], 2*fade, 1/math.Sqrt2)
		return complex(h[0], h[1])
	}
	// Each sender has a pattern of magnitudes of its own, as energy detection needs.
	magnitude := 1.0
	if senders > 1 {
		magnitude = 0.3 + 1.1*float64((to+from)%senders)/float64(senders-1)
	}
	return complex64(cmplx.Rect(magnitude, 2.3*float64(to*senders+from+1)))
}
