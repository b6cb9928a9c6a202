package frame

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/phy/sm"
)

const (
	// NewestVersion is the highest format version that can be read.
	NewestVersion = 2
	// HeaderBits is the header's length with its CRC.
	HeaderBits = 80
	// ExtensionBits is that of the extension, which only version 2 has.
	ExtensionBits = 48
	// SequenceSpan is where sequence numbers wrap around.
	SequenceSpan = 1 << 24
	// codebookActive stands for a codebook in [Header.Active], and M then counts its words.
	codebookActive = 127
)

// modulations holds the values of [Header.Modulation], in the order of their numbers.
var modulations = []string{"pam", "qam", "psk", ""}

// Header is what a frame says of itself.
type Header struct {
	Version int
	NT, M   int
	// Modulation is empty for a user's own points, and Active 0 for own patterns.
	Modulation  string
	Active      int
	PayloadBits int
	// Digest stands for the alphabet and the training length.
	Digest   int
	Code     int
	Sequence int
}

// Extension returns how many symbols the header's extension takes.
func (h Header) Extension() int {
	if h.Version == 2 {
		return ExtensionLength
	}
	return 0
}

// Header returns the header of the frame with the given number and code, in the
// oldest version that can hold it.
func (l *Layout) Header(sequence int64, code int) Header {
	h := l.version1
	if h.Version == 0 || code != 0 {
		h = l.version2
	}
	h.Sequence, h.Code = int(sequence%SequenceSpan), code
	return h
}

func (l *Layout) describe() (version1, version2 Header) {
	h := Header{
		NT: l.NT, M: len(l.Points), Modulation: strings.ToLower(sm.Kind(l.Points)), Active: sm.Active(l.Alphabet), PayloadBits: l.PayloadBits,
	}
	if l.Codebook != nil {
		h.M, h.Modulation, h.Active = l.Size(), "", codebookActive
	}
	amplitude := func(x float64) int { return int(math.Round(1024 * x)) }
	if levels, ok := l.Levels(); ok {
		described := []int{len(l.Training)}
		for _, level := range levels {
			described = append(described, amplitude(level))
		}
		version1 = h
		version1.Version, version1.Digest = 1, digest(described)%64
	}
	described := []int{len(l.Training)}
	for _, p := range l.values() {
		described = append(described, amplitude(real(p)), amplitude(imag(p)))
	}
	h.Version, h.Digest = 2, digest(append(described, slices.Concat(l.Patterns...)...))%512
	return version1, h
}

func digest(values []int) int {
	var data []byte
	for _, v := range values {
		data = binary.BigEndian.AppendUint16(data, uint16(v))
	}
	return int(crc24(data))
}

func (h Header) encode() (header, extension codeword) {
	size := uint64(h.NT - 1)
	if h.Version == 1 {
		size = log2(h.NT)<<3 | log2(h.M)
	}
	header = headerProtection.encode(uint64(h.Version)<<52 | size<<46 |
		uint64(h.Digest%64)<<40 | uint64(h.PayloadBits-1)<<24 | uint64(h.Sequence))
	if h.Extension() > 0 {
		extension = extensionProtection.encode(uint64(slices.Index(modulations, h.Modulation))<<30 | log2(h.M)<<26 |
			uint64(h.Active)<<19 | uint64(h.Digest/64)<<16 | uint64(h.Code))
	}
	return header, extension
}

func log2(n int) uint64 { return uint64(bits.TrailingZeros(uint(n))) }

// Decode finds a header from evidence about each chip of its first copy,
// positive for on. One with an extension is complete only after [Header.Extend].
func Decode(evidence []float32) (Header, bool) {
	fields, ok := headerProtection.decode(evidence)
	h := Header{
		Version: int(fields >> 52), NT: int(fields>>46&63) + 1, Digest: int(fields >> 40 & 63),
		PayloadBits: int(fields>>24&0xffff) + 1, Sequence: int(fields % SequenceSpan),
	}
	if h.Version == 1 {
		h.NT, h.M, h.Modulation, h.Active = 1<<(fields>>49&7), 1<<(fields>>46&7), "pam", 1
	}
	return h, ok
}

// Extend completes h from evidence about the chips of its extension. That seldom
// changes, so one that is too faint to decode is taken to be the previous
// frame's if it looks like it.
func (h Header) Extend(evidence []float32, previous Header) (Header, bool) {
	fields, ok := extensionProtection.decode(evidence)
	if !ok && previous.Extension() > 0 {
		_, chips := previous.encode()
		if ok = resembles(evidence, chips); ok {
			fields, _ = extensionProtection.check(chips)
		}
	}
	h.Modulation, h.M, h.Active = modulations[fields>>30], 1<<(fields>>26&15), int(fields>>19&127)
	h.Digest, h.Code = h.Digest+int(fields>>16&7)*64, int(fields&0xffff)
	return h, ok
}

// resembles reports whether nineteen twentieths of the evidence is for the chips.
func resembles(evidence []float32, chips codeword) bool {
	var against, all float32
	for i, e := range evidence {
		if all += max(e, -e); (e > 0) != (chips[i/8]>>(7-i%8)&1 == 1) {
			against += max(e, -e)
		}
	}
	return against < all/20
}

// Mismatch tells a user whose receiver has this layout what to do about frames
// with the header h. It is empty if they fit.
func (l *Layout) Mismatch(h Header) string {
	want := l.version2
	switch {
	case h.Version < 1 || h.Version > NewestVersion:
		return fmt.Sprintf("they have format version %d and this smflow reads versions 1 to %d; install a newer smflow", h.Version, NewestVersion)
	case h.Version == 1 && l.version1.Version == 1:
		want = l.version1
	}
	if want.Sequence, want.Code = h.Sequence, h.Code; h == want {
		return ""
	}
	switch {
	case h.Active == codebookActive && (want.Active != h.Active || want.M != h.M || want.NT != h.NT || want.PayloadBits == h.PayloadBits):
		return fmt.Sprintf("they were sent with a codebook of %d words on %d antennas; set codebook and training as the transmitter did", h.M, h.NT)
	case h.Active == codebookActive:
		return fmt.Sprintf("they were sent with other settings; try --set frame_bits=%d", h.PayloadBits)
	case want.Active == codebookActive:
		return "they were sent without a codebook; leave codebook out"
	}
	var settings []string
	if h.Modulation != want.Modulation && h.Modulation != "" {
		settings = append(settings, "--set modulation="+h.Modulation)
		if want.Modulation == "" {
			settings = append(settings, "--set points=[]")
		}
	}
	for _, s := range []struct {
		name      string
		got, want int
	}{{"nt", h.NT, want.NT}, {"active", h.Active, want.Active}, {"m", h.M, want.M}, {"frame_bits", h.PayloadBits, want.PayloadBits}} {
		if s.got != s.want && s.got > 0 {
			settings = append(settings, fmt.Sprintf("--set %s=%d", s.name, s.got))
		}
	}
	switch {
	case h.Modulation == "" && (want.Modulation != "" || h.M != want.M):
		return fmt.Sprintf("they were sent with %d points of the user's own; set points as the transmitter did", h.M)
	case h.Active == 0 && want.Active != 0:
		return "they were sent on patterns of antennas of the user's own, which the sync block cannot be set to"
	case settings != nil:
		return "they were sent with other settings; try " + strings.Join(settings, " ")
	case h.Modulation == "pam":
		return "they were sent with other levels or training; set first_level, levels and training as the transmitter did"
	}
	return "they were sent with other points or training; set points and training as the transmitter did"
}
