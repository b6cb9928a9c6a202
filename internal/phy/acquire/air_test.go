package acquire

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// air makes what a matched filter would give, at two samples a symbol, from the
// raised-cosine pulse itself. It shares no filter with the receiver.
type air struct {
	layout frame.Layout
	gains  [][]complex128 // a row for each receive antenna
	noise  float64        // variance
	// start is the first preamble's place in samples, and gaps the extra symbols before each frame.
	start     float64
	gaps      []int
	sequences []int64
	codes     []int
	carrier   float64 // radians a symbol
	ppm       float64
	skew      []float64 // symbols, at each receive antenna
}

func newAir(frames, payloadBits int) *air {
	a := &air{
		layout: frame.NewLayout(sm.PAM(2, sm.Levels(4, 1)), payloadBits, 40),
		gains:  [][]complex128{{1 + 0.3i, -0.2 + 0.4i}, {0.3 - 0.4i, 0.4 + 0.9i}}, start: 130.3,
		gaps: make([]int, frames), codes: make([]int, frames), skew: make([]float64, 2),
	}
	for sequence := range frames {
		a.sequences = append(a.sequences, int64(sequence))
	}
	return a
}

// sentFrame is the truth about one frame: its first symbol's place in the stream,
// and what each antenna would get without noise, extension left out.
type sentFrame struct {
	symbol   int
	received [][]complex64
}

func (a *air) symbols() (received [][]complex128, frames []sentFrame) {
	random, head := rand.New(rand.NewPCG(1, 2)), frame.NewHead()
	received = make([][]complex128, len(a.gains))
	for f, sequence := range a.sequences {
		l := a.layout
		head.SetHeader(l.Header(sequence, a.codes[f]))
		l.Extension = head.Len() - frame.HeadLength
		sent := dsp.Lanes[complex64](l.NT, l.Length())
		l.WriteKnown(sent, 0, head)
		for k := l.PayloadStart(); k < l.TrailerStart(); k++ {
			antennas, x := l.Sent(random.IntN(len(l.Patterns)), random.IntN(len(l.Points)))
			for _, n := range antennas {
				sent[n][k] = complex64(x)
			}
		}
		truth := sentFrame{symbol: len(received[0]) + a.gaps[f], received: make([][]complex64, len(a.gains))}
		for i, row := range a.gains {
			received[i] = append(received[i], make([]complex128, a.gaps[f]+l.Length()+frame.LeadSilence+frame.TailSilence)...)
			for k := range l.Length() {
				for n, gain := range row {
					received[i][truth.symbol+k] += gain * complex128(sent[n][k])
				}
				if k < frame.HeadLength || k >= frame.HeadLength+l.Extension {
					truth.received[i] = append(truth.received[i], complex64(received[i][truth.symbol+k]))
				}
			}
		}
		frames = append(frames, truth)
	}
	return received, frames
}

func (a *air) period() float64 { return 2 * (1 + a.ppm*1e-6) }

func (a *air) send() (*memory, []sentFrame) {
	const reach = 16
	symbols, frames := a.symbols()
	random := rand.New(rand.NewPCG(3, 4))
	m := &memory{lanes: dsp.Lanes[complex64](len(symbols), int(a.start+a.period()*float64(len(symbols[0]))))}
	for i, lane := range m.lanes {
		for j := range lane {
			t := (float64(j)-a.start)/a.period() - a.skew[i] + 1e-9
			var x complex128
			for k := max(0, int(t)-reach); k < min(len(symbols[i]), int(t)+reach); k++ {
				d := t - float64(k)
				x += dsp.Times(math.Sin(math.Pi*d)/(math.Pi*d)*math.Cos(math.Pi*d/2)/(1-d*d), symbols[i][k])
			}
			noise := dsp.Times(math.Sqrt(a.noise/2), complex(random.NormFloat64(), random.NormFloat64()))
			lane[j] = complex64(x*cmplx.Rect(1, a.carrier*t) + noise)
		}
	}
	return m, frames
}

func (a *air) config() Config {
	return Config{Layout: a.layout, Antennas: len(a.gains), SPS: 2, Rolloff: 0.5, MaxDrift: 100e-6, SymbolRate: 1e6}
}

// memory is a whole stream. As a window would, it panics at a sample that has
// been given up, or not been asked for.
type memory struct {
	lanes             [][]complex64
	discarded, filled int64
}

func (m *memory) Fill(end int64) bool {
	m.filled = max(m.filled, end)
	return end <= int64(len(m.lanes[0]))
}

func (m *memory) Discard(before int64) { m.discarded = max(m.discarded, before) }

func (m *memory) BreaksBefore(int64) Breaks { return Breaks{} }

func (m *memory) Lane(lane int, from, to int64) []complex64 {
	if from < m.discarded || to > m.filled {
		panic("read outside the window")
	}
	samples := m.lanes[lane]
	if from >= 0 && to <= int64(len(samples)) {
		return samples[from:to]
	}
	padded := make([]complex64, to-from)
	for k := max(0, from); k < min(to, int64(len(samples))); k++ {
		padded[k-from] = samples[k]
	}
	return padded
}

func (m *memory) open(config Config) *Synchroniser {
	m.discarded, m.filled = -int64(config.History()), 0
	return New(config, m)
}
