package acquire

// Derotate takes the phase that the tracker finds out of one frame's received
// values, in place. A soft detector can then take the gains as they are.
func (t *PhaseTracker) Derotate(lanes [][]float32) {
	t.Reset()
	step := make([][]float32, len(lanes))
	var decisions [TrackingStep]uint16
	for from := 0; from < len(lanes[0]); from += TrackingStep {
		n := min(TrackingStep, len(lanes[0])-from)
		for i, lane := range lanes {
			step[i] = lane[from:][:n]
		}
		t.Detect(decisions[:n], step)
		for i := range t.turned {
			copy(step[i], t.turned[i][:])
		}
	}
}
