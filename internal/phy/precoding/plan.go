package precoding

import (
	"encoding/binary"
	"errors"
	"math"
	"math/cmplx"
	"slices"
)

// These keep a plan within a second or so of work, and a chooser within 64 MiB.
const (
	mostPairs    = 1 << 21 // of symbols, over all precoders
	mostFeatures = 1 << 20
)

// ErrTooLarge is the error for a plan past those limits.
var ErrTooLarge = errors.New("too many pairs of symbols to compare")

// Plan lists the distances that decide the choice of precoder, with those left
// out that can never be the least. Goroutines may share one.
//
// What the antennas send is a size times a direction d, and spatial modulation
// has few directions. So the magnitudes |H·d| are found once for each fade, and
// every distance is ‖a·|H·d₁| − b·|H·d₂|‖.
type Plan struct {
	Set
	nr, uses   int
	directions [][]complex64
	pairs      [][]pair // for each precoder
}

// pair is one distance. The kernel reads it too.
type pair struct {
	first, second int32 // directions
	a, b          float32
}

// NewPlan takes a set that is scaled for these words. The distances are between
// complex values if coherent is set, and otherwise between magnitudes.
func NewPlan(set Set, words [][]complex128, nr int, coherent bool) (*Plan, error) {
	if len(set.Matrices)*len(words)*(len(words)-1)/2 > mostPairs {
		return nil, ErrTooLarge
	}
	p := planner{Plan: &Plan{Set: set, nr: nr, uses: len(words[0]) / set.NT}, numbers: map[string]int32{}}
	for choice := range set.Matrices {
		var sent [][]complex128
		for _, word := range words {
			sent = append(sent, set.send(choice, word))
		}
		p.pairs, p.merged, p.places = append(p.pairs, nil), append(p.merged, 0), map[likePairs]int{}
		if coherent {
			p.addDifferences(sent)
		} else {
			p.addMagnitudes(sent)
		}
		if len(p.directions)*p.uses*max(nr, set.Antennas) > mostFeatures {
			return nil, ErrTooLarge
		}
	}
	fewest := slices.Min(p.merged)
	for choice, merged := range p.merged {
		if merged > fewest || len(p.pairs[choice]) == 0 {
			p.pairs[choice] = []pair{{}} // a distance of 0
		}
	}
	return p.Plan, nil
}

type planner struct {
	*Plan
	numbers map[string]int32  // of the directions
	places  map[likePairs]int // among the latest precoder's pairs
	merged  []int             // how many pairs each precoder makes indistinct
}

// likePairs are those whose distances are in a fixed proportion.
type likePairs struct {
	first, second int32
	ratio         float32
}

// addDifferences uses ‖H·x − H·y‖ = ‖ |H·(x − y)| ‖.
func (p *planner) addDifferences(sent [][]complex128) {
	difference := make([]complex128, len(sent[0]))
	for i, x := range sent {
		for _, y := range sent[:i] {
			for j := range difference {
				difference[j] = x[j] - y[j]
			}
			if len(p.directions)*len(difference) > mostFeatures {
				return
			}
			direction, size := p.split(difference)
			p.add(direction, direction, size, 0)
		}
	}
}

func (p *planner) addMagnitudes(sent [][]complex128) {
	directions, sizes := make([]int32, len(sent)), make([]float64, len(sent))
	for i, x := range sent {
		directions[i], sizes[i] = p.split(x)
		for j := range i {
			switch {
			case directions[i] == directions[j] || sizes[i] == 0 || sizes[j] == 0:
				direction := directions[i]
				if sizes[i] == 0 {
					direction = directions[j]
				}
				p.add(direction, direction, math.Abs(sizes[i]-sizes[j]), 0)
			case directions[i] < directions[j]:
				p.add(directions[i], directions[j], sizes[i], sizes[j])
			default:
				p.add(directions[j], directions[i], sizes[j], sizes[i])
			}
		}
	}
}

// indistinct is the distance below which two symbols are the same but for rounding.
const indistinct = 1e-9

// add keeps the smallest of like pairs. Symbols that no fade can tell apart, such
// as the silent level of two antennas, would make every precoder tie at 0. They
// count only against a precoder that merges more of them than another does.
func (p *planner) add(first, second int32, a, b float64) {
	choice := len(p.pairs) - 1
	if a < indistinct && b == 0 {
		p.merged[choice]++
		return
	}
	next, kind := pair{first, second, float32(a), float32(b)}, likePairs{first, second, float32(b / a)}
	if place, seen := p.places[kind]; !seen {
		p.places[kind], p.pairs[choice] = len(p.pairs[choice]), append(p.pairs[choice], next)
	} else if next.a < p.pairs[choice][place].a {
		p.pairs[choice][place] = next
	}
}

// split returns the number of a vector's direction, and its size. The direction's
// largest element is 1.
func (p *planner) split(x []complex128) (direction int32, size float64) {
	var largest complex128
	for _, v := range x {
		// Among equals the first wins, whatever rounding did to them.
		if v != 0 && cmplx.Abs(v) > size*(1+1e-6) {
			largest, size = v, cmplx.Abs(v)
		}
	}
	unit, key := make([]complex64, len(x)), make([]byte, 0, 8*len(x))
	for j, v := range x {
		if v != 0 {
			unit[j] = complex64(v / largest)
		}
		for _, part := range []float32{real(unit[j]), imag(unit[j])} {
			key = binary.LittleEndian.AppendUint32(key, uint32(int32(math.Round(float64(part)*(1<<24)))))
		}
	}
	direction, known := p.numbers[string(key)]
	if !known {
		direction = int32(len(p.directions))
		p.numbers[string(key)], p.directions = direction, append(p.directions, unit)
	}
	return direction, size
}
