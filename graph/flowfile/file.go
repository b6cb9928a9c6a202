package flowfile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/textfile"
)

const extension = ".toml"

// File is a flowgraph as it was written. It can be built any number of times,
// from any number of goroutines, and reads each file that it uses only once.
type File struct {
	top     *definition
	text    string
	library fs.FS

	mu    sync.Mutex
	parts map[string]loadedPart // by path, or by name in the library
}

type loadedPart struct {
	definition *definition
	err        error
}

// Load reads a flowgraph. name is that of a flowgraph in library, without its
// .toml, or else a path. The flowgraph can use those of the library as blocks;
// library may be nil.
//
// The error is [Faults]. Load fails only if the file cannot be read as TOML of
// a known version; other faults are left for [File.Build], to be told together.
func Load(name string, library fs.FS) (*File, error) {
	f := &File{library: library, parts: map[string]loadedPart{}}
	var err error
	if listed, ok := f.inLibrary(name); ok {
		f.top, err = f.readLibrary(listed)
	} else if !isFile(name) && isFile(name+extension) {
		f.top, err = readPath(name + extension)
	} else {
		f.top, err = readPath(name)
	}
	if errors.Is(err, fs.ErrNotExist) {
		stem := strings.TrimSuffix(filepath.Base(name), extension)
		err = fmt.Errorf("%q is neither a file nor a shipped flowgraph; %s", name, spell.Hint(stem, f.libraryNames(), "shipped ones"))
	}
	if err != nil {
		return nil, asFaults(err)
	}
	f.text = f.addGroups(f.top).spelledOut()
	if f.top.isShipped() {
		// Its faults then name the lines that smflow list prints.
		if f.top, err = parse(f.Name(), "", f.text); err != nil {
			return nil, asFaults(err)
		}
		f.addGroups(f.top)
	}
	return f, nil
}

// Parse is [Load] for text in memory. name stands for the file in messages,
// and parts named by a path are sought beside it.
func Parse(name string, text []byte, library fs.FS) (*File, error) {
	decoded, err := textfile.ReadFrom(bytes.NewReader(text), maxFileBytes)
	if err != nil {
		return nil, Faults{{File: name, Problem: err.Error()}}
	}
	top, err := parse(name, name, string(decoded))
	if err != nil {
		return nil, err
	}
	f := &File{top: top, library: library, parts: map[string]loadedPart{}}
	f.text = f.addGroups(top).spelledOut()
	return f, nil
}

// Name returns the flowgraph's path, or its name in the library.
func (f *File) Name() string { return f.top.doc.name }

// Description returns what the file says of itself.
func (f *File) Description() string { return f.top.description }

// Text returns the file as UTF-8, with the variables of the groups that it uses
// written out under [vars].
func (f *File) Text() string { return f.text }

// Vars lists the flowgraph's variables in order, each with its value as TOML.
func (f *File) Vars() []Setting {
	var vars []Setting
	for _, v := range f.top.vars {
		if v.value != nil {
			vars = append(vars, Setting{Name: v.name, Value: v.value.String(), Source: f.Name()})
		}
	}
	return vars
}

// Ports returns the names of the ports that the flowgraph exposes. One that
// has any is a part: other flowgraphs use it as a block, and it cannot run alone.
func (f *File) Ports() (inputs, outputs []string) {
	return exposedNames(f.top.inputs), exposedNames(f.top.outputs)
}

func exposedNames(ports []exposure) []string {
	return namesOf(ports, func(p exposure) string { return p.name })
}

func namesOf[T any](items []T, name func(T) string) []string {
	var names []string
	for _, item := range items {
		names = append(names, name(item))
	}
	return names
}

func asFaults(err error) Faults {
	var faults Faults
	if errors.As(err, &faults) {
		return faults
	}
	return Faults{{Problem: err.Error()}}
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

func readPath(path string) (*definition, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	return parse(path, path, string(text))
}

func (f *File) libraryNames() []string { return f.namesIn("") }

func (f *File) namesIn(folder string) []string {
	if f.library == nil {
		return nil
	}
	names, _ := fs.Glob(f.library, folder+"*"+extension)
	return namesOf(names, func(file string) string { return strings.TrimSuffix(file[len(folder):], extension) })
}

func (f *File) inLibrary(name string) (string, bool) {
	for _, listed := range f.libraryNames() {
		if spell.Fold(listed) == spell.Fold(name) {
			return listed, true
		}
	}
	return "", false
}

func (f *File) readLibrary(name string) (*definition, error) {
	text, err := fs.ReadFile(f.library, name+extension)
	if err == nil {
		text, err = textfile.Decode(text)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return parse(name, "", string(text))
}

// part returns the flowgraph that a block's type names, or nil if the type
// names none.
func (f *File) part(user *definition, name string) (*definition, error) {
	name, isPath := user.pathOf(name)
	f.mu.Lock()
	defer f.mu.Unlock()
	key := fmt.Sprint(isPath, name)
	loaded, ok := f.parts[key]
	if !ok {
		if isPath {
			loaded.definition, loaded.err = readPart(name)
		} else if listed, ok := f.inLibrary(name); ok {
			loaded.definition, loaded.err = f.readLibrary(listed)
		}
		if loaded.definition != nil {
			f.addGroups(loaded.definition)
		}
		f.parts[key] = loaded
	}
	return loaded.definition, loaded.err
}

// pathOf returns the file that d means by name, or else name as it is.
func (d *definition) pathOf(name string) (_ string, isPath bool) {
	if !strings.EqualFold(filepath.Ext(name), extension) && !strings.ContainsAny(name, `/\`) {
		return name, false
	}
	// Either slash, so that a flowgraph can move between systems.
	if name = filepath.FromSlash(fromHome(strings.ReplaceAll(name, `\`, "/"))); !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(d.path), name)
	}
	return name, true
}

// readPart refuses a pipe or a device, which could keep a check waiting for ever.
func readPart(path string) (*definition, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("there is no file %s; give a path from the folder of the flowgraph that uses it", path)
	}
	return readPath(path)
}

// sameAs sees through links, and other ways to spell one path.
func (d *definition) sameAs(other *definition) bool {
	if d.path == "" || other.path == "" {
		return d.path == other.path && d.doc.name == other.doc.name
	}
	return files.Same(d.path, other.path)
}
