package alphabet

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/phy/sm"
)

// File returns the file that Codebook names, or "" if it names none.
func (s Spec) File() string {
	if !s.HasTable() || strings.HasPrefix(s.Codebook, sm.TablePrefix) {
		return ""
	}
	path, _ := splitName(s.Codebook)
	return path
}

// splitName parts "schemes.npz:alamouti" into a file and the name of an array in it.
func splitName(name string) (path, variable string) {
	colon := strings.LastIndexByte(name, ':')
	if _, err := os.Stat(name); err == nil || colon < 0 || strings.ContainsAny(name[colon:], `./\`) {
		return name, ""
	}
	return name[:colon], name[colon+1:]
}

// tableFile is what a file gave.
type tableFile struct {
	alphabet sm.Alphabet
	notes    []string
}

var tables files.Cache[tableFile]

func (s Spec) load() (tableFile, error) {
	path, variable := splitName(s.Codebook)
	return tables.Load(path, variable, func() (tableFile, error) {
		dense, err := array.Load(path, variable, sm.MaxWords*sm.MaxUses*sm.MaxTransmit)
		if err != nil {
			return tableFile{}, err
		}
		a, err := fromArray(dense)
		if err != nil {
			err = fmt.Errorf("%s %w", s.Codebook, err)
		}
		return tableFile{a, dense.Notes}, err
	})
}

// Notes says what was passed over or converted in the file of a table.
func (s Spec) Notes() []string {
	if s.File() == "" {
		return nil
	}
	file, _ := s.load() // Build reports the error
	return file.notes
}

func (s Spec) table() (sm.Alphabet, error) {
	if s.File() == "" {
		a, err := sm.ReadTable(s.Codebook)
		if err != nil {
			return a, fault("codebook", "%v", err)
		}
		return a, nil
	}
	path, variable := splitName(s.Codebook)
	file, err := s.load()
	switch a := file.alphabet; {
	case errors.Is(err, fs.ErrNotExist):
		return a, fault("codebook", "%q is neither a scheme nor a file; %s", path, spell.Hint(path, sm.Schemes, "schemes"))
	case variable == "" && errors.As(err, new(*array.ChoiceError)):
		return a, fault("codebook", "%v; choose one with codebook = \"%s:NAME\"", err, path)
	case err != nil:
		return a, fault("codebook", "%v", err)
	}
	return file.alphabet, nil
}

func fromArray(dense *array.Dense) (sm.Alphabet, error) {
	switch shape := dense.Shape; len(shape) {
	case 1:
		return sm.NewCodebook(dense.Values, 1, 1)
	case 2:
		return sm.NewCodebook(dense.Values, 1, shape[1])
	case 3:
		return sm.NewCodebook(dense.Values, shape[1], shape[2])
	}
	return sm.Alphabet{}, fmt.Errorf("has %d dimensions; save it with the shape (symbols, nt) or (symbols, uses, nt)", len(dense.Shape))
}
