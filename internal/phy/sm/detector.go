package sm

import (
	"math"
	"math/bits"
	"slices"
)

// Rule is a decision rule.
type Rule int

// The decision rules, for received samples r and points s. h is the sum of the
// gains of a pattern's antennas, over the square root of their number. The energy
// rules take the magnitude of s.
const (
	// EDML minimises Σ(|r| − s|h|)².
	EDML Rule = iota
	// EDMLExact maximises Σ ln I₀(2s|r||h|/σ²) − s²|h|²/σ².
	EDMLExact
	// CML minimises ‖r − sh‖².
	CML
	// MRC takes the antenna with the largest |hᴴr|/‖h‖, and the point nearest
	// to hᴴr/‖h‖².
	MRC
)

var ruleNames = [...]string{EDML: "ed-ml", EDMLExact: "ed-ml-exact", CML: "c-ml", MRC: "mrc"}

// String returns the name of the rule's block.
func (r Rule) String() string { return ruleNames[r] }

// RuleNamed is the inverse of [Rule.String].
func RuleNamed(name string) (Rule, bool) {
	at := slices.Index(ruleNames[:], name)
	return Rule(max(at, 0)), at >= 0
}

func (r Rule) energy() bool { return r == EDML || r == EDMLExact }

// Detector decides which symbols were sent. Goroutines may share one. Its
// decisions are the same on every processor.
//
// On unipolar PAM it slices the best level for each antenna. On other alphabets
// it searches all symbols.
type Detector struct {
	search   *search
	rule     Rule
	nt, nr   int
	count    int // entries of the tables in use, a power of two
	screened int // how many levels there are, if they are screened first
	levels   [limit]float32
	bounds   [limit]float32 // level m takes the amplitudes above bounds[m]
}

// DetectorFor returns a detector for any alphabet. MRC takes no codebook.
func DetectorFor(rule Rule, a Alphabet, nr int) *Detector {
	if levels, ok := a.Levels(); ok && nr <= limit {
		return NewDetector(rule, a.NT, nr, levels)
	}
	return &Detector{search: newHardSearch(rule, a, nr)}
}

// NewDetector returns a detector for 1 to 64 levels in ascending order, from one of nt antennas.
func NewDetector(rule Rule, nt, nr int, levels []float64) *Detector {
	checkSizes(nt, nr, len(levels))
	if nr > limit {
		return DetectorFor(rule, PAM(nt, levels), nr)
	}
	d := &Detector{rule: rule, nt: nt, nr: nr, count: 1 << bits.Len(uint(len(levels)-1))}
	for m := range d.bounds {
		d.bounds[m] = float32(math.Inf(1))
	}
	for m, level := range levels {
		d.levels[m] = float32(level)
		switch {
		case m == 0:
		case rule == EDMLExact: // its search starts from the next level up
			d.bounds[m] = float32(levels[m-1])
		default:
			d.bounds[m] = float32((levels[m-1] + level) / 2)
		}
	}
	if rule == EDMLExact && len(levels) <= mostScreenedLevels {
		d.screened = len(levels)
	}
	return d
}

// Detect decides observations from to from+len(dst). Ties go to the lowest
// antenna. Every result is a valid symbol, whatever the lanes hold.
func (d *Detector) Detect(dst []uint16, lanes [][]float32, from int) {
	if d.search == nil && d.screened == 0 {
		d.slice(dst, lanes, from)
		return
	}
	w := takeWorkspace()
	defer workspaces.Put(w)
	if d.screened > 0 {
		d.screen(w, dst, lanes, from)
		return
	}
	for p := range d.search.tiles(w, lanes, from, len(dst)) {
		copy(dst[p.first:], d.search.decide(p))
	}
}

func (d *Detector) slice(dst []uint16, lanes [][]float32, from int) {
	lanes = checkObservations(lanes, d.nt, 1, d.nr, from, len(dst))
	nt, kernel := d.nt, edMLVector
	switch d.rule {
	case EDMLExact:
		kernel = edMLExactVector
	case CML:
		kernel = cMLVector
	case MRC:
		kernel = mrcVector
		if d.nr == 1 {
			nt = 1 // all antennas tie, and rounding must not choose among them
		}
	}
	done := 0
	if d.rule == EDML && d.count <= 4 {
		done = edMLFewLevelsVector(dst, lanes, from, nt, d.nr, &d.levels, &d.bounds, d.count)
	}
	done += kernel(dst[done:], lanes, from+done, nt, d.nr, &d.levels, &d.bounds, d.count)
	if done < len(dst) {
		twin := scalar{Detector: d, lanes: lanes}
		for k := done; k < len(dst); k++ {
			dst[k] = twin.decide(from+k, nt)
		}
	}
}
