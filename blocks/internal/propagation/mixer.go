package propagation

import "github.com/smflow/smflow/internal/dsp"

// mixRun is how many samples stay in the nearest cache from pass to pass.
const mixRun = 512

// mixer sums the delayed inputs, each times its gain. Each core has its own.
type mixer struct {
	line  *DelayLine
	gains *pathGains
	nt    int
	// In motion, ramp[i] is how far sample i lies along its segment.
	ramp            []complex64
	delayed, ramped [mixRun]complex64
}

func newMixer(w *Waveform, line *DelayLine) *mixer {
	m := &mixer{line: line, gains: newPathGains(w), nt: w.model.NT}
	if motion := m.gains.motion; motion != nil {
		for i := range motion.Segment {
			m.ramp = append(m.ramp, complex(float32(i)/float32(motion.Segment), 0))
		}
	}
	return m
}

// fill takes the fades from the tags of src.
func (m *mixer) fill(dst, src *chunk) {
	for k, fade := range src.Tags {
		end := dst.End()
		if k+1 < len(src.Tags) {
			end = src.Tags[k+1].Offset
		}
		for from := max(fade.Offset, dst.Offset); from < end; {
			n, segment, ramp := min(end-from, mixRun), int64(0), m.ramp
			if length := int64(len(ramp)); length > 0 {
				segment, ramp = (from-fade.Offset)/length, ramp[(from-fade.Offset)%length:]
				n = min(n, int64(len(ramp)))
			}
			m.gains.seek(int64(fade.Value), segment)
			m.mix(dst, src, from, int(n), ramp)
			from += n
		}
	}
}

func (m *mixer) mix(dst, src *chunk, from int64, n int, ramp []complex64) {
	g := m.gains
	for input := range len(g.amplitudes) * m.nt {
		path, antenna := input/m.nt, input%m.nt
		x := m.line.Read(m.delayed[:n], src, path, antenna, from)
		if ramp != nil {
			dsp.Mul(m.ramped[:n], x, ramp)
		}
		for i, lane := range dst.Lanes {
			y, j := lane[from-dst.Offset:][:n], (path*len(dst.Lanes)+i)*m.nt+antenna
			if input == 0 {
				dsp.Scale(y, x, g.now[j])
			} else {
				dsp.AddScaled(y, x, g.now[j])
			}
			if ramp != nil {
				dsp.AddScaled(y, m.ramped[:n], g.next[j]-g.now[j])
			}
		}
	}
}
