package rx

// MatchesTheory tells a sweep that the block aims at the ideal link.
func (*MatchedFilter) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block aims at the ideal link.
func (*Sync) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block aims at the ideal link.
func (*Envelope) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block aims at the ideal link.
func (*EnvelopeSync) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block aims at the ideal link.
func (*Estimator) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*EDML) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*EDMLExact) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*CML) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*MRC) MatchesTheory() bool { return true }

// MatchesTheory tells a sweep that the block is part of the ideal link.
func (*Counter) MatchesTheory() bool { return true }
