package iq

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/alphabet"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/phy/fec"
)

// numberKeys are the global keys of SigMF's smflow extension that hold one
// number. Each is named after the flowgraph variable that it sets, and a
// recording can set no other, such as the name of an output.
var numberKeys = []string{
	"nt", "m", "active", "first_level", "seed", "frames", "frame_bits", "training", "gap", "sps", "rolloff", "span", "symbol_rate",
}

// waveform is what a recording's metadata says of its signal.
type waveform struct {
	keys sigmf.Object
	vars map[string]string // that the recording sets, as TOML values
	err  error             // of the first key that is wrong
}

// get reads a key, if it is there and valid accepts it.
func get[T any](w *waveform, key, wanted string, valid func(T) bool) (value T, ok bool) {
	text, ok := w.keys[key]
	if ok && (json.Unmarshal(text, &value) != nil || valid != nil && !valid(value)) {
		w.err = cmp.Or(w.err, fmt.Errorf("smflow:%s in its metadata is %.40s; it should be %s", key, text, wanted))
		return *new(T), false
	}
	return value, ok
}

func setList[T any](w *waveform, key, wanted string, valid func([]T) bool) {
	if list, _ := get(w, key, wanted, valid); len(list) > 0 {
		text, _ := json.Marshal(list) // which has just been JSON
		w.vars[key] = string(text)
	}
}

func parseWaveform(keys sigmf.Object) *waveform {
	w := &waveform{keys: keys, vars: map[string]string{}}
	for _, key := range numberKeys {
		if number, _ := get[json.Number](w, key, "a number", nil); number != "" {
			w.vars[key] = number.String()
		}
	}
	setList[float64](w, "levels", "an array of numbers", nil)
	setList(w, "points", `an array of texts such as "0.5-1i"`, func(points []string) bool {
		_, err := parseComplex(points)
		return err == nil
	})
	if name, ok := get(w, "modulation", `"pam", "qam" or "psk"`, func(name string) bool { return slices.Contains([]string{"pam", "qam", "psk"}, name) }); ok {
		w.vars["modulation"] = name
	}
	// A recording may not choose a file, as either of these could name.
	if name, ok := get(w, "codebook", "a scheme's name, or a table written out", func(name string) bool { return alphabet.Spec{Codebook: name}.File() == "" }); ok {
		w.vars["codebook"] = name
	}
	var code string
	if json.Unmarshal(keys["code"], &code) == nil && slices.Contains(fec.Names(), code) {
		w.vars["code"] = code
	}
	return w
}

func parseComplex(texts []string) (values []complex128, err error) {
	for _, text := range texts {
		z, err := strconv.ParseComplex(text, 128)
		if err != nil {
			return nil, err
		}
		values = append(values, z)
	}
	return values, nil
}

// attach returns f with what no variable can carry: the data's origin, changes, a user's code and a user's frame.
func (w *waveform) attach(f graph.Format) (graph.Format, error) {
	if seeded, stated := get[bool](w, "seeded", "true or false", nil); stated && !seeded {
		f = graph.WithAttr(f, stream.Unseeded{})
	} else if seed, stated := w.whole("seed"); stated {
		frames, _ := w.whole("frames")
		f = graph.WithAttr(f, stream.Seeded{Seed: seed, Frames: frames})
	}
	if changes := w.changes(); changes != nil {
		f = graph.WithAttr(f, changes)
	}
	if text, ok := get[string](w, "alist", "the text of an alist file", nil); ok {
		f = graph.WithAttr(f, stream.Alist{Name: "the recording's alist", Text: text})
		if _, err := codes.Carried(f); err != nil {
			return f, fmt.Errorf("smflow:alist in its metadata: %w", err)
		}
	}
	if rows, ok := get[[]string](w, "known", "an array of texts, each a row of the frame", nil); ok {
		layout, err := parseLayout(rows)
		if err != nil {
			return f, fmt.Errorf("smflow:known in its metadata %w", err)
		}
		f = graph.WithAttr(f, layout)
		if gap, stated := w.whole("gap"); stated && gap >= 0 {
			f = graph.WithAttr(f, stream.Schedule{Period: layout.Len() + int(min(gap, math.MaxInt32))})
		}
	}
	return f, w.err
}

// whole reads a whole number, which other programs may write as 12.0 or 1e3.
func (w *waveform) whole(key string) (int64, bool) {
	if n, err := strconv.ParseInt(w.vars[key], 10, 64); err == nil {
		return n, true
	}
	x, err := strconv.ParseFloat(w.vars[key], 64)
	return int64(x), err == nil && x == float64(int64(x))
}

func parseLayout(rows []string) (stream.Layout, error) {
	const mostValues = 1 << 25
	first := slices.IndexFunc(rows, func(row string) bool { return !strings.HasPrefix(row, payloadRows) })
	nt := len(strings.Fields(append(rows, "")[max(first, 0)]))
	var values []complex128
	for i, text := range rows {
		row, err := parseComplex(strings.Fields(text))
		if count, isPayload := strings.CutPrefix(text, payloadRows); isPayload && first >= 0 {
			if n, _ := strconv.Atoi(count); n > 0 && n < (mostValues-len(values))/max(nt, 1) {
				values = append(values, slices.Repeat([]complex128{cmplx.NaN()}, n*nt)...)
				continue
			}
		}
		if err != nil || len(row) != nt || nt == 0 {
			return stream.Layout{}, fmt.Errorf(`has %.40q in entry %d; each should be a number for every antenna, such as "1 0.5-1i", or "%s100"`, text, i, payloadRows)
		}
		values = append(values, row...)
	}
	if !slices.ContainsFunc(values, cmplx.IsNaN) {
		return stream.Layout{}, fmt.Errorf(`has no payload; add an entry such as "%s100"`, payloadRows)
	}
	return stream.NewLayout(values, nt, 1, 0)
}

func (w *waveform) changes() (changes stream.PastChanges) {
	if json.Unmarshal(w.keys["changes"], &changes) != nil {
		return nil
	}
	return changes
}

// notes are what the user should know of the recording. Each follows its name.
func (w *waveform) notes() (notes []string) {
	if w.vars["sps"] == "1" {
		notes = append(notes, "holds one sample a symbol, as before the pulse shaper or after sync, so a receiver cannot search it; record the waveform, or use --save and rx_symbols")
	}
	if changes := w.changes(); len(changes) > 0 {
		notes = append(notes, fmt.Sprintf("was made while settings changed, first %.60q at %g s; smflow:changes in its metadata lists every change",
			changes[0].Name+"="+changes[0].Value, changes[0].Time))
	}
	return notes
}
