package graph

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"sync"
)

// Measure is a mean or a sum that a block reports, such as harvested energy. A
// run prints it, and a sweep carries it into its results with an interval.
//
// Add one value for each item or frame, not for each chunk, so that the
// interval does not depend on where chunks end.
type Measure struct {
	name        string
	isSum, inDB bool

	mu       sync.Mutex
	parts    []Amount // all but the last hold partSize values
	partSize int
	inLast   int
}

// mostParts is enough for an interval, and few enough that the parts of a long
// run are nearly independent.
const mostParts = 32

// Amount is a total, and how much it was taken over. Their ratio is the mean.
type Amount struct{ Total, Per float64 }

// Reading is what a [Measure] holds.
type Reading struct {
	Block, Name string
	IsSum, InDB bool
	// Parts divides the values, in order, into at most 32 stretches.
	Parts []Amount
}

type measures []*Measure

var measureName = regexp.MustCompile(`^[a-z][a-z0-9_]*$`)

// Mean declares, in Setup, a mean that the block reports. The name has lower-case
// letters, digits and underscores, and may end in a unit, as in "power_db".
func (e *Env) Mean(name string) *Measure { return e.measure(&Measure{name: name}) }

// MeanDB is like [Env.Mean], but takes ratios of power and reports their mean in decibels.
func (e *Env) MeanDB(name string) *Measure { return e.measure(&Measure{name: name, inDB: true}) }

// Sum is like [Env.Mean], but reports the total.
func (e *Env) Sum(name string) *Measure { return e.measure(&Measure{name: name, isSum: true}) }

func (e *Env) measure(wanted *Measure) *Measure {
	name := wanted.name
	if !measureName.MatchString(name) {
		Fail(fmt.Errorf("a measure is named %q; begin with a letter, and use lower-case letters, digits and underscores", name))
	}
	declared, _ := Attr[measures](e.shared)
	for _, m := range declared {
		if m.name == name && (m.isSum != wanted.isSum || m.inDB != wanted.inDB) {
			Fail(fmt.Errorf("two kinds of measure are named %s; give each its own name", name))
		}
		if m.name == name { // Setup may run again, during the run
			return m
		}
	}
	wanted.partSize = 1
	Share(e, append(slices.Clip(declared), wanted))
	return wanted
}

// Add takes one value. Call it in Run.
func (m *Measure) Add(value float64) { m.AddRatio(value, 1) }

// AddRatio takes a value that covers more or less than one unit, such as the bits
// delivered in so many seconds. The mean is the sum of amount over the sum of per.
func (m *Measure) AddRatio(amount, per float64) {
	if math.IsNaN(amount+per) || math.IsInf(amount+per, 0) || per < 0 {
		Fail(fmt.Errorf("the measure %s was given %g per %g; add only finite values, per nothing below 0", m.name, amount, per))
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.parts) == 0 || m.inLast == m.partSize {
		if len(m.parts) == mostParts {
			m.joinPairs()
		}
		m.parts, m.inLast = append(m.parts, Amount{}), 0
	}
	last := &m.parts[len(m.parts)-1]
	last.Total += amount
	last.Per += per
	m.inLast++
}

func (m *Measure) joinPairs() {
	for i := range mostParts / 2 {
		a, b := m.parts[2*i], m.parts[2*i+1]
		m.parts[i] = Amount{a.Total + b.Total, a.Per + b.Per}
	}
	m.parts, m.partSize = m.parts[:mostParts/2], 2*m.partSize
}

// Value returns the sum or the mean. It reports false for a mean of nothing.
func (r Reading) Value() (float64, bool) {
	var all Amount
	for _, part := range r.Parts {
		all = Amount{all.Total + part.Total, all.Per + part.Per}
	}
	if r.IsSum {
		return all.Total, true
	}
	if r.InDB {
		return 10 * math.Log10(all.Total/all.Per), all.Total > 0 && all.Per > 0
	}
	return all.Total / all.Per, all.Per > 0
}

// Readings returns the blocks' measures, once the graph has been checked or has
// run, in the order in which they were declared.
func (g *Graph) Readings() (readings []Reading) {
	for _, n := range g.nodes {
		declared, _ := Attr[measures](n.env.shared)
		for _, m := range declared {
			m.mu.Lock()
			readings = append(readings, Reading{n.name, m.name, m.isSum, m.inDB, slices.Clone(m.parts)})
			m.mu.Unlock()
		}
	}
	return readings
}
