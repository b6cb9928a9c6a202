package tx

// Band tells a later block that interpolates the highest frequency of the pulse,
// in cycles per sample.
func (b *PulseShaper) Band() float64 { return (1 + b.Rolloff) / 2 / float64(b.SPS) }
