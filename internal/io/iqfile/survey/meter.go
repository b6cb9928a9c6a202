// Package survey measures a recording of any length in constant memory: its
// levels, its envelope, its spectrum and its symbol rate.
package survey

import "math"

// envelopeBins is the most points that an envelope has.
const envelopeBins = 2048

// Meter measures every sample of one antenna.
type Meter struct {
	clipsAt float32
	floats  bool

	samples, atFullScale, beyond int64
	sum                          complex128
	// The envelope: bins of step samples, the last of which may be short.
	bins []bin
	step int64
}

type bin struct{ energy, peak float64 }

// NewMeter returns a meter for samples whose I and Q reach at most clipsAt,
// which is 1 for floating point.
func NewMeter(clipsAt float32) *Meter {
	return &Meter{clipsAt: clipsAt, floats: clipsAt == 1, step: 1}
}

// Add takes the next samples.
func (m *Meter) Add(samples []complex64) {
	for len(samples) > 0 {
		if m.samples == int64(len(m.bins))*m.step {
			m.startBin()
		}
		n := min(int64(len(samples)), int64(len(m.bins))*m.step-m.samples)
		m.addToBin(&m.bins[len(m.bins)-1], samples[:n])
		m.samples, samples = m.samples+n, samples[n:]
	}
}

func (m *Meter) startBin() {
	if len(m.bins) == envelopeBins {
		for i := range envelopeBins / 2 {
			a, b := m.bins[2*i], m.bins[2*i+1]
			m.bins[i] = bin{a.energy + b.energy, max(a.peak, b.peak)}
		}
		m.bins, m.step = m.bins[:envelopeBins/2], 2*m.step
	}
	m.bins = append(m.bins, bin{})
}

func (m *Meter) addToBin(b *bin, samples []complex64) {
	energy, peak, sum := b.energy, b.peak, m.sum
	suspect := float64(m.clipsAt) * float64(m.clipsAt)
	for _, sample := range samples {
		x := complex128(sample)
		power := real(x)*real(x) + imag(x)*imag(x)
		energy, sum = energy+power, sum+x
		if power > peak {
			peak = power
		}
		if power >= suspect {
			m.countClipping(max(math.Abs(real(x)), math.Abs(imag(x))))
		}
	}
	b.energy, b.peak, m.sum = energy, peak, sum
}

func (m *Meter) countClipping(size float64) {
	if size >= float64(m.clipsAt) {
		m.atFullScale++
	}
	if size > 1 {
		m.beyond++
	}
}

// Levels sums up one antenna. Powers are relative to a full scale of ±1.
type Levels struct {
	Power, Peak float64 // the mean and the largest |x|²
	Mean        complex128
	// FullScale is the fraction of samples whose I or Q reaches full scale.
	FullScale float64
	// Unscaled is set for floats that go beyond full scale, and so have not
	// been clipped by it.
	Unscaled bool
}

// Levels returns the levels so far.
func (m *Meter) Levels() (l Levels) {
	n := float64(max(m.samples, 1))
	for _, b := range m.bins {
		l.Power, l.Peak = l.Power+b.energy/n, max(l.Peak, b.peak)
	}
	l.Mean, l.FullScale = m.sum/complex(n, 0), float64(m.atFullScale)/n
	l.Unscaled = m.floats && m.beyond > 0
	return l
}

// Envelope returns the mean of |x|² in each run of step samples.
func (m *Meter) Envelope() (mean []float64, step int64) {
	for i, b := range m.bins {
		mean = append(mean, b.energy/float64(min(m.step, m.samples-int64(i)*m.step)))
	}
	return mean, m.step
}

// Decibels converts a power; 0 gives -Inf.
func Decibels(power float64) float64 { return 10 * math.Log10(power) }
