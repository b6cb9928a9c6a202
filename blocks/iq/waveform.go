package iq

import (
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/alphabet"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

// mostSPS is the matched filter's limit.
const mostSPS = 64

// ResampledPulse is the attribute of a waveform whose rate was changed. It gives the
// pulse as it was before, which is what a receiver has to resample the stream to.
type ResampledPulse struct {
	Pulse      stream.Pulse
	SymbolRate float64
}

// waveformOf returns the keys of SigMF's smflow extension: what a receiver has to
// know of a stream, as far as its attributes say.
func waveformOf(f graph.Format) sigmf.Object {
	w := linkOf(f)
	setPulse(w, f)
	return w
}

// linkOf is waveformOf without the pulse.
func linkOf(f graph.Format) sigmf.Object {
	w := sigmf.Object{}
	if source, ok := graph.Attr[*Recording](f); ok {
		maps.Copy(w, source.Metadata)
	}
	if a, ok := stream.AnyAlphabetOf(f); ok {
		setAlphabet(w, a)
	}
	setData(w, f)
	setFrame(w, f)
	return w
}

// setAlphabet stores the variables that make an alphabet. It leaves out those
// that PAM from one antenna does not need.
func setAlphabet(w sigmf.Object, a stream.Alphabet) {
	for _, key := range alphabet.Variables {
		delete(w, key)
	}
	spec, ok := alphabet.SpecOf(a)
	if !ok {
		// No variable gives these patterns, but a table of the same words does.
		if table, err := stream.NewCodebook(slices.Concat(a.Table()...), 1, a.NT); err == nil {
			spec, _ = alphabet.SpecOf(table)
		}
	}
	sigmf.Set(w, "nt", spec.NT)
	if spec.Codebook != "" {
		sigmf.Set(w, "codebook", spec.Codebook)
	}
	if spec.HasTable() {
		return
	}
	sigmf.Set(w, "m", spec.M)
	if spec.Active > 1 {
		sigmf.Set(w, "active", spec.Active)
	}
	switch {
	case spec.Points != nil:
		sigmf.Set(w, "points", spelt(spec.Points, 128))
	case spec.Modulation != "pam":
		sigmf.Set(w, "modulation", spec.Modulation)
	case spec.Levels != nil:
		sigmf.Set(w, "levels", spec.Levels)
	default:
		sigmf.Set(w, "first_level", spec.FirstLevel)
	}
}

// spelt writes complex numbers of so many bits as texts, since JSON has none.
func spelt[T complex64 | complex128](values []T, bits int) (texts []string) {
	for _, z := range values {
		texts = append(texts, strings.Trim(strconv.FormatComplex(complex128(z), 'g', -1, bits), "()"))
	}
	return texts
}

func setData(w sigmf.Object, f graph.Format) {
	// A frame's header has room only for the digest of a user's own matrix, so the recording carries all of it.
	if coding, encoded := graph.Attr[stream.Coding](f); encoded {
		sigmf.Set(w, "code", coding.Name)
		if alist, own := graph.Attr[stream.Alist](f); own {
			sigmf.Set(w, "code", filepath.Base(alist.Name))
			sigmf.Set(w, "alist", alist.Text)
		} else {
			delete(w, "alist")
		}
	}
	if _, unseeded := graph.Attr[stream.Unseeded](f); unseeded {
		delete(w, "seed")
		sigmf.Set(w, "seeded", false)
	} else if seeded, ok := graph.Attr[stream.Seeded](f); ok {
		sigmf.Set(w, "seed", seeded.Seed)
		sigmf.Set(w, "frames", seeded.Frames)
	}
}

// payloadRows starts the entry of smflow:known that stands for a run of payload.
const payloadRows = "payload "

func setFrame(w sigmf.Object, f graph.Format) {
	if packets, ok := graph.Attr[stream.Packets](f); ok {
		sigmf.Set(w, "frame_bits", packets.Bits)
	}
	layout, _ := graph.Attr[stream.Layout](f)
	if layout.Len() == 0 || layout.HasHeader() {
		if framing, ok := graph.Attr[stream.Framing](f); ok {
			sigmf.Set(w, "training", framing.Training)
		}
		return
	}
	var rows []string
	payload := 0
	for k, role := range layout.Roles {
		if role != stream.RolePayload {
			var row []complex64
			for _, antenna := range layout.Symbols {
				row = append(row, antenna[k])
			}
			rows = append(rows, strings.ReplaceAll(strings.Join(spelt(row, 64), " "), "+0i", ""))
		} else if payload++; k+1 == layout.Len() || layout.Roles[k+1] != stream.RolePayload {
			rows, payload = append(rows, payloadRows+strconv.Itoa(payload)), 0
		}
	}
	sigmf.Set(w, "known", rows)
	delete(w, "training")
	if schedule, ok := graph.Attr[stream.Schedule](f); ok {
		sigmf.Set(w, "gap", schedule.Period-layout.Len())
	}
}

func setPulse(w sigmf.Object, f graph.Format) {
	earlier, resampled := graph.Attr[ResampledPulse](f)
	now, shaped := graph.Attr[stream.Pulse](f)
	if shaped && (!resampled || now.SPS >= 2 && now.SPS <= mostSPS) {
		earlier = ResampledPulse{now, f.Rate / float64(now.SPS)}
	}
	// Frames have no pulse before the pulse shaper and after sync.
	if _, framed := graph.Attr[stream.Framing](f); framed && !shaped && (!resampled || f.Rate == 0 || sameRate(f.Rate, earlier.SymbolRate)) {
		delete(w, "rolloff")
		delete(w, "span")
		earlier = ResampledPulse{stream.Pulse{SPS: 1}, f.Rate}
	}
	if earlier.Pulse.SPS == 0 {
		return
	}
	sigmf.Set(w, "sps", earlier.Pulse.SPS)
	if earlier.SymbolRate > 0 {
		sigmf.Set(w, "symbol_rate", earlier.SymbolRate)
	}
	// A radio knows its samples per symbol, but not the sender's pulse.
	if earlier.Pulse.Span > 0 {
		sigmf.Set(w, "rolloff", earlier.Pulse.Rolloff)
		sigmf.Set(w, "span", earlier.Pulse.Span)
	}
}

// withChanges returns w with the changes up to some time, after any that it has from an earlier run.
func withChanges(w sigmf.Object, changes []graph.Change, seconds float64) sigmf.Object {
	var stored stream.PastChanges
	_ = json.Unmarshal(w["changes"], &stored) // what is no list of changes is replaced by one
	stored = stored.And(slices.DeleteFunc(changes, func(c graph.Change) bool { return c.Time >= seconds }))
	if w = maps.Clone(w); len(stored) > 0 {
		sigmf.Set(w, "changes", stored)
	}
	return w
}
