package propagation

import (
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/fading"
)

// mixRun is how many samples stay in the nearest cache from pass to pass.
const mixRun = 512

// mixer sums the delayed inputs, each times its gain. Each core has its own.
type mixer struct {
	line  *DelayLine
	gains *pathGains
	// In motion, ramp[i] is how far sample i lies along its segment.
	ramp    []complex64
	x, y    [][]complex64       // the stretch being mixed
	buffers [][mixRun]complex64 // for x
}

func newMixer(w *Waveform, line *DelayLine) *mixer {
	m := &mixer{line: line, gains: newPathGains(w),
		x: make([][]complex64, w.model.NT), y: make([][]complex64, w.NR), buffers: make([][mixRun]complex64, w.model.NT)}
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
			end = min(end, src.Tags[k+1].Offset)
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
	for i, lane := range dst.Lanes {
		m.y[i] = lane[from-dst.Offset:][:n]
	}
	size := len(m.x) * len(m.y)
	for path := range m.gains.amplitudes {
		for antenna := range m.x {
			m.x[antenna] = m.line.Read(m.buffers[antenna][:n], src, path, antenna, from)
		}
		fading.Mix(m.y, m.x, m.gains.now[path*size:], path > 0)
		if ramp == nil {
			continue
		}
		for antenna, x := range m.x {
			m.x[antenna] = m.buffers[antenna][:n]
			dsp.Mul(m.x[antenna], x, ramp)
		}
		fading.Mix(m.y, m.x, m.gains.change[path*size:], true)
	}
}
