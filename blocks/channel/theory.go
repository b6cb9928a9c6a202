package channel

// MatchesTheory tells a sweep whether the block is part of the ideal link.
func (b *Rayleigh) MatchesTheory() bool { return b.PlainRayleigh() }

// MatchesTheory tells a sweep whether the block is part of the ideal link.
func (b *Channel) MatchesTheory() bool { return b.PlainRayleigh() }

// MatchesTheory tells a sweep whether snr_db is the SNR at every antenna.
func (b *Noise) MatchesTheory() bool { return b.SymbolEnergy == 0 && len(b.ExcessDB) == 0 }

// MatchesTheory tells a sweep whether all antennas have the same delay.
func (b *Delay) MatchesTheory() bool { return len(b.Skew) == 0 }
