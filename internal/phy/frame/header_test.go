package frame

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/phy/sm"
)

func TestCRCHasThePublishedCheckValue(t *testing.T) {
	require.EqualValues(t, 0x21cf02, crc24([]byte("123456789")))
}

func evidenceFor(h Header) *[HeaderBits]float64 {
	head := NewHead()
	head.SetHeader(h)
	var evidence [HeaderBits]float64
	for i := range evidence {
		if evidence[i] = -1; head[0][PreambleLength+i] {
			evidence[i] = 1
		}
	}
	return &evidence
}

func TestDecodeMendsDoubtfulChipsAndRefusesConfidentErrors(t *testing.T) {
	want := Header{Version: 9, NT: 64, M: 1, PayloadBits: 65536, Digest: 63, Sequence: SequenceSpan - 1}
	for i := range HeaderBits {
		evidence := evidenceFor(want)
		for _, chip := range []int{i, (i + 7) % HeaderBits, (i + 50) % HeaderBits} {
			evidence[chip] *= -0.3
		}
		got, ok := Decode(evidence)
		require.True(t, ok)
		require.Equal(t, want, got)

		evidence[i] *= 10
		_, ok = Decode(evidence)
		require.False(t, ok)
	}
}

func TestMismatchNamesTheCure(t *testing.T) {
	layout := Layout{NT: 2, Levels: sm.Levels(4, 1), PayloadBits: 4000, Training: 40}
	want := layout.Header(0)
	require.Empty(t, layout.Header(5).Mismatch(want))
	require.Contains(t, Header{Version: 2}.Mismatch(want), "format version 2")
	other := Layout{NT: 4, Levels: sm.Levels(8, 1), PayloadBits: 100, Training: 40}
	require.Contains(t, other.Header(0).Mismatch(want), "--set nt=4 --set m=8 --set frame_bits=100")
	for _, first := range []float64{0, 0.5, 1.5, 2, 3} {
		layout.Levels = sm.Levels(4, first)
		require.Contains(t, layout.Header(0).Mismatch(want), "other levels")
	}
}
