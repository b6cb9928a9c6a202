package rx_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/blocks/rx"
)

func TestSyncReportHasNoNegativeZero(t *testing.T) {
	assert.Equal(t, "1 frame, carrier offset 0 Hz, clock offset 0.0 ppm",
		rx.SyncReport{Frames: 1, CarrierOffsetHz: -0.2, ClockOffsetPPM: -0.04}.String())
	assert.Equal(t, "2 frames, carrier offset -1 Hz, clock offset -0.1 ppm",
		rx.SyncReport{Frames: 2, CarrierOffsetHz: -0.7, ClockOffsetPPM: -0.06}.String())
}
