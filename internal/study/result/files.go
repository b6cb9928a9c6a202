package result

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/table"
	"github.com/smflow/smflow/internal/io/textfile"
)

const (
	// maxFileBytes keeps a recording that is named by mistake out of memory.
	maxFileBytes = 256 << 20
	// maxTableBytes is ten times the CSV of the largest sweep.
	maxTableBytes = 64 << 20
)

// ReadText returns the text of a result, a checkpoint, a shard or a log.
func ReadText(path string) ([]byte, error) { return textfile.Read(path, maxFileBytes) }

// IsJSON tells a file's kind by its text or its name.
func IsJSON(path string, text []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) || strings.EqualFold(filepath.Ext(path), ".json")
}

// ParseTable reads a table of a size that is safe to hold.
func ParseTable(path string, text []byte) (*table.Table, error) {
	if len(text) > maxTableBytes {
		return nil, fmt.Errorf("%s: %w for a table: the limit is %d MiB", path, textfile.ErrTooLarge, maxTableBytes>>20)
	}
	t, err := table.Parse(text)
	if errors.Is(err, table.ErrNoTable) {
		return nil, fmt.Errorf("%s has no rows of numbers; %s, or columns between commas, semicolons, tabs or spaces", path, csvCure)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// Parse reads a result from the text of a file, JSON or CSV.
func Parse(path string, text []byte) (*Result, error) {
	if !IsJSON(path, text) {
		t, err := ParseTable(path, text)
		if err != nil {
			return nil, err
		}
		return OfTable(path, t)
	}
	var r Result
	if err := Decode(path, text, FormatVersion, &r); err != nil {
		return nil, err
	}
	if len(r.Points) == 0 {
		return nil, fmt.Errorf("%s has no points; give a file that smflow sweep -o wrote", path)
	}
	if i := slices.IndexFunc(r.Points, func(p Point) bool { return !p.Results.Sound() }); i >= 0 {
		return nil, fmt.Errorf("%s is damaged: the counts of point %d do not fit together", path, i+1)
	}
	if r.Over == nil {
		r.Over = varying(r.Points)
	}
	return &r, nil
}

// varying names the variables that differ between points.
func varying(points []Point) []string {
	shared := SharedVars(points, nil)
	return slices.DeleteFunc(points[0].Vars.Names(), func(name string) bool { return shared[name] != "" })
}

// checkVersion refuses a file that is not of a version up to the newest.
func checkVersion(path string, version, newest int) error {
	switch {
	case version < 1:
		return fmt.Errorf("%s has no version, so smflow sweep did not write it", path)
	case version > newest:
		return fmt.Errorf("%s has format version %d, and this smflow reads up to %d; use a newer smflow", path, version, newest)
	}
	return nil
}

// Decode reads JSON of a version up to the newest, and blames the file for its faults.
func Decode[T any](path string, text []byte, newest int, value *T) error {
	var header struct {
		Version int `json:"version"`
	}
	err := json.Unmarshal(text, &header)
	if err == nil {
		if err := checkVersion(path, header.Version, newest); err != nil {
			return err
		}
		err = json.Unmarshal(text, value)
	}
	var syntax *json.SyntaxError
	switch {
	case errors.As(err, &syntax):
		path = fmt.Sprintf("%s:%d", path, 1+bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n")))
		fallthrough
	case err != nil:
		return fmt.Errorf("%s: damaged, or not written by smflow sweep: %w", path, err)
	}
	return nil
}
