package marker

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/smflow/smflow/internal/dsp"
)

const (
	// Tile is how many samples are tried at once, as the place of a frame's first row.
	Tile = 256
	// MostCarrier is the largest carrier offset that is tried, in radians a symbol.
	MostCarrier = 2 * math.Pi / 20
	// segmentSpan is a number of symbols over which that offset turns little.
	segmentSpan = 4
	// carriersPerCycle is how many offsets are tried for each cycle by which they turn
	// the longest piece. One halfway between two of them loses 1.6 dB.
	carriersPerCycle = 1.5
	// alarmRate is the share of samples at which noise stands out.
	alarmRate = 3e-3
	// The scan takes pieces until it has plentyOfRows. Once it has enoughRows, it
	// leaves out those that cost much more than the best, or add much less.
	plentyOfRows = 96
	enoughRows   = 32
	// notableMean is the share of a piece's energy in its mean, above which that mean
	// would hide the piece if it counted as noise.
	notableMean = 0.6
	// roundingFloor is the share of an energy that rounding may leave of it.
	roundingFloor = 1e-5
)

// Scanner correlates a stream with the marker at every sample and carrier offset.
//
// Each vector of a piece's basis is correlated in short segments first. These are
// then turned and added up for each carrier offset, which shares most of the work.
type Scanner struct {
	// Threshold is the score above which a place deserves a closer look.
	Threshold float32
	// For each sample of the latest tile: the share of the received energy that the
	// marker explains, or Threshold if that is more, and the carrier offset at which it explains most.
	Scores, Carriers [Tile]float32

	sps, antennas int
	blind         bool
	carriers      []float64
	pieces        []scannedPiece

	// explained and inMean hold an energy for each carrier offset and sample. These and
	// energies are pairs of real numbers, so that the complex kernels can add them.
	explained, inMean [][]complex64
	energies          [Tile / 2]complex64
	total             [Tile]float32
	centred           []complex64
	cumulative        []float64
	segments          [][]complex64
	sum               [Tile]complex64
}

type scannedPiece struct {
	*piece
	vectors []correlator
	// runs holds the first row and the end of each stretch of adjacent rows.
	runs [][2]int
}

// correlator is one vector, cut into segments.
type correlator struct {
	segments [][]tap
	turns    [][]complex64 // for each carrier offset and segment
	isMean   bool
}

type tap struct {
	row    int // counted from the piece's first
	weight complex64
}

// NewScanner returns a scanner for a stream with sps samples a symbol.
func NewScanner(m *Marker, sps, antennas int) *Scanner {
	s := &Scanner{sps: sps, antennas: antennas, blind: m.blind}
	pieces := m.piecesToScan()
	s.carriers = carriersFor(pieces, m.blind)
	var fitted, spare int
	for _, p := range pieces {
		s.pieces = append(s.pieces, s.prepare(p, m.blind || !m.Distinct() || p.meanShare > notableMean))
		fitted, spare = fitted+len(p.basis), spare+len(p.rows)-len(p.basis)-1
	}
	// In noise the score has a beta distribution. A magnitude has half the freedom.
	freedom := float64(antennas)
	if m.blind {
		freedom /= 2
	}
	s.Threshold = float32(1 - mathext.InvRegIncBeta(freedom*float64(spare), freedom*float64(fitted), alarmRate/float64(len(s.carriers))))
	s.explained, s.inMean = dsp.Lanes[complex64](len(s.carriers), Tile/2), dsp.Lanes[complex64](len(s.carriers), Tile/2)
	longest := longestSpan(pieces)
	s.centred, s.cumulative = make([]complex64, Tile+longest*sps), make([]float64, Tile+(longest+1)*sps)
	s.segments = dsp.Lanes[complex64](longest/segmentSpan+1, Tile)
	return s
}

func (m *Marker) piecesToScan() (pieces []*piece) {
	best, rows := m.pieces[0], 0
	for _, p := range m.pieces {
		poor := p.span() > 2*max(best.span(), pieceSpan/2) || p.changes < best.changes/4
		if rows < enoughRows || rows < plentyOfRows && !poor {
			pieces, rows = append(pieces, p), rows+len(p.rows)
		}
	}
	return pieces
}

func carriersFor(pieces []*piece, blind bool) []float64 {
	carriers := []float64{0}
	if blind {
		return carriers
	}
	// Evenly spaced pilots look the same at offsets that differ by their own rate.
	spacing := 0
	for _, p := range pieces {
		for _, k := range p.rows {
			spacing = greatestCommonDivisor(spacing, k-p.first())
		}
	}
	most := min(MostCarrier, math.Pi/float64(spacing))
	steps := math.Ceil(most/(2*math.Pi)*carriersPerCycle*float64(longestSpan(pieces)) - 0.5)
	for n := 1.0; n <= steps; n++ {
		carriers = append(carriers, most*n/(steps+0.5), -most*n/(steps+0.5))
	}
	return carriers
}

func greatestCommonDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func (s *Scanner) prepare(p *piece, withMean bool) scannedPiece {
	scanned := scannedPiece{piece: p}
	for _, vector := range p.basis {
		scanned.vectors = append(scanned.vectors, s.newCorrelator(vector))
	}
	if withMean {
		mean := s.newCorrelator(p.groups[0])
		mean.isMean = true
		scanned.vectors = append(scanned.vectors, mean)
	}
	for j, k := range p.rows {
		if j == 0 || k > p.rows[j-1]+1 {
			scanned.runs = append(scanned.runs, [2]int{k - p.first(), 0})
		}
		scanned.runs[len(scanned.runs)-1][1] = k - p.first() + 1
	}
	return scanned
}

