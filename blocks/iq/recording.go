package iq

import (
	"encoding/json"
	"errors"
	"sync"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/iqfile"
	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

// Recording describes where a stream's samples came from, and keeps excerpts of
// them. A source puts a *Recording on its output as an attribute, and diagnosis and
// annotator read it. A source of your own gets one from [NewRecording].
type Recording struct {
	// Files lists the files that were read. Metadata holds the global keys of SigMF's
	// smflow extension, without their prefix. Neither may be changed.
	Files    []string
	Metadata map[string]json.RawMessage
	// SampleRate is as the user or the file gave it, or 0 if neither did.
	SampleRate float64

	file *iqfile.Recording
	// resampledFrom is SampleRate, unless that is too low to be believed.
	resampledFrom float64

	mu       sync.Mutex // guards what has been read so far:
	samples  int64
	excerpts []*survey.Excerpts // of the first few antennas
}

// NewRecording describes samples that lie in no file that smflow can name.
// Call [Recording.Add] with each chunk that is sent.
func NewRecording(antennas int, sampleRate float64) (*Recording, error) {
	pipe, err := iqfile.Describe([]string{iqfile.Stdio}, iqfile.Options{Antennas: antennas})
	if err != nil {
		return nil, err
	}
	pipe.AntennasAssumed = false
	r := recordingOf(pipe)
	r.Files, r.SampleRate, r.resampledFrom = nil, sampleRate, sampleRate
	return r, nil
}

func recordingOf(file *iqfile.Recording) *Recording {
	return &Recording{Files: file.Files, Metadata: file.Waveform, file: file}
}

// Add takes account of the next samples, with a lane for each antenna.
func (r *Recording) Add(lanes [][]complex64) { r.note(len(lanes[0]), lanes) }

// keptExcerpts is the number of excerpts of an antenna.
const keptExcerpts = 32

// note counts samples that were sent, and keeps excerpts of any lanes.
func (r *Recording) note(samples int, lanes [][]complex64) {
	const keptAntennas = 2
	r.mu.Lock()
	defer r.mu.Unlock()
	r.samples += int64(samples)
	for antenna, lane := range lanes[:min(len(lanes), keptAntennas)] {
		if antenna == len(r.excerpts) {
			r.excerpts = append(r.excerpts, survey.NewExcerpts(keptExcerpts))
		}
		r.excerpts[antenna].Add(lane)
	}
}

// takeExcerpts makes up for a source that has mapped its files, and so read nothing.
func (r *Recording) takeExcerpts(count int) error {
	mapping := r.file.Map()
	if mapping == nil {
		return nil
	}
	err := mapping.Excerpts(count, survey.ExcerptLength, func(lanes [][]complex64) { r.note(0, lanes) })
	return errors.Join(err, mapping.Close())
}

func sourceOf(f graph.Format) (*Recording, error) {
	source, ok := graph.Attr[*Recording](f)
	if !ok {
		return nil, graph.BadPort("in", "these frames were not found in a recording; feed the receiver from a file_source, or have your source set the attribute *iq.Recording")
	}
	return source, nil
}
