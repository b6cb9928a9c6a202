package channel

// Steerable is a channel whose fades a sweep can choose, which importance
// sampling needs. Each fade must be a function of a few independent N(0, 1)
// numbers, its normals. The stock channels are steerable, and so is any block of
// your own that has these methods.
type Steerable interface {
	// FadeSize returns, once the graph is checked, the size of a fade's matrix and
	// the number of its normals. The error says why fades cannot be chosen.
	FadeSize() (nr, nt, normals int, err error)
	// NewShaper returns a function, for one goroutine, that turns the normals of
	// some fades into their matrices, row by row. These only guide the sweep, so
	// they may leave out echoes and errors of estimation.
	NewShaper() func(gains []complex64, normals []float32)
	// UseFades gives the normals of the run's fades in turn: on waveforms, those of
	// each frame. Past the end the last fade repeats. It is called before Setup.
	UseFades(normals []float32)
}
