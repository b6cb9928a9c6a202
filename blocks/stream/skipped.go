package stream

// Skipped is the attribute of a waveform whose start was cut off. Places in the
// source's own samples lie that much later than [Origin] says.
type Skipped struct {
	Samples float64
}
