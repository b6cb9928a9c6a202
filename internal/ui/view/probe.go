package view

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/smflow/smflow/graph"
)

const (
	// captureBytes bounds what a block copies for one picture.
	captureBytes   = 1 << 20
	captureSamples = 16384
	captureNumbers = 2048
	captureRecords = 8
)

// probe copies a stretch of one output's stream, each time that it is asked.
// It works by reflection, so that it can tap item types that users define.
type probe struct {
	item    reflect.Type
	out     graph.Outlet
	setTap  reflect.Value // the port's Tap method
	observe reflect.Value // and its argument

	// mu is held only to copy a chunk or swap a capture, never to answer a page.
	mu            sync.Mutex
	armed         bool
	skip          int // items to let pass before the next capture
	filling, full capture
}

// capture is consecutive items of a stream. Once added, they never change.
type capture struct {
	format graph.Format
	from   int64           // the offset of the first item
	taken  time.Time       // when the last item was added
	lanes  []reflect.Value // each a []T
}

func (c capture) len() int {
	if c.lanes == nil {
		return 0
	}
	return c.lanes[0].Len()
}

func lanesOf[T any](c capture) [][]T {
	lanes := make([][]T, len(c.lanes))
	for i, lane := range c.lanes {
		lanes[i] = lane.Interface().([]T)
	}
	return lanes
}

func probeName(c graph.Connection) string { return c.From + "." + c.FromPort }

// probesOf returns a probe for each connected output, by its probeName.
func probesOf(g *graph.Graph) map[string]*probe {
	probes := map[string]*probe{}
	for _, c := range g.Connections() {
		ports := graph.Ports(g.Block(c.From))
		port := ports[slices.IndexFunc(ports, func(p graph.Port) bool { return !p.Input && p.Name == c.FromPort })]
		probes[probeName(c)] = newProbe(g.Outlet(c.From, c.FromPort), port.Item)
	}
	return probes
}

func newProbe(out graph.Outlet, item reflect.Type) *probe {
	p := &probe{item: item, out: out, setTap: reflect.ValueOf(out).MethodByName("Tap")}
	p.observe = reflect.MakeFunc(p.setTap.Type().In(0), func(args []reflect.Value) []reflect.Value {
		p.add(args[0].Elem().FieldByName("Lanes"))
		return nil
	})
	return p
}

func (p *probe) arm() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.armed {
		p.armed = true
		// Chunks tend to begin where frames do, so captures that began with a chunk would all show a preamble.
		if p.full.lanes != nil && p.item == reflect.TypeFor[complex64]() {
			p.skip = rand.IntN(captureSamples)
		}
		p.setTap.Call([]reflect.Value{p.observe})
	}
}

// add runs on the block's goroutine. It takes the tap off again as soon as it
// has enough.
func (p *probe) add(lanes reflect.Value) {
	p.mu.Lock()
	defer p.mu.Unlock()
	wanted, skipped := p.wanted(lanes.Len()), min(p.skip, lanes.Index(0).Len())
	if p.skip -= skipped; skipped == lanes.Index(0).Len() {
		return
	}
	if p.filling.lanes == nil {
		p.filling = capture{format: p.out.Format(), from: p.out.Offset() + int64(skipped)}
		for range lanes.Len() {
			p.filling.lanes = append(p.filling.lanes, reflect.MakeSlice(lanes.Type().Elem(), 0, wanted))
		}
	}
	n := min(wanted-p.filling.len(), lanes.Index(0).Len()-skipped)
	for i, lane := range p.filling.lanes {
		p.filling.lanes[i] = reflect.AppendSlice(lane, lanes.Index(i).Slice(skipped, skipped+n))
	}
	p.filling.taken = time.Now()
	if p.filling.len() == wanted {
		p.full, p.filling, p.armed = p.filling, capture{}, false
		p.setTap.Call([]reflect.Value{reflect.Zero(p.observe.Type())})
	}
}

func (p *probe) wanted(lanes int) int {
	items := captureRecords
	switch {
	case p.item == reflect.TypeFor[complex64]():
		items = captureSamples
	case isNumber(p.item):
		items = captureNumbers
	}
	return max(1, min(items, captureBytes/(lanes*max(1, int(p.item.Size())))))
}

func isNumber(t reflect.Type) bool {
	zero := reflect.Zero(t)
	return zero.CanInt() || zero.CanUint() || zero.CanFloat()
}

// latest returns the last full capture, or before there is one, the start of
// the first. It asks for another, and waits for nothing.
func (p *probe) latest() capture {
	p.arm()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.full.lanes != nil {
		return p.full
	}
	partial := p.filling
	partial.lanes = slices.Clone(partial.lanes)
	return partial
}
