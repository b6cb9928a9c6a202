package propagation

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/files"
)

// mostFileGains keeps a file's gains within 256 MiB.
const mostFileGains = 1 << 25

// gainsFile is the array of a file of gains.
type gainsFile struct {
	shape  []int
	values []complex64
	power  float64
	notes  []string
	unit   func() []complex64 // the values at a mean power of 1
}

// loaded spares a sweep from reading the same file for each of its batches.
var loaded files.Cache[*gainsFile]

// readGains returns matrices that callers share, and must not change.
func readGains(env *graph.Env, name string, unit bool, nr, nt int) ([]complex64, error) {
	if name == "" {
		return nil, graph.BadParam("gains", "is required with fading = \"file\"; name a .npy, .npz or .mat file with an array of shape (draws, %d, %d)", nr, nt)
	}
	path, variable := splitGainsName(name)
	env.Reads(path)
	file, err := loadGains(env, name)
	switch {
	case errors.Is(err, fs.ErrNotExist) && env.Checking():
		env.Notef("%s does not exist yet, so its gains were not checked", path)
		return lineOfSight(nil, nr*nt, 1), nil
	case errors.Is(err, fs.ErrNotExist):
		return nil, graph.BadParam("gains", "%s does not exist; check the name", path)
	case err != nil:
		return nil, graph.BadParam("gains", "%v", withChoiceOfArray(err, "gains", path, variable))
	}
	if err := checkShape(file.shape, nr, nt); err != nil {
		return nil, graph.BadParam("gains", "%s %v", name, err)
	}
	if unit {
		return file.unit(), nil
	}
	// The bound leaves alone a few hundred Rayleigh draws.
	if db := 10 * math.Log10(file.power); math.Abs(db) > 0.5 {
		env.Notef("the gains in %s have a mean power of %+.1f dB, so the mean SNR differs from snr_db by that much; "+
			"set unit_gains = true to divide them by %.4g", name, db, math.Sqrt(file.power))
	}
	return file.values, nil
}

// withChoiceOfArray adds the cure to the error for a file of several arrays.
func withChoiceOfArray(err error, parameter, path, variable string) error {
	if variable == "" && errors.As(err, new(*array.ChoiceError)) {
		return fmt.Errorf("%w; choose one with %s = \"%s:NAME\"", err, parameter, path)
	}
	return err
}

// splitGainsName parts "walk.mat:H" into a file and the name of an array in it.
func splitGainsName(name string) (path, variable string) {
	colon := strings.LastIndexByte(name, ':')
	if _, err := os.Stat(name); err == nil || colon < 0 || strings.ContainsAny(name[colon:], `./\`) {
		return name, ""
	}
	return name[:colon], name[colon+1:]
}

func loadGains(env *graph.Env, name string) (*gainsFile, error) {
	path, variable := splitGainsName(name)
	file, err := loaded.Load(path, variable, func() (*gainsFile, error) { return parseGains(name, path, variable) })
	if err != nil {
		return nil, err
	}
	for _, note := range file.notes {
		env.Notef("%s", note)
	}
	return file, nil
}

func parseGains(name, path, variable string) (*gainsFile, error) {
	a, err := array.Load(path, variable, mostFileGains)
	if err != nil {
		return nil, err
	}
	f := &gainsFile{shape: a.Shape, notes: a.Notes, values: make([]complex64, len(a.Values))}
	for k, gain := range a.Values {
		if outOfRange(gain) {
			return nil, fmt.Errorf("%s holds %v in draw %d, counted from 0; use finite gains of magnitude %g at most",
				name, gain, k/(len(a.Values)/rows(a.Shape)), largestGain)
		}
		f.values[k] = complex64(gain)
	}
	if f.power = meanPower(f.values); !(f.power > 0) {
		return nil, fmt.Errorf("%s holds no gain other than 0; check how it was written", name)
	}
	f.unit = sync.OnceValue(func() []complex64 {
		scaled := make([]complex64, len(f.values))
		for k, gain := range f.values {
			scaled[k] = complex64(complex128(gain) / complex(math.Sqrt(f.power), 0))
		}
		return scaled
	})
	return f, nil
}

func rows(shape []int) int { return append(slices.Clone(shape), 1)[0] }

// checkShape also admits one matrix alone, and the shapes that MATLAB makes of
// (draws, nr, nt) by dropping ones from its end.
func checkShape(shape []int, nr, nt int) error {
	padded := slices.Concat(shape, []int{1, 1, 1})
	if len(shape) <= 3 && padded[1] == nr && padded[2] == nt || slices.Equal(shape, []int{nr, nt}) {
		return nil
	}
	cure := "save the gains in that shape"
	if len(shape) == 2 && shape[1] == nr*nt {
		cure += ", or head a table's columns h11, h12 and so on, with the receive antenna first"
	}
	if len(shape) == 3 {
		cure = fmt.Sprintf("set nr = %d and nt = %d, or %s", shape[1], shape[2], cure)
		// Where two orders fit, the likelier comes first.
		for _, o := range [][3]int{{2, 0, 1}, {2, 1, 0}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}} {
			if shape[o[1]] == nr && shape[o[2]] == nt {
				cure = fmt.Sprintf("put the draws first and nt last, with permute(H, [%d %d %d]) in MATLAB or H.transpose(%d, %d, %d) in NumPy",
					o[0]+1, o[1]+1, o[2]+1, o[0], o[1], o[2])
				break
			}
		}
	}
	return fmt.Errorf("has the shape %s, but (draws, nr, nt) is (draws, %d, %d); %s", shapeText(shape), nr, nt, cure)
}

func shapeText(shape []int) string {
	return "(" + strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", ", ") + ")"
}
