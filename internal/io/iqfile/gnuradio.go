package iqfile

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/gnuradio"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

// addGNURadio adds a file that starts with a header of the File Meta Sink: the
// whole recording, or its detached headers.
func (r *Recording) addGNURadio(file blob.Blob) error {
	name, detached := strings.CutSuffix(blob.InnerName(file.Path), gnuradio.HeaderExt)
	if !detached {
		return r.addMeta(file, nil)
	}
	data, err := diskFolder("").find(name)
	if err != nil {
		return fmt.Errorf("%s holds only GNU Radio's headers; put the samples beside it (%w)", file.Path, err)
	}
	r.Files = append(r.Files, data.Path)
	return r.addMeta(data.Blob, &file)
}

// detachedHeaders finds the headers that GNU Radio wrote beside a file of samples.
func detachedHeaders(path string) (blob.Blob, bool) {
	headers, err := diskFolder("").find(blob.InnerName(path) + gnuradio.HeaderExt)
	if err != nil {
		return blob.Blob{}, false
	}
	head, _ := headers.Head(headBytes)
	return headers.Blob, gnuradio.IsMeta(head)
}

func (r *Recording) addMeta(data blob.Blob, headers *blob.Blob) error {
	meta, err := gnuradio.ReadMeta(data, headers)
	if err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(headers, &data).Path, err)
	}
	r.setContainer(GNURadio)
	if err := cmp.Or(r.report(data.Path, meta.Cut, meta.Warnings), r.setSampleRate(data.Path, meta.SampleRate)); err != nil {
		return err
	}
	r.Frequency = cmp.Or(r.Frequency, meta.Frequency)
	for _, gap := range meta.Gaps {
		r.Gaps = append(r.Gaps, sigmf.Gap{At: gap.At, Lost: gap.Lost})
	}
	// The user types the sink's data type in by hand, so it is checked.
	return r.addDeclared(track{name: data.Path, path: data.Path, data: meta.Samples, typ: meta.Type, channels: meta.Channels, typeSource: fromSink})
}
