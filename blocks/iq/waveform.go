package iq

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/sm"
)

// waveformKeys are the global keys of SigMF's smflow extension that hold one
// number. Each is named after the flowgraph variable that it sets, and a
// recording can set no other, such as the name of an output.
var waveformKeys = []string{
	"nt", "m", "active", "first_level", "seed", "frames", "frame_bits", "training", "sps", "rolloff", "span", "symbol_rate",
}

// mostSPS is the matched filter's limit.
const mostSPS = 64

// earlierPulse is the attribute of a resampled waveform. It stands in for
// [stream.Pulse] where a receiver has to resample the stream again.
type earlierPulse struct {
	stream.Pulse
	symbolRate float64
}

// waveformOf returns what a receiver has to know of a stream, as far as its
// attributes say.
func waveformOf(f graph.Format) sigmf.Object {
	w := sigmf.Object{}
	if source, ok := graph.Attr[*recorded](f); ok {
		maps.Copy(w, source.Waveform)
	}
	if a, ok := stream.AlphabetOf(f); ok {
		setAlphabet(w, a)
	}
	_, encoded := graph.Attr[stream.Coding](f)
	if code, ok := graph.Attr[*fec.Code](f); ok && encoded {
		setCode(w, code)
	}
	if seeded, ok := graph.Attr[stream.Seeded](f); ok {
		sigmf.Set(w, "seed", seeded.Seed)
		sigmf.Set(w, "frames", seeded.Frames)
	}
	if packets, ok := graph.Attr[stream.Packets](f); ok {
		sigmf.Set(w, "frame_bits", packets.Bits)
	}
	if framing, ok := graph.Attr[stream.Framing](f); ok {
		sigmf.Set(w, "training", framing.Training)
	}
	pulse, _ := graph.Attr[earlierPulse](f)
	if whole, ok := graph.Attr[stream.Pulse](f); ok && (pulse.SPS == 0 || whole.SPS >= 2 && whole.SPS <= mostSPS) {
		pulse = earlierPulse{whole, f.Rate / float64(whole.SPS)}
	}
	if pulse.SPS > 0 {
		sigmf.Set(w, "sps", pulse.SPS)
		if pulse.symbolRate > 0 {
			sigmf.Set(w, "symbol_rate", pulse.symbolRate)
		}
		// A radio knows its samples per symbol, but not the sender's pulse.
		if pulse.Span > 0 {
			sigmf.Set(w, "rolloff", pulse.Rolloff)
			sigmf.Set(w, "span", pulse.Span)
		}
	}
	return w
}

// setAlphabet stores the mapper's parameters that make an alphabet. It leaves
// out those that PAM from one antenna does not need.
func setAlphabet(w sigmf.Object, a stream.Alphabet) {
	for _, key := range []string{"modulation", "active", "first_level", "levels", "points"} {
		delete(w, key)
	}
	sigmf.Set(w, "nt", a.NT)
	sigmf.Set(w, "m", len(a.Points))
	if active := sm.Active(a); active > 1 {
		sigmf.Set(w, "active", active)
	}
	levels, points := make([]float64, len(a.Points)), make([]string, len(a.Points))
	for i, point := range a.Points {
		levels[i], points[i] = real(point), strings.Trim(strconv.FormatComplex(point, 'g', -1, 128), "()")
	}
	switch first, even := firstLevel(levels); {
	case sm.Kind(a.Points) == "":
		sigmf.Set(w, "points", points)
	case sm.Kind(a.Points) != "PAM":
		sigmf.Set(w, "modulation", strings.ToLower(sm.Kind(a.Points)))
	case even:
		sigmf.Set(w, "first_level", first)
	default:
		sigmf.Set(w, "levels", levels)
	}
}

// firstLevel recovers the mapper's parameter from evenly spaced levels.
func firstLevel(levels []float64) (float64, bool) {
	if len(levels) < 2 {
		return 1, true
	}
	step := (levels[len(levels)-1] - levels[0]) / float64(len(levels)-1)
	for i, level := range levels {
		if math.Abs(level-levels[0]-float64(i)*step) > 1e-9*step {
			return 0, false
		}
	}
	return math.Round(1e9*levels[0]/step) / 1e9, true
}

// parseWaveform returns the variables that a recording sets, as TOML values.
func parseWaveform(w sigmf.Object) (map[string]string, error) {
	vars := map[string]string{}
	for _, key := range waveformKeys {
		var number json.Number
		if value, ok := w[key]; ok && json.Unmarshal(value, &number) != nil {
			return nil, fmt.Errorf("smflow:%s in its metadata is %.40s; it should be a number", key, value)
		}
		if number != "" {
			vars[key] = number.String()
		}
	}
	var levels []float64
	if value, ok := w["levels"]; ok && json.Unmarshal(value, &levels) != nil {
		return nil, fmt.Errorf("smflow:levels in its metadata is %.40s; it should be an array of numbers", value)
	}
	if text, err := json.Marshal(levels); err == nil && len(levels) > 0 {
		vars["levels"] = string(text)
	}
	var modulation string
	if value, ok := w["modulation"]; ok {
		if json.Unmarshal(value, &modulation) != nil || !slices.Contains([]string{"pam", "qam", "psk"}, modulation) {
			return nil, fmt.Errorf(`smflow:modulation in its metadata is %.40s; it should be "pam", "qam" or "psk"`, value)
		}
		vars["modulation"] = modulation
	}
	var code string
	// Any other name would be that of a file, which a recording may not choose.
	if json.Unmarshal(w["code"], &code) == nil && slices.Contains(fec.Names(), code) {
		vars["code"] = code
	}
	var points []string
	notANumber := func(text string) bool {
		_, err := strconv.ParseComplex(text, 128)
		return err != nil
	}
	if value, ok := w["points"]; ok && (json.Unmarshal(value, &points) != nil || slices.ContainsFunc(points, notANumber)) {
		return nil, fmt.Errorf(`smflow:points in its metadata is %.40s; it should be an array of texts such as "0.5-1i"`, value)
	}
	if text, err := json.Marshal(points); err == nil && len(points) > 0 {
		vars["points"] = string(text)
	}
	return vars, nil
}
