package acquire

import (
	"math"

	"github.com/smflow/smflow/internal/phy/frame"
)

type evidence = [frame.HeaderBits]float64

// readHeader decodes the header behind a locked preamble. Magnitudes come
// first, since they survive phase noise; phase then adds 2 dB or so for a weak
// signal.
func (s *Synchroniser) readHeader() (frame.Header, bool) {
	s.sample(0, frame.HeadLength, s.start)
	s.correct(0, frame.HeadLength)
	var byMagnitude, byPhase evidence
	s.weighMagnitudes(&byMagnitude)
	if header, ok := frame.Decode(&byMagnitude); ok || s.config.Blind {
		return header, ok
	}
	s.weighCoherently(&byPhase)
	return frame.Decode(&byPhase)
}

// headerCopy returns the copy that keyed antenna a sent, and the sign that
// makes it count like the first.
func headerCopy(lane []complex64, a int) ([]complex64, float64) {
	return lane[frame.PreambleLength+a*frame.HeaderBits:][:frame.HeaderBits], float64(1 - 2*a)
}

func magnitude(x complex64) float64 { return math.Sqrt(norm(complex128(x))) }

// weighMagnitudes counts each path by the contrast that its preamble showed,
// so a faded antenna's copy counts for nothing.
func (s *Synchroniser) weighMagnitudes(e *evidence) {
	for _, lane := range s.clean {
		var on [2]float64
		var off float64
		for _, k := range s.preamble.silent {
			off += magnitude(lane[k])
		}
		off /= float64(len(s.preamble.silent))
		for a, chips := range s.preamble.on {
			for _, k := range chips {
				on[a] += magnitude(lane[k])
			}
			on[a] /= float64(len(chips))
			symbols, sign := headerCopy(lane, a)
			weight, threshold := sign*max(0, on[a]-off), (on[a]+off)/2
			for k, x := range symbols {
				e[k] += weight * (magnitude(x) - threshold)
			}
		}
	}
}

func (s *Synchroniser) weighCoherently(e *evidence) {
	g := &s.scratch.early
	s.measure(g, frame.Preamble, 0, 0, frame.PreambleLength)
	for i, lane := range s.clean {
		for a, chips := range s.preamble.on {
			on := g.sums[a][i] / complex(float64(len(chips)), 0)
			symbols, sign := headerCopy(lane, a)
			for k, x := range symbols {
				e[k] += sign * real(mulConj(complex128(x)-on/2, on))
			}
		}
	}
}
