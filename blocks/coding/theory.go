package coding

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*Encoder) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*SoftDetector) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*Decoder) MatchesTheory() bool { return true }
