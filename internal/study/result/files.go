package result

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/textfile"
)

// maxFileBytes keeps a recording that is named by mistake out of memory.
const maxFileBytes = 256 << 20

// Read loads a result from JSON or CSV.
func Read(path string) (*Result, error) {
	if strings.EqualFold(filepath.Ext(path), ".csv") {
		return readCSV(path)
	}
	text, _, err := ReadStored(path)
	if err != nil {
		return nil, err
	}
	var r Result
	if err := Decode(path, text, &r); err != nil {
		return nil, err
	}
	if len(r.Points) == 0 {
		return nil, fmt.Errorf("%s has no points; give a file that smflow sweep -o wrote", path)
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

// ReadStored returns a JSON file of a version that this program knows, and its kind.
func ReadStored(path string) (text []byte, kind string, err error) {
	text, err = textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, "", err
	}
	var header struct {
		Version int    `json:"version"`
		Kind    string `json:"kind"`
	}
	if err := Decode(path, text, &header); err != nil {
		return nil, "", err
	}
	return text, header.Kind, checkVersion(path, header.Version)
}

func checkVersion(path string, version int) error {
	switch {
	case version < 1:
		return fmt.Errorf("%s has no version, so smflow sweep did not write it", path)
	case version > FormatVersion:
		return fmt.Errorf("%s has format version %d, and this smflow reads up to %d; use a newer smflow", path, version, FormatVersion)
	}
	return nil
}

// Decode reads JSON, and blames the file for its faults.
func Decode[T any](path string, text []byte, value *T) error {
	err := json.Unmarshal(text, value)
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

// WriteFile replaces a file in one step, so that a crash or a full disk leaves
// the old content whole. Devices and pipes are written in place.
func WriteFile(path string, content []byte) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, content, 0o666)
	}
	file, target, err := createBeside(path)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), target)
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return cannotWrite(path, err)
	}
	return nil
}

// CheckWritable finds out before a long run whether WriteFile will fail after it.
func CheckWritable(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return fmt.Errorf("cannot write %s: it is a folder; name a file", path)
	} else if err == nil && !info.Mode().IsRegular() {
		return nil
	}
	file, _, err := createBeside(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

func createBeside(path string) (file *os.File, target string, err error) {
	if target, err = filepath.EvalSymlinks(path); err != nil {
		target = path
	}
	if file, err = os.Create(fmt.Sprintf("%s.%d.tmp", target, os.Getpid())); err != nil {
		return nil, "", cannotWrite(path, err)
	}
	return file, target, nil
}

// cannotWrite names the user's file and not the temporary one.
func cannotWrite(path string, err error) error {
	var inner *fs.PathError
	if errors.As(err, &inner) {
		err = inner.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
