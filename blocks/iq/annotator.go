package iq

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/iqfile"
	"github.com/smflow/smflow/internal/iqfile/sigmf"
	"github.com/smflow/smflow/internal/stdio"
)

func init() {
	flowfile.Register[Annotator]("annotator", `Writes the frames found in a recording as SigMF annotations

The new metadata file has all that the recording's own says, and an annotation
for each frame, in the recording's own samples. If it is in the folder of the
samples, it names them, and so can be opened as a recording. With a file for
each antenna, it describes the first. With no path, the block does nothing.

	connect = ["sync.frames -> notes"]

	[blocks.notes]
	type = "annotator"
	path = "found.sigmf-meta"`)
}

// Annotator writes found frames as SigMF annotations.
type Annotator struct {
	In graph.In[stream.Frame] `help:"the frames found in a file_source's samples"`

	Path string `param:"path" help:"the new .sigmf-meta file; empty for none"`

	env    *graph.Env
	source *recorded
	path   string
	file   *iqfile.Annotations
}

// Setup implements [graph.Block].
func (a *Annotator) Setup(env *graph.Env) (err error) {
	if a.env, a.path = env, a.Path; a.path == "" {
		return nil
	}
	if a.source, err = sourceOf(a.In.Format()); err != nil {
		return err
	}
	if a.path != iqfile.Stdio && filepath.Ext(a.path) == "" {
		a.path += sigmf.MetaExt
	}
	if err := iqfile.CheckWritable(a.path); err != nil {
		return graph.BadParam("path", "%v", err)
	}
	if base, ok := strings.CutSuffix(a.path, sigmf.MetaExt); ok && exists(a.path) && exists(base+sigmf.DataExt) && !slices.Contains(a.source.Files, a.path) {
		return graph.BadParam("path", "%s is the metadata of a recording, which would be lost; choose a new name", a.path)
	}
	env.Writes(a.path)
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func sourceOf(f graph.Format) (*recorded, error) {
	source, ok := graph.Attr[*recorded](f)
	if !ok {
		return nil, graph.BadPort("in", "these frames were not found in a recording; feed the receiver from a file_source")
	}
	return source, nil
}

// Open implements [graph.Opener].
func (a *Annotator) Open(ctx context.Context) (err error) {
	if a.path == "" {
		return nil
	}
	if a.file, err = a.source.Annotate(a.path, a.source.rate, stdio.Out(ctx)); err == nil && a.file.Detached != "" {
		a.env.Notef("%s is metadata only, and does not name the samples: %s", a.path, a.file.Detached)
	}
	return err
}

// Run implements [graph.Block].
func (a *Annotator) Run(context.Context) error {
	if a.file == nil {
		return nil
	}
	for c, ok := a.In.Recv(); ok; c, ok = a.In.Recv() {
		for _, frame := range c.Lanes[0] {
			values := sigmf.Object{}
			sigmf.Set(values, "sequence", frame.Sequence)
			sigmf.Set(values, "carrier_offset", float32(frame.CarrierOffset))
			sigmf.Set(values, "clock_offset_ppm", float32(frame.ClockOffsetPPM))
			start, end := max(frame.Start, 0), frame.Start+frame.Length
			if a.source.Samples >= 0 {
				end = min(end, a.source.Samples)
			}
			if err := a.file.Add(start, max(end-start, 0), fmt.Sprintf("frame %d", frame.Sequence), values); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close implements [graph.Opener].
func (a *Annotator) Close() error {
	if a.file == nil {
		return nil
	}
	return a.file.Close()
}
