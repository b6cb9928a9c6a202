package alphabet

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/phy/sm"
)

// tablePrefix starts a table that is written out, which is how a recording holds
// one: "table:ANTENNAS:USES:" and then the values, with a space between them.
const tablePrefix = "table:"

// File returns the file that Codebook names, or "" if it names none.
func (s Spec) File() string {
	if !s.HasTable() || strings.HasPrefix(s.Codebook, tablePrefix) {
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

var tables files.Cache[sm.Alphabet]

func (s Spec) table() (sm.Alphabet, error) {
	if s.File() == "" {
		return readTable(s.Codebook)
	}
	path, variable := splitName(s.Codebook)
	a, err := tables.Load(path, variable, func() (sm.Alphabet, error) {
		dense, err := array.Load(path, variable, sm.MaxWords*sm.MaxUses*sm.MaxTransmit)
		if err != nil {
			return sm.Alphabet{}, err
		}
		a, err := fromArray(dense)
		if err != nil {
			err = fmt.Errorf("%s %w", s.Codebook, err)
		}
		return a, err
	})
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return a, fault("codebook", "%q is neither a scheme nor a file; %s", path, spell.Hint(path, sm.Schemes, "schemes"))
	case variable == "" && errors.As(err, new(*array.ChoiceError)):
		return a, fault("codebook", "%v; choose one with codebook = \"%s:NAME\"", err, path)
	case err != nil:
		return a, fault("codebook", "%v", err)
	}
	return a, nil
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

func writeTable(a sm.Alphabet) string {
	var values []string
	for _, x := range slices.Concat(a.Table()...) {
		if imag(x) == 0 {
			values = append(values, strconv.FormatFloat(real(x), 'g', -1, 64))
		} else {
			values = append(values, strings.Trim(strconv.FormatComplex(x, 'g', -1, 128), "()"))
		}
	}
	return fmt.Sprintf("%s%d:%d:%s", tablePrefix, a.NT, a.Uses(), strings.Join(values, " "))
}

func readTable(text string) (a sm.Alphabet, err error) {
	var nt, uses int
	if _, err := fmt.Sscanf(text, tablePrefix+"%d:%d:", &nt, &uses); err != nil {
		return a, fault("codebook", "%.30q does not begin with %sANTENNAS:USES:", text, tablePrefix)
	}
	var values []complex128
	for _, word := range strings.Fields(text[strings.LastIndexByte(text, ':')+1:]) {
		x, err := strconv.ParseComplex(word, 128)
		if err != nil {
			return a, fault("codebook", "holds %.30q; give numbers such as 0.5-1i", word)
		}
		values = append(values, x)
	}
	if a, err = sm.NewCodebook(values, uses, nt); err != nil {
		return a, fault("codebook", "%v", err)
	}
	return a, nil
}
