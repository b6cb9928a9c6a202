package iqfile

import (
	"fmt"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/iqfile/wav"
)

// addWAV adds a WAV file, whose channels are I and Q of each antenna in turn.
func (r *Recording) addWAV(file blob.Blob) error {
	var h wav.Header
	err := file.Use(func(content *blob.Reader) (err error) {
		h, err = wav.Parse(content, file.Size)
		return err
	})
	if err != nil {
		return fmt.Errorf("%s: %w", file.Path, err)
	}
	r.setContainer(WAV)
	if err := r.setSampleRate(file.Path, float64(h.SampleRate)); err != nil {
		return err
	}
	t := track{name: file.Path, path: file.Path, typ: h.Type, channels: h.Channels, typeSource: fromHeader, data: file.Section(h.Offset, h.Length)}
	if t.channels%2 == 0 && r.options.Values.mayPair() {
		t.typ.Complex, t.channels = true, t.channels/2
	}
	if h.Stated > 0 {
		r.warnf("the header of %s gives %s of samples, but more follow, and they are read too", file.Path, plural(h.Stated, "byte"))
	} else if h.Length < 0 && t.data.Size != 0 {
		r.warnUnfinished(file.Path)
	}
	r.warnIfShort(file.Path, h.Length, t.data.Size)
	return r.addDeclared(t)
}

// warnUnfinished is for a file whose writer was killed before it could go back
// to the header.
func (r *Recording) warnUnfinished(path string) {
	r.warnf("the header of %s does not give its true length, so it is read to its end", path)
}

func (r *Recording) warnIfShort(path string, promised, size int64) {
	if size != blob.Unknown && size < promised {
		r.warnf("%s is %s shorter than its header says; it was probably cut short, and what is there is read", path, plural(promised-size, "byte"))
	}
}
