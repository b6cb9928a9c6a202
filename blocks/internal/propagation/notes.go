package propagation

import (
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// staleAge is the age of feedback, times the Doppler shift, by which a power set has
// lost about half of its gain at a high SNR.
const staleAge = 0.01

func (w *Waveform) noteStaleFeedback(env *graph.Env, format graph.Format) {
	feedback, closed := graph.Attr[stream.Feedback](format)
	if !closed {
		return
	}
	pulse, _ := graph.Attr[stream.Pulse](format)
	layout, _ := stream.LayoutOf(format)
	schedule, _ := graph.Attr[stream.Schedule](format)
	delay := int64(feedback.Delay * max(schedule.Period, layout.Lead+layout.Len()+layout.Tail) * max(1, pulse.SPS)) // in samples
	const stale = "the feedback is staler than the fade, so precoders gain little or nothing: it takes %d frames, and "
	switch {
	case !w.Changes():
	case w.EachFrame && w.FadeFrames <= int64(feedback.Delay):
		env.Notef(stale+"a fade lasts %d; raise fade_frames", feedback.Delay, w.FadeFrames)
	case w.Coherence > 0 && w.Coherence <= delay:
		env.Notef(stale+"a fade lasts %d of their %d samples; raise coherence", feedback.Delay, w.Coherence, delay)
	case w.Scatters() && w.Shift*float64(delay) > staleAge:
		env.Notef(stale+"their length times the Doppler shift is %.2g; keep it under %g", feedback.Delay, w.Shift*float64(delay), staleAge)
	}
}

// NoteAbruptFrames is for the Setup of a block that changes something, such as the
// fade, at each frame tag. That does harm where frames have no silence between them.
func NoteAbruptFrames(env *graph.Env, format graph.Format, what string) {
	const enoughSilence = 4 // symbols
	layout, framed := stream.LayoutOf(format)
	schedule, scheduled := graph.Attr[stream.Schedule](format)
	if !framed || !scheduled {
		return
	}
	silence := schedule.Period - layout.Len()
	for row := 0; row < layout.Len() && layout.Silent(row); row++ {
		silence++
	}
	for row := layout.Len() - 1; row >= 0 && layout.Silent(row); row-- {
		silence++
	}
	if silence < enoughSilence {
		env.Notef("the %s changes between frames and no silence parts them, so the change disturbs the symbols beside it; set gap = 12", what)
	}
}
