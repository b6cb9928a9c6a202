package iqfile

import (
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

// countAntennas works out how many antennas a raw track interleaves, or returns 0.
func (t *track) countAntennas() (antennas int, err error) {
	if !t.typ.Complex {
		return 0, nil
	}
	err = t.examine(func(stretches [][]complex64) bool {
		antennas = survey.Interleaved(stretches)
		return antennas > 0
	})
	if err != nil || antennas > 1 {
		return antennas, err
	}
	// The strongest stretches may all be bursts of interference, which reach the antennas
	// together and so look like one. The weaker half then shows the signal.
	const places = 4 * survey.Stretches
	all, err := t.strongest(places, places)
	for weaker := range slices.Chunk(all[len(all)/2:], survey.Stretches) {
		if found := survey.Interleaved(weaker); found > 1 {
			return found, nil
		}
	}
	return antennas, err
}

// examine shows the strongest stretches to judge. A signal may fill little of a
// recording, so if judge cannot tell, a second try looks in many more places.
func (t *track) examine(judge func(stretches [][]complex64) (told bool)) error {
	for _, places := range []int64{survey.Stretches, 64 * survey.Stretches} {
		if stretches, err := t.strongest(places, survey.Stretches); err != nil || judge(stretches) {
			return err
		}
	}
	return nil
}

// strongest reads stretches at evenly spaced places, and keeps so many of most power, strongest first.
func (t *track) strongest(places int64, keep int) ([][]complex64, error) {
	r, err := t.data.Open()
	if err != nil {
		return nil, blob.ReadError(t.name, err)
	}
	defer func() { _ = r.Close() }()
	type stretch struct {
		samples []complex64
		energy  float64
	}
	var kept []stretch
	size := int64(t.typ.Size())
	raw, step := make([]byte, survey.StretchLength*size), int64(survey.StretchLength)
	if !t.data.Sequential() {
		step = max(step, t.data.Size/size/places)
	}
	for place := range places {
		n, err := r.ReadAt(raw, place*step*size)
		if err != nil && !isEnd(err) {
			return nil, blob.ReadError(t.name, err)
		} else if n < len(raw) && place > 0 {
			break
		}
		next := stretch{samples: make([]complex64, int64(n)/size)}
		values := dsp.Floats(next.samples)
		if t.typ.Decode(values, raw); !dsp.AllFinite(values) {
			continue
		}
		for _, x := range values {
			next.energy += float64(x) * float64(x)
		}
		at := slices.IndexFunc(kept, func(s stretch) bool { return s.energy < next.energy })
		if at < 0 {
			at = len(kept)
		}
		kept = slices.Insert(kept, at, next)[:min(len(kept)+1, keep)]
	}
	var stretches [][]complex64
	for _, s := range kept {
		stretches = append(stretches, s.samples)
	}
	return stretches, nil
}
