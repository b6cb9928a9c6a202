package propagation

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/precoding"
)

// Precoding is the parameters of a block that chooses precoders.
type Precoding struct {
	Precoders string `param:"precoders" default:"none" help:"what the receiver chooses among: none, power-2, power-4, power-8, power-16, select-N for nt of N antennas, or an array file of shape (choices, antennas, nt)"`
	Distance  string `param:"precoder_distance" default:"detector" choices:"detector,magnitudes,complex" help:"between what the choice keeps the received symbols apart; detector takes what the link's detector uses"`
}

// Open reports whether a value of the parameter precoders asks for none.
func Open(precoders string) bool { return precoders == "" || precoders == "none" }

// plans spares a sweep from making the same plan for each of its batches.
var plans sync.Map // by a hash of what it was made from

// Plan checks the parameters for a block's Setup. It returns nil without precoders.
func (p Precoding) Plan(env *graph.Env, alphabet stream.Alphabet, nr int) (*precoding.Plan, error) {
	if Open(p.Precoders) {
		env.Unused("precoder_distance", "without precoders")
		return nil, nil
	}
	set, err := precoderSet(env, p.Precoders, alphabet)
	if err != nil {
		return nil, err
	}
	coherent, err := p.coherent(env)
	if err != nil {
		return nil, err
	}
	return NewPlan(set, alphabet, nr, coherent)
}

// NewPlan is [precoding.NewPlan] for a block's Setup.
func NewPlan(set precoding.Set, alphabet stream.Alphabet, nr int, coherent bool) (*precoding.Plan, error) {
	words := alphabet.Table()
	key := sha256.Sum256(fmt.Append(nil, set, words, nr, coherent))
	if plan, known := plans.Load(key); known {
		return plan.(*precoding.Plan), nil
	}
	plan, err := precoding.NewPlan(set, words, nr, coherent)
	if err != nil {
		return nil, graph.BadParam("precoders", "%d precoders for %d symbols at %d receive antennas make %v; use fewer of any of them",
			len(set.Matrices), len(words), nr, err)
	}
	plans.Store(key, plan)
	return plan, nil
}

// phaseUser is a detector that says whether it uses the phase of what it receives.
type phaseUser interface{ UsesPhase() bool }

// coherent looks for the detectors that read the same observations as the chooser.
func (p Precoding) coherent(env *graph.Env) (bool, error) {
	if p.Distance == "magnitudes" || p.Distance == "complex" {
		return p.Distance == "complex", nil
	}
	detectors := map[bool]string{}
	for _, found := range env.Nearest(func(b graph.Block) bool { _, says := b.(phaseUser); return says }) {
		if !found.Upstream {
			detectors[found.Block.(phaseUser).UsesPhase()] = found.Name
		}
	}
	switch len(detectors) {
	case 0:
		env.Notef("no detector says whether it uses phase, so precoders are chosen for one that does not; set %s.precoder_distance to magnitudes or complex", env.Name())
	case 2:
		return false, graph.BadParam("precoder_distance", "cannot follow the detector, since %s uses phase and %s does not; set it to magnitudes or complex",
			detectors[true], detectors[false])
	}
	return detectors[true] != "", nil
}

// PowerSet returns the precoders that a value of that parameter names, if a framed
// link can use them.
func PowerSet(env *graph.Env, name string, alphabet stream.Alphabet) (precoding.Set, error) {
	set, err := precoderSet(env, name, alphabet)
	if _, diagonal := set.Diagonals(); err == nil && !diagonal {
		err = graph.BadParam("precoders", "%s selects, mixes or silences antennas, and a frame's training shows only the gains that it was sent through; "+
			"on a framed link use power-K or diagonal matrices with no 0 on the diagonal, or run symbols or coded", name)
	}
	return set, err
}