func (s *Scanner) newCorrelator(vector []complex64) correlator {
	c := correlator{turns: make([][]complex64, len(s.carriers))}
	for from := 0; from < len(vector); from += segmentSpan {
		var taps []tap
		for k := from; k < min(from+segmentSpan, len(vector)); k++ {
			if vector[k] != 0 {
				taps = append(taps, tap{k, complex(real(vector[k]), -imag(vector[k]))})
			}
		}
		if taps == nil {
			continue
		}
		c.segments = append(c.segments, taps)
		middle := float64(taps[0].row+taps[len(taps)-1].row) / 2
		for f, carrier := range s.carriers {
			c.turns[f] = append(c.turns[f], complex64(cmplx.Rect(1, -carrier*middle)))
		}
	}
	return c
}

// Scan scores a tile. read returns one antenna's samples between two places, which
// count from the tile's first sample. If blind, their real parts are energies.
func (s *Scanner) Scan(read func(antenna, from, to int) []complex64) {
	clear(s.total[:])
	for f := range s.carriers {
		clear(s.explained[f])
		clear(s.inMean[f])
	}
	for i := range s.antennas {
		// All pieces share a scale, at which each antenna counts alike.
		var energy float64
		for _, p := range s.pieces {
			energy += dsp.TotalEnergy(s.centre(p, i, read))
		}
		if !(energy > 0) || math.IsInf(energy, 0) {
			continue
		}
		for _, p := range s.pieces {
			samples := s.centre(p, i, read)
			dsp.Scale(samples, samples, complex(float32(1/math.Sqrt(energy)), 0))
			s.addTotal(p, samples)
			for _, c := range p.vectors {
				s.correlate(c, samples)
			}
		}
	}
	dsp.Fill(s.Scores[:], s.Threshold)
	for f, carrier := range s.carriers {
		explained, inMean := (*[Tile]float32)(dsp.Floats(s.explained[f])), (*[Tile]float32)(dsp.Floats(s.inMean[f]))
		for t, total := range &s.total {
			if varying := total*(1+roundingFloor) - inMean[t]; explained[t] > s.Scores[t]*varying && varying > roundingFloor*roundingFloor {
				s.Scores[t], s.Carriers[t] = explained[t]/varying, float32(carrier)
			}
		}
	}
}

// centre returns the samples that a piece meets within a tile, less their mean, so
// that a DC offset does not count as noise.
func (s *Scanner) centre(p scannedPiece, antenna int, read func(antenna, from, to int) []complex64) []complex64 {
	samples := s.centred[:Tile+(p.span()-1)*s.sps]
	copy(samples, read(antenna, p.first()*s.sps, p.first()*s.sps+len(samples)))
	if s.blind {
		Magnitudes(samples)
	}
	dsp.AddConst(samples, samples, -Mean(samples))
	return samples
}

// addTotal adds the energy in a piece's rows, as differences of running sums.
func (s *Scanner) addTotal(p scannedPiece, samples []complex64) {
	for t, x := range samples {
		s.cumulative[t+s.sps] = s.cumulative[t] + dsp.Norm(complex128(x))
	}
	for _, run := range p.runs {
		before, after := s.cumulative[run[0]*s.sps:][:Tile], s.cumulative[run[1]*s.sps:][:Tile]
		for t := range s.total {
			s.total[t] += float32(after[t] - before[t])
		}
	}
}

func (s *Scanner) correlate(c correlator, samples []complex64) {
	for j, taps := range c.segments {
		dsp.Scale(s.segments[j], samples[taps[0].row*s.sps:], taps[0].weight)
		for _, tap := range taps[1:] {
			dsp.AddScaled(s.segments[j], samples[tap.row*s.sps:], tap.weight)
		}
	}
	sums := s.explained
	if c.isMean {
		sums = s.inMean
	}
	for f, turns := range c.turns {
		dsp.Scale(s.sum[:], s.segments[0], turns[0])
		for j, turn := range turns[1:] {
			dsp.AddScaled(s.sum[:], s.segments[j+1], turn)
		}
		dsp.Energy(dsp.Floats(s.energies[:]), s.sum[:])
		dsp.AddScaled(sums[f], s.energies[:], 1)
	}
}

// Peaks appends the samples of the latest tile whose scores stand out, and are the
// highest within half a symbol.
func (s *Scanner) Peaks(peaks []int) []int {
	// A true peak loses less than this by lying between samples and carrier offsets.
	const nearlyBest = 0.5
	least, reach := max(s.Threshold, nearlyBest*slices.Max(s.Scores[:])), (s.sps+1)/2
	for t, score := range &s.Scores {
		if score > least && score == slices.Max(s.Scores[max(0, t-reach):min(Tile, t+reach+1)]) {
			peaks = append(peaks, t)
		}
	}
	return peaks
}

// Magnitudes replaces energies by their square roots.
func Magnitudes(energies []complex64) {
	for k, energy := range energies {
		energies[k] = complex(float32(math.Sqrt(float64(max(0, real(energy))))), 0)
	}
}

// Mean returns the mean of some samples.
func Mean(samples []complex64) (sum complex64) {
	for _, x := range samples {
		sum += x
	}
	return sum * complex(1/float32(len(samples)), 0)
}
