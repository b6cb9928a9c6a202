package rx

// UsesPhase tells a block that chooses precoders which distances count.
func (*EDML) UsesPhase() bool { return false }

// UsesPhase tells a block that chooses precoders which distances count.
func (*EDMLExact) UsesPhase() bool { return false }

// UsesPhase tells a block that chooses precoders which distances count.
func (*Coherent) UsesPhase() bool { return true }
