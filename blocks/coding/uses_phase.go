package coding

// UsesPhase tells a block that chooses precoders which distances count.
func (b *SoftDetector) UsesPhase() bool { return b.Detector == "c-ml" || b.Detector == "mrc" }
