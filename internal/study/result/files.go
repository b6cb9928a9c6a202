package result

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/textfile"
)

// maxFileBytes keeps a recording that is named by mistake out of memory.
const maxFileBytes = 256 << 20

// ReadText returns the text of a result, a checkpoint or a shard.
func ReadText(path string) ([]byte, error) {
	if strings.EqualFold(filepath.Ext(path), ".csv") {
		return textfile.Read(path, maxTableBytes)
	}
	return textfile.Read(path, maxFileBytes)
}

// Parse reads a result from the text of a file, JSON or CSV.
func Parse(path string, text []byte) (*Result, error) {
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) && !strings.EqualFold(filepath.Ext(path), ".json") && len(text) <= maxTableBytes {
		table, err := parseTable(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return resultOfTable(path, table)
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
