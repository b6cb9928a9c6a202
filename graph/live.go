package graph

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/smflow/smflow/internal/config/param"
)

// Adjuster is a block that has more to do after a change of its live parameters
// than to be set up again, which is what happens to other blocks.
type Adjuster interface {
	// Adjust is called on the block's own goroutine once the fields have their new
	// values, which apply from the given item on. After an error the old values
	// are put back, Adjust is called for them, and the run goes on.
	Adjust(at int64) error
}

// pacing is a way to count a block's items. A block's changes go by the best that it uses.
type pacing int

const (
	byChunksMade pacing = iota
	byItemsReceived
	byOwnCount
)

// liveState is what the executor keeps for a block with live parameters.
type liveState struct {
	params   []param.Field
	controls []*control
	pacing   pacing
	// pause stops work on other cores, and returns the function that resumes it.
	pause     func() (resume func())
	adjusting bool

	// The graph's changeMu guards the rest.
	due       []adjustment
	reached   float64 // seconds of signal that the block has been let work on
	toldFixed bool
}

func (n *node) liveParam(name string) (param.Field, bool) {
	i := slices.IndexFunc(n.live.params, func(f param.Field) bool { return f.Name == name })
	if i < 0 {
		return param.Field{}, false
	}
	return n.live.params[i], true
}

// Live reports, in Setup, whether the block's parameters may change in this run.
// If not, the block may take a short cut, such as [Pass] for a gain of 0 dB.
func (e *Env) Live() bool {
	n := e.node
	n.graph.changeMu.Lock()
	defer n.graph.changeMu.Unlock()
	if !n.live.adjusting {
		n.live.toldFixed = !n.graph.options.Live && len(n.live.due)+len(n.live.controls) == 0
	}
	return !n.live.toldFixed
}

// Steady applies the changes that are due at an offset of this output, and
// returns how many of the n items from there on come before the next change.
// A block with live parameters calls it before it makes each chunk, unless it
// reads its first input by Recv, RecvUpTo or a map: those see to it themselves.
func (out *Out[T]) Steady(offset int64, n int) int {
	return out.port.node.steady(byOwnCount, out.port.format, offset, n)
}

func (n *node) steady(by pacing, format Format, offset int64, count int) int {
	if len(n.live.params) == 0 || by < n.live.pacing || n.live.adjusting || n.began.Load() == 0 {
		return count
	}
	n.live.pacing = by
	end := offset + int64(count)
	for _, c := range n.live.controls {
		end = min(end, c.catchUp(format, offset))
	}
	if by == byChunksMade {
		end = offset + int64(count) // the block has already chosen the chunk's length
	}
	for {
		a, isDue := n.nextAdjustment(by, format, offset, &end)
		if !isDue {
			return int(end - offset)
		}
		n.noteTiming(a.Change, format, offset)
		err := n.adjust(a.values, a.Time, offset)
		if err != nil {
			n.env.Notef("%s = %s at %g s was refused: %v", a.Name, a.Value, a.Time, err)
		}
		n.graph.changeMu.Lock()
		a.settle(n.blame(err))
		n.graph.changeMu.Unlock()
	}
}

// nextAdjustment takes what is due at offset. If nothing is, it brings end
// forward to the next change, and promises the block the items up to there.
func (n *node) nextAdjustment(by pacing, format Format, offset int64, end *int64) (adjustment, bool) {
	n.graph.changeMu.Lock()
	defer n.graph.changeMu.Unlock()
	if len(n.live.due) > 0 {
		next := n.live.due[0]
		if next.Item(format) <= offset {
			n.live.due = n.live.due[1:]
			return next, true
		}
		if by != byChunksMade {
			*end = min(*end, next.Item(format))
		}
	}
	n.live.reached = max(n.live.reached, format.seconds(*end))
	return adjustment{}, false
}

func (n *node) noteTiming(c Change, format Format, offset int64) {
	if format.Rate == 0 {
		n.env.Notef("this stream has no sample rate, so a second counts as %d of its items", int(NominalRate))
	}
	if late := offset - c.Item(format); late > 0 {
		n.env.Notef("the change of %s at %g s took effect %d items late; for exact timing, the block must ask Out.Steady how long each chunk may be",
			c.Name, c.Time, late)
	}
}

// adjust gives the block new values, or else leaves it as it was.
func (n *node) adjust(values []newValue, seconds float64, at int64) error {
	if n.live.pause != nil {
		defer n.live.pause()()
	}
	n.live.adjusting = true
	defer func() { n.live.adjusting = false }()
	old, err := n.assign(values, at)
	if err != nil {
		if _, again := n.assign(old, at); again != nil {
			Fail(fmt.Errorf("cannot go back to its old settings after %w: %w", err, again))
		}
		return err
	}
	for _, e := range n.ports {
		e.base().changeTag = &Tag{Key: TagChange, Value: seconds}
	}
	return nil
}

func (n *node) assign(values []newValue, at int64) (old []newValue, err error) {
	for _, v := range values {
		field := reflect.ValueOf(n.block).Elem().FieldByIndex(v.field.Index)
		before := reflect.New(field.Type()).Elem()
		before.Set(field)
		old = append(old, newValue{v.field, before})
		field.Set(v.value)
	}
	if adjuster, ok := n.block.(Adjuster); ok {
		return old, adjuster.Adjust(at)
	}
	// What this Setup declares is of no use any more, and other goroutines read the first Env.
	return old, n.block.Setup(&Env{node: n, shared: n.env.shared})
}

// dropChanges settles those that a block never came to.
func (n *node) dropChanges() {
	n.graph.changeMu.Lock()
	missed := n.live.due
	n.live.due = nil
	for _, a := range missed {
		a.settle(n.blame(errors.New("finished before the change")))
	}
	n.graph.changeMu.Unlock()
	for _, a := range missed {
		if !n.graph.interrupted.Load() {
			n.env.Notef("%s = %s at %g s never took effect, since the signal ends at %.6g s", a.Name, a.Value, a.Time, n.live.reached)
		}
	}
}