// precoderSet returns the precoders that a value of that parameter names, scaled
// for the alphabet.
func precoderSet(env *graph.Env, name string, alphabet stream.Alphabet) (set precoding.Set, err error) {
	words := alphabet.Table()
	kind, suffix, _ := strings.Cut(name, "-")
	count, notNumber := strconv.Atoi(suffix)
	switch nt := alphabet.NT; {
	case notNumber != nil || kind != "power" && kind != "select":
		set, err = readPrecoders(env, name, nt)
	case kind == "power" && !slices.Contains([]int{2, 4, 8, 16}, count):
		err = fmt.Errorf("there is no set %s; use power-2, power-4, power-8 or power-16", name)
	case kind == "power" && nt == 1:
		err = errors.New("one antenna has no other to share its power with; raise nt, or use select-N")
	case kind == "power":
		set = precoding.Powers(count, nt, countMagnitudes(words))
	case count < nt || count > mostTransmitAntennas:
		err = fmt.Errorf("%s cannot take nt = %d of %d antennas; use select-%d to select-%d", name, nt, count, min(nt+1, mostTransmitAntennas), mostTransmitAntennas)
	default:
		var few bool
		if set, few = precoding.Selections(count, nt); !few {
			err = fmt.Errorf("there are more than %d ways to take nt = %d of %d antennas; use fewer antennas", precoding.MostChoices, nt, count)
		}
	}
	if err == nil && len(set.Matrices)*len(words) > mostPrecodedWords {
		err = fmt.Errorf("%d precoders for %d symbols make %w; use fewer of either", len(set.Matrices), len(words), precoding.ErrTooLarge)
	}
	if err == nil {
		set, err = set.Scaled(words)
	}
	if err != nil {
		return set, graph.BadParam("precoders", "%v", err)
	}
	return set, nil
}

const (
	mostTransmitAntennas = 64
	// mostPrecodedWords refuses at once what no plan would take.
	mostPrecodedWords = 1 << 17
)

func readPrecoders(env *graph.Env, name string, nt int) (precoding.Set, error) {
	path, variable := splitGainsName(name)
	env.Reads(path)
	file, err := loadGains(env, name)
	switch {
	case errors.Is(err, fs.ErrNotExist) && env.Checking() && strings.Contains(path, "."):
		env.Notef("%s does not exist yet, so its precoders were not checked", path)
		set, _ := precoding.Selections(nt, nt)
		return set, nil
	case errors.Is(err, fs.ErrNotExist):
		return precoding.Set{}, fmt.Errorf("%s is neither a file nor a stock set; use power-2, power-4, power-8, power-16, select-N, or an array file", path)
	case err != nil:
		return precoding.Set{}, withChoiceOfArray(err, "precoders", path, variable)
	}
	shape := file.shape
	switch {
	case len(shape) == 2 && shape[1] == nt: // one precoder alone
		shape = []int{1, shape[0], nt}
	case len(shape) == 2 && nt == 1: // as MATLAB drops a last 1
		shape = []int{shape[0], shape[1], 1}
	}
	if len(shape) != 3 || shape[2] != nt || shape[1] > mostTransmitAntennas || shape[0] > precoding.MostChoices {
		return precoding.Set{}, fmt.Errorf("%s has the shape %s; save an array of shape (choices, antennas, nt), with at most %d choices and %d antennas, and nt = %d",
			name, shapeText(file.shape), precoding.MostChoices, mostTransmitAntennas, nt)
	}
	set := precoding.Set{Antennas: shape[1], NT: nt}
	for values := range slices.Chunk(file.values, set.Antennas*nt) {
		matrix := make([]complex128, len(values))
		for j, v := range values {
			matrix[j] = complex128(v)
		}
		set.Matrices = append(set.Matrices, matrix)
	}
	return set, nil
}

// countMagnitudes returns how many amplitudes an antenna may send, to three digits.
func countMagnitudes(words [][]complex128) int {
	seen := map[float64]bool{}
	for _, x := range slices.Concat(words...) {
		if x != 0 {
			seen[math.Round(1000*cmplx.Abs(x))] = true
		}
	}
	return len(seen)
}
