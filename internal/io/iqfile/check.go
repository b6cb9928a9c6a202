package iqfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
)

// evidence samples the track from end to end, since its start may be silent or
// a radio's switch-on transient.
func (t *track) evidence() (*sample.Evidence, error) {
	const places, placeBytes = 16, 2048
	var evidence sample.Evidence
	buffer := make([]byte, placeBytes)
	step, end := max(placeBytes, t.data.Size/places&^(2*sample.Grain-1)), t.data.Size
	if t.data.Sequential() {
		step, end = placeBytes, 16<<20
	}
	err := t.data.Use(func(r *blob.Reader) error {
		// Further rounds, each a little later, make up for places that were silent.
		for shift := int64(0); shift < min(step, 64*placeBytes); shift += placeBytes {
			for at := shift; at < end && !evidence.Full(); at += step {
				n, err := r.ReadAt(buffer, at)
				if evidence.Add(buffer[:n]); isEnd(err) {
					break
				} else if err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, blob.ReadError(t.name, err)
	}
	return &evidence, nil
}

func (r *Recording) checkType(t *track) error {
	if t.stream || t.typeSource == fromHeader || r.options.Trust {
		return nil
	}
	evidence, err := t.evidence()
	if err != nil {
		return err
	}
	warning, err := t.judge(evidence)
	if t.typeSource == fromName && t.startsWithHeader(evidence, t.typ) {
		warning = t.name + " seems to start with a header, which would be read as samples; set offset to its size in bytes"
		if err != nil {
			return &SettingError{"offset", warning + " (trust = true skips this check)"}
		}
	}
	if warning != "" {
		r.Warnings = append(r.Warnings, warning)
	}
	return err
}

// judge compares the track's type with what its bytes look like.
func (t *track) judge(evidence *sample.Evidence) (warning string, err error) {
	verdict, likely := evidence.Judge(t.typ)
	looks, cure := "are no signal in that format", "set format to the right one of "+sample.Common
	if likely.Known() {
		looks, cure = "look like "+likely.String(), fmt.Sprintf("try format = %q", likely.String())
	}
	switch t.typeSource {
	case fromMetadata:
		cure = "correct core:datatype in its metadata"
	case fromSink:
		cure = "correct the data type of the File Meta Sink, and record again"
	}
	switch verdict {
	case sample.PlainlyWrong:
		return "", formatErrorf("%s is declared as %s, but its bytes %s; %s (trust = true skips this check)", t.name, t.typ, looks, cure)
	case sample.Doubtful:
		return fmt.Sprintf("%s is read as %s, but its bytes %s; if the result is wrong, %s", t.name, t.typ, looks, cure), nil
	}
	return "", nil
}

// Hashed reports whether a dataset has a SHA-512 to be checked.
func (r *Recording) Hashed() bool {
	return slices.ContainsFunc(r.tracks, func(t track) bool { return t.hashed() })
}

// hashed leaves out a dataset that was cut short: the user has been told so,
// and its hash could only fail.
func (t *track) hashed() bool {
	return t.meta != nil && t.meta.SHA512 != "" && t.data.Size%int64(t.stride()) <= 0
}

// check is a checksum that reading alone does not reach.
type check struct {
	name   string
	verify func(context.Context) error
}

// Verify compares the files with their checksums. It reads them on its own, each
// on a core, so it can run beside a Reader. It skips a SHA-512 that a
// [sigmf.CRC] vouches for.
func (r *Recording) Verify(ctx context.Context) error { return r.verify(ctx, true) }

// VerifyFully is Verify with no shortcut.
func (r *Recording) VerifyFully(ctx context.Context) error { return r.verify(ctx, false) }

func (r *Recording) verify(ctx context.Context, quickly bool) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range r.tracks {
		if t := &r.tracks[i]; t.hashed() {
			group.Go(func() error { return t.verify(ctx, quickly) })
		}
	}
	for _, c := range r.checks {
		group.Go(func() error {
			if err := c.verify(ctx); err != nil {
				return blob.ReadError(c.name, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (t *track) verify(ctx context.Context, quickly bool) error {
	if crc := sigmf.NewCRC(); quickly && t.meta.CRC != "" && t.dataset.Copy(ctx, crc) == nil && crc.Seal(t.meta.SHA512) == t.meta.CRC {
		return nil
	}
	digest, err := t.dataset.digest(ctx)
	if err != nil {
		return err
	}
	if digest != t.meta.SHA512 {
		return fmt.Errorf("%s does not match the SHA-512 in its metadata, so it was damaged, cut short or changed; "+
			"fetch it again, or set verify = false to read it as it is", t.name)
	}
	return nil
}

func isEnd(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }
