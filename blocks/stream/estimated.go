package stream

// Estimated is the attribute of observations whose gains were estimated, frame by
// frame. The stock detectors then predict each frame's error rate.
type Estimated struct {
	// GainError is the variance of a gain's error, over that of the noise.
	GainError float64
	// CarrierFollowed says that the estimator has followed the phase through each
	// payload, so that a coherent detector need not.
	CarrierFollowed bool
}

// TagPredicted stands beside [TagFrame] after a detector. Its value is the symbol
// error rate that the frame's estimated gains and noise would cause by themselves.
const TagPredicted = "predicted_ser"
