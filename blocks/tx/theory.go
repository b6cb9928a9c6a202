package tx

// MatchesTheory tells a sweep that the block is part of the ideal link, if its bits are random.
func (b *Bits) MatchesTheory() bool { return b.Sent == "" }

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*Mapper) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that frames aim at the ideal link.
func (*Framer) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the pulse aims at the ideal link.
func (*PulseShaper) MatchesTheory() bool { return true }
