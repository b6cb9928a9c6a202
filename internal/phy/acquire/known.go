package acquire

import (
	"math/bits"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// The parts of a frame that the keyed antennas send.
const (
	inPreamble = iota
	inHeader
	inTrailer
	keyedParts
)

// keyedBurst is one keyed antenna's turn of [frame.Burst] chips.
type keyedBurst struct {
	start, row, part int
	// on counts the chips that are on, and time is their mean place. The sync block has
	// cut out the header's extension, so the times before it are earlier by its length.
	on, time float64
	sums     []complex128 // of those chips, at each receive antenna
}

// knownSymbols sums up a frame's preamble, header, training and trailer.
type knownSymbols struct {
	layout *frame.Layout
	blind  bool
	head   frame.Keying
	bursts []keyedBurst
	// training holds, for each entry of the layout's Trained, the gain at each
	// receive antenna; if blind, the mean energy instead.
	training [][]complex128
	antennas []antennaSums
	// For each transmit antenna, how many of its known symbols are on, and how many
	// noise variances their energy holds.
	symbols, noises []float64
	// How many chips are silent, and how many noise variances an antenna's residual holds.
	silent, freedom float64
}

// antennaSums is what one receive antenna saw.
type antennaSums struct {
	signal           []float64 // the energy of each transmit antenna's symbols
	residual, silent float64   // the energy of all else, and of the silent chips alone
}

func newKnownSymbols(layout *frame.Layout, antennas int, blind bool) *knownSymbols {
	k := &knownSymbols{
		layout: layout, blind: blind, head: frame.NewHead(), training: dsp.Lanes[complex128](len(layout.Trained), antennas),
		antennas: make([]antennaSums, antennas), symbols: make([]float64, layout.NT), noises: make([]float64, layout.NT),
	}
	for i, signal := range dsp.Lanes[float64](antennas, layout.NT) {
		k.antennas[i].signal = signal
	}
	for at := 0; at < frame.HeadLength; at += frame.Burst {
		k.bursts = append(k.bursts, keyedBurst{start: at, row: frame.Sender(at), part: indicator(at >= frame.PreambleLength)})
	}
	for row := range frame.Trailer {
		k.bursts = append(k.bursts, keyedBurst{start: layout.TrailerStart() + row*frame.Burst, row: row, part: inTrailer})
	}
	for b, sums := range dsp.Lanes[complex128](len(k.bursts), antennas) {
		k.bursts[b].sums = sums
	}
	return k
}

// measure gives each short burst a gain of its own, which keeps a slowly turning
// phase from counting as noise.
func (k *knownSymbols) measure(symbols [][]complex64, header frame.Header) {
	k.head.SetHeader(header)
	clear(k.symbols)
	clear(k.noises)
	k.silent, k.freedom = 0, 0
	for i := range k.antennas {
		clear(k.antennas[i].signal)
		k.antennas[i].residual, k.antennas[i].silent = 0, 0
	}
	for b := range k.bursts {
		k.measureBurst(&k.bursts[b], symbols, header.Extension())
	}
	for entry := range k.training {
		if entry < k.layout.NT || k.blind {
			k.measureTraining(entry, symbols)
		}
	}
}

func (k *knownSymbols) measureBurst(b *keyedBurst, symbols [][]complex64, extension int) {
	chips, origin := frame.Trailer[b.row][b.row*frame.Burst:], b.start
	if b.part != inTrailer {
		chips, origin = k.head[b.row][b.start:], b.start-extension
	}
	var on uint16 // a bit for each chip
	places := 0
	for j, chip := range chips[:frame.Burst] {
		on, places = on|uint16(indicator(chip))<<j, places+j*indicator(chip)
	}
	b.on = float64(bits.OnesCount16(on))
	b.time = float64(origin) + float64(places)/max(b.on, 1)
	antenna := k.layout.Antenna(b.row)
	for i, lane := range symbols {
		burst := lane[b.start:][:frame.Burst]
		var sum complex128
		var energy, silent float64
		for left := on; left != 0; left &= left - 1 { // each step clears the lowest bit
			x := complex128(burst[bits.TrailingZeros16(left)])
			sum, energy = sum+x, energy+dsp.Norm(x)
		}
		for left := ^on; left != 0; left &= left - 1 {
			silent += dsp.Norm(complex128(burst[bits.TrailingZeros16(left)]))
		}
		b.sums[i] = sum
		k.antennas[i].silent += silent
		k.antennas[i].residual += silent
		k.addEnergy(i, antenna, sum, energy, b.on)
	}
	k.silent, k.freedom = k.silent+frame.Burst-b.on, k.freedom+frame.Burst-b.on
	k.addCount(antenna, b.on)
}

func (k *knownSymbols) measureTraining(entry int, symbols [][]complex64) {
	count := float64(len(k.layout.Training))
	for i, lane := range symbols {
		var sum complex128
		var energy float64
		for j, x := range lane[k.layout.TrainingStart(entry):][:len(k.layout.Training)] {
			sum += dsp.MulConj(complex128(x), complex128(k.layout.Training[j]))
			energy += dsp.Norm(complex128(x))
		}
		if k.training[entry][i] = dsp.Times(1/(count*onEnergy), sum); k.blind {
			k.training[entry][i] = complex(energy/count, 0)
		}
		if entry < k.layout.NT {
			k.addEnergy(i, entry, dsp.Times(1/float64(float32(frame.On)), sum), energy, count)
		}
	}
	if entry < k.layout.NT {
		k.addCount(entry, count)
	}
}

// onEnergy is that of a known symbol that is not silent.
const onEnergy = frame.On * frame.On

// addEnergy splits the energy of count equal symbols into signal and residual. With IQ,
// the signal is their mean, which keeps the noise of one symbol. If blind, all of their
// energy counts as signal, and keeps the noise of each.
func (k *knownSymbols) addEnergy(i, antenna int, sum complex128, energy, count float64) {
	signal := energy
	if !k.blind {
		signal = dsp.Norm(sum) / max(count, 1)
	}
	k.antennas[i].signal[antenna] += signal
	k.antennas[i].residual += energy - signal
}

func (k *knownSymbols) addCount(antenna int, count float64) {
	noises := count
	if !k.blind {
		noises = min(count, 1)
	}
	k.symbols[antenna] += count
	k.noises[antenna] += noises
	k.freedom += count - noises
}

// power returns the mean of |h|² at a receive antenna that has the given noise.
func (k *knownSymbols) power(i int, noise float64) (power float64) {
	for n, energy := range k.antennas[i].signal {
		power += (energy - k.noises[n]*noise) / k.symbols[n]
	}
	return power / (onEnergy * float64(len(k.symbols)))
}

// indicator compiles to no branch, which random header chips would mispredict.
func indicator(on bool) int {
	if on {
		return 1
	}
	return 0
}
