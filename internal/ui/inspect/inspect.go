// Package inspect describes a recording in words, numbers and pictures.
package inspect

import (
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/internal/io/iqfile"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

// Version is that of a Report's JSON.
const Version = 1

const (
	spectrumBins = 1024
	// mostMarks is the number of frames beyond which a picture could not tell them apart.
	mostMarks = 200
)

// Inspector measures a recording as it streams past. AddSamples and AddFrames
// may be called from a goroutine each.
type Inspector struct {
	recording *iqfile.Recording
	rate      float64
	samples   int64
	meters    []*survey.Meter
	excerpts  []*survey.Excerpts

	frames  Frames
	carrier float64 // summed over the frames, as is clock
	clock   float64
	starts  []int64
}

// New prepares for a recording with the given sample rate, or 0 if that is unknown.
func New(recording *iqfile.Recording, rate float64) *Inspector {
	in := &Inspector{recording: recording, rate: rate}
	for _, peak := range recording.Peak() {
		in.meters = append(in.meters, survey.NewMeter(peak))
		// 16 MiB in all, whatever the number of antennas.
		in.excerpts = append(in.excerpts, survey.NewExcerpts(2*(256/max(2, recording.Antennas))))
	}
	return in
}

// AddSamples takes the next samples of each antenna.
func (in *Inspector) AddSamples(lanes [][]complex64) {
	in.samples += int64(len(lanes[0]))
	for antenna, lane := range lanes {
		in.meters[antenna].Add(lane)
		in.excerpts[antenna].Add(lane)
	}
}

// AddFrames takes the next frames that the receiver found.
func (in *Inspector) AddFrames(frames []stream.Frame) {
	for _, frame := range frames {
		if in.frames.Found++; in.frames.Found == 1 {
			in.frames.FirstSequence, in.frames.FirstSample = frame.Sequence, frame.Start
		}
		if in.starts = append(in.starts, frame.Start); in.frames.Found > mostMarks {
			in.starts = in.starts[:0]
		}
		in.frames.LastSequence = frame.Sequence
		in.carrier, in.clock = in.carrier+frame.CarrierOffset, in.clock+frame.ClockOffsetPPM
	}
}

// Report is all that is known of a recording. Powers are in dB relative to a
// full scale of ±1, and nil where they are zero.
type Report struct {
	Version     int          `json:"version"`
	Files       []string     `json:"files"`
	Container   string       `json:"container"`
	Compression string       `json:"compression,omitempty"`
	Format      string       `json:"format"`
	Description string       `json:"description,omitempty"`
	Samples     int64        `json:"samples"` // of each antenna
	SampleRate  float64      `json:"sample_rate,omitempty"`
	Seconds     float64      `json:"seconds,omitempty"`
	Frequency   float64      `json:"frequency,omitempty"`
	Gaps        int          `json:"gaps"`
	Waveform    sigmf.Object `json:"waveform,omitempty"`
	Antennas    []Antenna    `json:"antennas"`
	Frames
	// SHA512 is "matches" or "differs", or empty if it was not checked.
	SHA512      string   `json:"sha512,omitempty"`
	Interrupted bool     `json:"interrupted,omitempty"`
	Notes       []string `json:"notes,omitempty"`

	antennasAssumed, antennasFound bool
	frameStarts                    []int64
}

// Antenna is the part of a Report on one antenna.
type Antenna struct {
	Power *float64   `json:"power_dbfs"`
	Peak  *float64   `json:"peak_dbfs"`
	DC    *float64   `json:"dc_dbfs"`
	Mean  [2]float64 `json:"mean"` // of I and Q
	// Clipped is the fraction of samples whose I or Q is at full scale. It is
	// nil for floats that go beyond it, which it has therefore not clipped.
	Clipped *float64 `json:"clipped"`

	spectrum, envelope []float64
}

// Frames sums up the frames found. The rest is 0 if none was.
type Frames struct {
	Found          int64   `json:"frames_found"`
	FirstSequence  int64   `json:"first_frame"`
	LastSequence   int64   `json:"last_frame"`
	FirstSample    int64   `json:"first_frame_sample"`
	CarrierOffset  float64 `json:"carrier_offset_hz"`
	ClockOffsetPPM float64 `json:"clock_offset_ppm"`
}

// Report is called once the stream has ended.
func (in *Inspector) Report(symbolRate float64) *Report {
	rec := in.recording
	r := &Report{
		Version: Version, Files: distinct(rec.Files), Container: string(rec.Container), Format: rec.Type.String(),
		Description: rec.Description, Samples: in.samples, SampleRate: in.rate, Frequency: rec.Frequency,
		Gaps: len(rec.Gaps), Waveform: rec.Waveform, Frames: in.frames, antennasAssumed: rec.AntennasAssumed, antennasFound: rec.AntennasFound, Compression: rec.Compression,
		frameStarts: in.starts,
	}
	if in.rate > 0 {
		r.Seconds = float64(in.samples) / in.rate
	}
	if found := float64(r.Found); found > 0 {
		r.CarrierOffset, r.ClockOffsetPPM = in.carrier/found*symbolRate, in.clock/found
	}
	for antenna, meter := range in.meters {
		l := meter.Levels()
		i, q := real(l.Mean), imag(l.Mean)
		a := Antenna{Power: decibels(l.Power), Peak: decibels(l.Peak), DC: decibels(i*i + q*q), Mean: [2]float64{i, q}}
		if !l.Unscaled {
			a.Clipped = &l.FullScale
		}
		a.spectrum = in.excerpts[antenna].Spectrum(spectrumBins)
		a.envelope, _ = meter.Envelope()
		r.Antennas = append(r.Antennas, a)
	}
	return r
}

func decibels(power float64) *float64 {
	if power == 0 {
		return nil
	}
	return new(math.Round(100*survey.Decibels(power)) / 100)
}

// distinct names an archive once, however many of its entries were read.
func distinct(files []string) (once []string) {
	seen := map[string]bool{}
	for _, file := range files {
		if !seen[file] {
			seen[file], once = true, append(once, file)
		}
	}
	return once
}
