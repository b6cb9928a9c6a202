package frame

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/phy/sm"
)

func TestCRCHasThePublishedCheckValue(t *testing.T) {
	require.EqualValues(t, 0x21cf02, crc24([]byte("123456789")))
}

// evidenceFor returns the first copy of the header and of its extension, as ±1.
func evidenceFor(h Header) (header, extension []float32) {
	head := NewHead()
	head.SetHeader(h)
	signs := func(chips []bool) (evidence []float32) {
		for _, on := range chips {
			evidence = append(evidence, map[bool]float32{true: 1, false: -1}[on])
		}
		return evidence
	}
	return signs(head[0][PreambleLength:][:HeaderBits]), signs(head[0][HeadLength:][:h.Extension()/2])
}

func TestDecodeMendsDoubtfulChipsAndRefusesConfidentErrors(t *testing.T) {
	want := Header{Version: 1, NT: 64, M: 1, Modulation: "pam", Active: 1, PayloadBits: 65536, Digest: 63, Sequence: SequenceSpan - 1}
	for i := range HeaderBits {
		evidence, _ := evidenceFor(want)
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

func TestFaintExtensionIsThePreviousOneOnlyIfItLooksLikeIt(t *testing.T) {
	want := Header{Version: 2, NT: 63, M: 256, Modulation: "psk", Active: 62, PayloadBits: 1, Digest: 511, Code: 0xfffe, Sequence: 7}
	header, extension := evidenceFor(want)
	first, ok := Decode(header)
	require.True(t, ok)
	got, ok := first.Extend(extension, Header{})
	require.True(t, ok)
	require.Equal(t, want, got)

	for chip := range doubtfulBits + 1 {
		extension[7*chip] *= -0.2
	}
	got, ok = first.Extend(extension, want)
	require.True(t, ok)
	require.Equal(t, want, got)
	other := want
	other.Code = 3
	for _, previous := range []Header{{}, other} {
		_, ok = first.Extend(extension, previous)
		require.False(t, ok)
	}
}

func TestMismatchNamesTheCure(t *testing.T) {
	layout := func(nt, active int, points []complex128, bits int) *Layout {
		l := NewLayout(sm.Alphabet{NT: nt, Points: points, Patterns: sm.Patterns(nt, active)}, bits, 40)
		return &l
	}
	pam := func(m int, first float64) []complex128 { return sm.RealPoints(sm.Levels(m, first)) }
	own := sm.NormalisePoints([]complex128{1, 2i, -3, 1 + 1i})
	stock, qam := layout(2, 1, pam(4, 1), 4000), layout(2, 1, sm.QAM(4), 4000)
	require.Equal(t, []int{1, 2, 2}, []int{stock.Header(0, 0).Version, stock.Header(0, 5).Version, qam.Header(0, 0).Version})
	require.Empty(t, stock.Mismatch(stock.Header(5, 0))+stock.Mismatch(stock.Header(5, 9))+qam.Mismatch(qam.Header(5, 9)))
	require.Contains(t, stock.Mismatch(Header{Version: 3}), "format version 3")
	for _, c := range []struct {
		receiver, sender *Layout
		cure             string
	}{
		{stock, layout(4, 1, pam(8, 1), 100), "try --set nt=4 --set m=8 --set frame_bits=100"},
		{stock, layout(5, 2, sm.PSK(8), 4000), "try --set modulation=psk --set nt=5 --set active=2 --set m=8"},
		{qam, stock, "try --set modulation=pam"},
		{stock, layout(2, 1, own, 4000), "4 points of the user's own"},
		{layout(2, 1, own, 4000), qam, "--set modulation=qam --set points=[]"},
		{layout(2, 1, own, 4000), layout(2, 1, sm.NormalisePoints([]complex128{1, 2i, -3, 1 - 1i}), 4000), "other points"},
		{stock, layout(2, 1, pam(4, 0), 4000), "other levels"},
		{stock, layout(2, 1, pam(4, 1.5), 4000), "other levels"},
	} {
		for _, code := range []int{0, 1} {
			require.Contains(t, c.receiver.Mismatch(c.sender.Header(0, code)), c.cure)
		}
	}
}
