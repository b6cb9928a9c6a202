package rare

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/sm"
)

// chunk is how many draws the detector decides at a time.
const chunk = 128

type symbol struct{ antenna, level int }

// trial is what a draw sent and aimed at.
type trial struct {
	sent  symbol
	aim   *class // nil for a plain draw
	rival int    // the antenna that aim favours
}

// observations holds a chunk of draws. ED-ML ignores phase, so every sample
// and gain is drawn as a magnitude and stands on the real axis.
type observations struct {
	lanes [][]float32
	z     [][]float32   // by receive antenna
	gains [][][]float32 // by transmit and receive antenna
}

func newObservations(nt, nr int) observations {
	var o observations
	zeros := make([]float32, chunk)
	for range nt + 1 {
		magnitudes := make([][]float32, nr)
		for i := range magnitudes {
			magnitudes[i] = make([]float32, chunk)
		}
		o.lanes = append(o.lanes, magnitudes...)
		for range nr {
			o.lanes = append(o.lanes, zeros)
		}
		o.gains = append(o.gains, magnitudes)
	}
	o.lanes = append(o.lanes, zeros) // the noise variance, which ED-ML does not use
	o.z, o.gains = o.gains[0], o.gains[1:]
	return o
}

// Batch makes draws that depend only on seed and batch. Batches with different
// numbers are independent.
func (s *Sampler) Batch(seed, batch uint64, draws int) Sums {
	key := rng.NewKey(int64(seed), batch, "importance sampling")
	random := rand.New(rand.NewPCG(key.Uint64(0), key.Uint64(1)))
	o := newObservations(s.nt, s.nr)
	var (
		sums      = Sums{Floor: s.nt > 1 && s.amplitudes[0] == 0}
		trials    [chunk]trial
		decisions [chunk]uint16
	)
	for ; draws > 0; draws -= chunk {
		n := min(draws, chunk)
		for k := range n {
			trials[k] = s.draw(random, &o, k)
		}
		s.detector.Detect(decisions[:n], o.lanes, 0)
		for k, packed := range decisions[:n] {
			if decided := (symbol{int(packed & 0xff), int(packed >> 8)}); decided != trials[k].sent {
				s.count(&sums, trials[k], decided, &o, k)
			}
		}
		sums.Draws += int64(n)
	}
	return sums
}

// draw fills observation k.
func (s *Sampler) draw(random *rand.Rand, o *observations, k int) trial {
	t := trial{sent: symbol{antenna: random.IntN(s.nt)}, aim: s.choose(random.Float64()), rival: -1}
	if t.aim == nil {
		t.sent.level = random.IntN(len(s.amplitudes))
	} else {
		t.sent.level = t.aim.sent
		if t.aim.rivals > 0 {
			t.rival = (t.sent.antenna + 1 + random.IntN(t.aim.rivals)) % s.nt
		}
	}
	for i := range s.nr {
		var x branch
		if t.aim == nil {
			x.g = rayleigh(random)
			x.z = rice(random, s.amplitudes[t.sent.level]*x.g, s.snr)
		} else {
			x = t.aim.tilt.draw(random)
		}
		o.z[i][k] = float32(x.z)
		for antenna, gains := range o.gains {
			switch antenna {
			case t.rival:
				gains[i][k] = float32(x.rival)
			case t.sent.antenna:
				gains[i][k] = float32(x.g)
			default:
				gains[i][k] = float32(rayleigh(random))
			}
		}
	}
	return t
}

// count weighs the wrong decision made on observation k.
func (s *Sampler) count(sums *Sums, t trial, decided symbol, o *observations, k int) {
	c := s.classify(t.sent, decided)
	if t.aim != nil && (t.aim != c || c.rivals > 0 && t.rival != decided.antenna) {
		return
	}
	density := s.plainShare // of the draws that count, relative to the true density
	if c != nil {
		var logRatio float64
		for i := range s.nr {
			logRatio += c.tilt.logRatio(branch{
				z:     float64(o.z[i][k]),
				g:     float64(o.gains[t.sent.antenna][i][k]),
				rival: float64(o.gains[decided.antenna][i][k]),
			})
		}
		density += c.share * float64(len(s.amplitudes)) / float64(max(c.rivals, 1)) * math.Exp(logRatio)
	}
	weight := 1 / density

	sums.Symbol.record(weight)
	if c != nil {
		sums.Detectable.record(weight)
	}
	if decided.level != t.sent.level {
		sums.Level.record(weight)
	}
	wrongBits := bits.OnesCount(uint(t.sent.antenna^decided.antenna)) +
		bits.OnesCount(uint(sm.Gray(t.sent.level)^sm.Gray(decided.level)))
	bitsPerSymbol := bits.Len(uint(s.nt-1)) + bits.Len(uint(len(s.amplitudes)-1))
	sums.Bit.record(weight * float64(wrongBits) / float64(bitsPerSymbol))
}
