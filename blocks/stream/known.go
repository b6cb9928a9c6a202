package stream

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// mostKnownValues bounds the array of a user's frame.
	mostKnownValues = 1 << 22
	mostFrameBits   = 1 << 16
)

var knownFiles files.Cache[*array.Dense]

// ReadLayout is for the Setup of a block with the parameters known and frame_bits. name
// is an array file, or FILE:ARRAY. If the array has no payload rows, enough for
// frameBits follow it.
func ReadLayout(env *graph.Env, name string, a Alphabet, unit Unit, frameBits int) (Layout, error) {
	path, variable := splitArrayName(name)
	env.Reads(path)
	table, err := loadKnown(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Layout{}, graph.BadParam("known", "%s does not exist; name an array file of shape (symbols, %d)", path, a.NT)
	case variable == "" && errors.As(err, new(*array.ChoiceError)):
		return Layout{}, graph.BadParam("known", "%v; choose one with known = \"%s:NAME\"", err, path)
	case err != nil:
		return Layout{}, graph.BadParam("known", "%v", err)
	}
	for _, note := range table.Notes {
		env.Notef("%s", note)
	}
	if err := checkKnownShape(table.Shape, a.NT); err != nil {
		return Layout{}, graph.BadParam("known", "%s %v", name, err)
	}
	if unit.Scale == 0 {
		unit.Scale = 1
	}
	layout, err := NewLayout(table.Values, a.NT, unit.Scale, Packets{Bits: frameBits}.SymbolsOf(a))
	if err != nil {
		return Layout{}, graph.BadParam("known", "%s %v", name, err)
	}
	if rows := len(layout.Rows(RolePayload)); (rows-1)*a.BitsPerSymbol() >= mostFrameBits {
		return Layout{}, graph.BadParam("known", "%s has %d payload rows of %d bits, and a frame holds %d bits at most; use fewer rows of NaN",
			name, rows, a.BitsPerSymbol(), mostFrameBits)
	}
	return layout, nil
}

// SuggestFrameBits is for the SuggestVars of such a block. It gives frame_bits the
// value that fills the array's payload rows, if it has any.
func SuggestFrameBits(name string, bitsPerSymbol int) (source string, vars map[string]string) {
	if name == "" {
		return "", nil
	}
	table, err := loadKnown(name)
	if err != nil || len(table.Shape) == 0 { // Setup explains
		return "", nil
	}
	values := 0
	for _, x := range table.Values {
		if math.IsNaN(cmplx.Abs(x)) {
			values++
		}
	}
	if len(table.Shape) == 2 && table.Shape[0] > 1 {
		values /= max(1, table.Shape[1])
	}
	if bits := values * bitsPerSymbol; bits > 0 && bits <= mostFrameBits {
		return "the payload rows of " + name, map[string]string{"frame_bits": strconv.Itoa(bits)}
	}
	return "", nil
}

func loadKnown(name string) (*array.Dense, error) {
	path, variable := splitArrayName(name)
	return knownFiles.Load(path, variable, func() (*array.Dense, error) { return array.Load(path, variable, mostKnownValues) })
}

// splitArrayName parts "frame.mat:known" into a file and the name of an array in it.
func splitArrayName(name string) (path, variable string) {
	colon := strings.LastIndexByte(name, ':')
	if _, err := os.Stat(name); err == nil || colon < 0 || strings.ContainsAny(name[colon:], `./\`) {
		return name, ""
	}
	return name[:colon], name[colon+1:]
}

// checkKnownShape also admits a plain vector, or MATLAB's row, for one antenna.
func checkKnownShape(shape []int, nt int) error {
	isVector := len(shape) == 1 || len(shape) == 2 && slices.Contains(shape, 1)
	cure := "save it with a row for each symbol and a column for each antenna"
	switch {
	case slices.Contains(shape, 0):
		return fmt.Errorf("is empty; %s", cure)
	case len(shape) > 0 && slices.Max(shape) > frame.MaxRows:
		return fmt.Errorf("has %d rows, and the limit is %d; give one frame only, and long silences as gap", slices.Max(shape), frame.MaxRows)
	case isVector && nt == 1, len(shape) == 2 && shape[1] == nt:
		return nil
	case isVector:
		cure = "set nt = 1, or " + cure
	case len(shape) == 2 && shape[0] == nt:
		cure = "transpose it, with known.' in MATLAB or known.T in NumPy"
	case len(shape) == 2 && shape[1] <= shape[0]:
		cure = fmt.Sprintf("set nt = %d, or %s", shape[1], cure)
	}
	sizes := strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", ", ")
	return fmt.Errorf("has the shape (%s), but (symbols, nt) is (symbols, %d); %s", sizes, nt, cure)
}

// FramedAlphabet returns an error for an alphabet that a frame cannot carry.
func FramedAlphabet(a Alphabet) error {
	if a.Uses() > 1 {
		return fmt.Errorf("a frame takes one channel use for each symbol, and this is %s; study it with the flowgraph symbols", a)
	}
	return nil
}
