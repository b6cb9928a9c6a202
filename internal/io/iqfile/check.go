package iqfile

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/smflow/smflow/internal/io/sample"
)

// evidence samples the track from end to end, since its start may be silent or
// a radio's switch-on transient.
func (t *track) evidence() (*sample.Evidence, error) {
	const places, placeBytes = 16, 2048
	file, _, err := openSized(t.path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	var evidence sample.Evidence
	buffer := make([]byte, placeBytes)
	step := max(placeBytes, t.bytes()/places&^(2*sample.Grain-1))
	// Further rounds, each a little later, make up for places that were silent.
	for shift := int64(0); shift < min(step, 64*placeBytes); shift += placeBytes {
		for at := shift; at < t.bytes() && !evidence.Full(); at += step {
			source := &spanReader{file: file, spans: t.spans}
			source.skip(at)
			n, err := io.ReadFull(source, buffer)
			if err != nil && !isEnd(err) {
				return nil, fileError("read", t.name, err)
			}
			evidence.Add(buffer[:n])
		}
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
	if t.typeSource == fromMetadata {
		cure = "correct core:datatype in its metadata"
	}
	switch verdict {
	case sample.PlainlyWrong:
		return "", formatErrorf("%s is declared as %s, but its bytes %s; %s (trust = true skips this check)", t.name, t.typ, looks, cure)
	case sample.Doubtful:
		return fmt.Sprintf("%s is read as %s, but its bytes %s; if the result is wrong, %s", t.name, t.typ, looks, cure), nil
	}
	return "", nil
}

// Hashed reports whether Verify has anything to check.
func (r *Recording) Hashed() bool {
	for i := range r.tracks {
		if r.tracks[i].hashed() {
			return true
		}
	}
	return false
}

// hashed leaves out a dataset that was cut short: the user has been told so,
// and its hash could only fail.
func (t *track) hashed() bool {
	return t.meta != nil && t.meta.SHA512 != "" && t.bytes()%int64(t.stride()) == 0
}

// Verify compares SigMF datasets with their SHA-512. It reads the files on its
// own, so it can run beside a Reader.
func (r *Recording) Verify(ctx context.Context) error {
	for i := range r.tracks {
		if t := &r.tracks[i]; t.hashed() {
			if err := t.verify(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *track) verify(ctx context.Context) error {
	digest, err := member{t.name, t.path, t.dataset}.digest(ctx)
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
