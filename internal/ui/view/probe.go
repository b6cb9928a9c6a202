package view

import (
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

const (
	// captureBytes bounds what a block copies for one picture.
	captureBytes   = 1 << 20
	captureSamples = 8192
	captureNumbers = 2048
	captureRecords = 8
)

// probe copies a stretch of one output's stream, each time that it is asked.
// It works by reflection, so that it can tap item types that users define.
type probe struct {
	item    reflect.Type
	out     output
	setTap  reflect.Value // the port's Tap method
	observe reflect.Value // and its argument

	// mu is held only to copy a chunk or swap a capture, never to answer a page.
	mu            sync.Mutex
	armed         bool
	filling, full capture
}

// capture is consecutive items of a stream. Once added, they never change.
type capture struct {
	format graph.Format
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
func probesOf(flow *flowfile.Flow) map[string]*probe {
	probes := map[string]*probe{}
	for _, b := range flow.Blocks {
		block := flow.Graph.Block(b.Name)
		// The fields and the ports come in the same order.
		outputs := slices.DeleteFunc(graph.Ports(block), func(p graph.Port) bool { return p.Input })
		for i, out := range outputFields(block) {
			if out.Connected() {
				probes[probeName(graph.Connection{From: b.Name, FromPort: outputs[i].Name})] = newProbe(out, outputs[i].Item)
			}
		}
	}
	return probes
}

// output is what every graph.Out has, whatever its item type.
type output interface {
	Connected() bool
	Format() graph.Format
	Offset() int64
	SetFormat(graph.Format) // which an input lacks
}

func outputFields(block graph.Block) (outputs []output) {
	value := reflect.ValueOf(block).Elem()
	for _, field := range reflect.VisibleFields(value.Type()) {
		if v, err := value.FieldByIndexErr(field.Index); err == nil && field.IsExported() {
			if out, ok := v.Addr().Interface().(output); ok {
				outputs = append(outputs, out)
			}
		}
	}
	return outputs
}

func newProbe(out output, item reflect.Type) *probe {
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
		p.setTap.Call([]reflect.Value{p.observe})
	}
}

// add runs on the block's goroutine. It takes the tap off again as soon as it
// has enough.
func (p *probe) add(lanes reflect.Value) {
	p.mu.Lock()
	defer p.mu.Unlock()
	wanted := p.wanted(lanes.Len())
	if p.filling.lanes == nil {
		p.filling = capture{format: p.out.Format()}
		for range lanes.Len() {
			p.filling.lanes = append(p.filling.lanes, reflect.MakeSlice(lanes.Type().Elem(), 0, wanted))
		}
	}
	n := min(wanted-p.filling.len(), lanes.Index(0).Len())
	for i, lane := range p.filling.lanes {
		p.filling.lanes[i] = reflect.AppendSlice(lane, lanes.Index(i).Slice(0, n))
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
