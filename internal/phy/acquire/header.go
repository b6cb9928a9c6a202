package acquire

import (
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// readHeader decodes the header behind a locked preamble, with its extension.
func (s *Synchroniser) readHeader() (header frame.Header, ok bool) {
	s.sampleClean(0, frame.HeadLength)
	ok = s.decodeCopies(frame.PreambleLength, frame.HeaderBits, func(evidence []float32) (ok bool) {
		header, ok = frame.Decode(evidence)
		return ok
	})
	if !ok || header.Extension() == 0 {
		return header, ok
	}
	s.sampleClean(frame.HeadLength, frame.HeadLength+frame.ExtensionLength)
	first := header
	ok = s.decodeCopies(frame.HeadLength, frame.ExtensionBits, func(evidence []float32) (ok bool) {
		header, ok = first.Extend(evidence, s.previous)
		return ok
	})
	return header, ok
}

// decodeCopies weighs the two copies of some chips. Magnitudes come first, since
// they survive phase noise; phase then adds 2 dB or so for a weak signal.
func (s *Synchroniser) decodeCopies(start, chips int, decode func(evidence []float32) bool) bool {
	evidence := s.scratch.evidence[:chips]
	s.weighMagnitudes(evidence, start)
	if ok := decode(evidence); ok || s.config.Blind {
		return ok
	}
	s.weighCoherently(evidence, start)
	return decode(evidence)
}

// copySigns makes each keyed antenna's copy count like the first.
var copySigns = [2]float32{1, -1}

// weighMagnitudes counts each path by the contrast that its preamble showed,
// so a faded antenna's copy counts for nothing.
func (s *Synchroniser) weighMagnitudes(evidence []float32, start int) {
	clear(evidence)
	magnitudes := s.scratch.magnitudes[:start+2*len(evidence)]
	mean := func(chips []int) float32 { return sumAt(magnitudes, chips) / float32(len(chips)) }
	for _, lane := range s.clean {
		dsp.Energy(magnitudes, lane)
		squareRoots(magnitudes)
		off := mean(s.preamble.silent)
		for a, chips := range s.preamble.on {
			on := mean(chips)
			weight, threshold := copySigns[a]*max(0, on-off), (on+off)/2
			for k, x := range magnitudes[start+a*len(evidence):][:len(evidence)] {
				evidence[k] += weight * (x - threshold)
			}
		}
	}
}

func (s *Synchroniser) weighCoherently(evidence []float32, start int) {
	clear(evidence)
	g := &s.scratch.early
	s.measure(g, s.preamble, 0)
	for i, lane := range s.clean {
		for a, chips := range s.preamble.on {
			on := dsp.Times(1/float64(len(chips)), g.sums[a][i])
			for k, x := range lane[start+a*len(evidence):][:len(evidence)] {
				evidence[k] += copySigns[a] * float32(real(dsp.MulConj(complex128(x)-on/2, on)))
			}
		}
	}
}
