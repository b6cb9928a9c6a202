package sweep

import (
	"reflect"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/provenance"
)

// memoryless is a block that can say whether what it draws for one frame, or for
// one fade of a stream without frames, is independent of the next.
type memoryless interface{ Memoryless() bool }

// blockWithMemory names a block that may make frames depend on each other, and
// gives what its author needs to know of that.
func blockWithMemory(flow *flowfile.Flow) (name string, notes []string) {
	g := flow.Graph
	for _, b := range flow.Blocks {
		block, draws := g.Block(b.Name), g.NeedsOf(b.Name).Trials
		in, out := streamsOf(g, b.Name)
		_, external := block.(flowfile.Launcher)
		own := external || !provenance.Stock(block)
		suspect := out.signal && draws
		if own { // it may draw in ways of its own, and on any stream
			maps := in.bits && out.symbols
			suspect = out.signal || !in.observations && (draws || in.connected && out.connected && !maps)
		}
		if !suspect || declaresMemoryless(block) {
			continue
		}
		memory, cure := b.Name+": it may carry a fade from frame to frame, so intervals rest on whole batches", "mix env.Trial().Index into its seed"
		if external {
			cure = "give it a seed and use that of SMFLOW_STREAM"
		} else if !embedsStock[memoryless](block) {
			memory += "; if it does not, give it the method Memoryless"
		}
		if own {
			notes = append(notes, memory)
		}
		if own && !draws {
			notes = append(notes, b.Name+": if it draws random numbers, "+cure+", or every batch may repeat them and no interval holds")
		}
		return b.Name, notes
	}
	return "", nil
}

func declaresMemoryless(block graph.Block) bool {
	declared, ok := declares[memoryless](block)
	return ok && declared.Memoryless()
}

// declares returns the block as an I, unless a user's block may have that from a stock one within
// it. The method would then speak for the stock block's Run, not for one that replaces it.
func declares[I any](block graph.Block) (I, bool) {
	declared, ok := block.(I)
	return declared, ok && (provenance.Stock(block) || !embedsStock[I](block))
}

func embedsStock[I any](block graph.Block) bool {
	return slices.ContainsFunc(reflect.VisibleFields(reflect.TypeOf(block).Elem()), func(f reflect.StructField) bool {
		if f.Type.Kind() != reflect.Pointer {
			f.Type = reflect.PointerTo(f.Type)
		}
		return f.Anonymous && provenance.StockType(f.Type) && f.Type.Implements(reflect.TypeFor[I]())
	})
}

// streams says what the connections on one side of a block carry.
type streams struct {
	connected, bits, symbols, observations bool
	signal                                 bool // samples or observations
}

func streamsOf(g *graph.Graph, block string) (in, out streams) {
	for _, c := range g.Connections() {
		if c.To == block {
			in.add(g, c)
		}
		if c.From == block {
			out.add(g, c)
		}
	}
	return in, out
}

func (s *streams) add(g *graph.Graph, c graph.Connection) {
	s.connected = true
	s.bits = s.bits || carries[stream.Bit](g, c)
	s.symbols = s.symbols || carries[stream.Symbol](g, c)
	s.observations = s.observations || carries[stream.Observation](g, c)
	s.signal = s.signal || s.observations || carries[complex64](g, c)
}

func carries[T any](g *graph.Graph, c graph.Connection) bool {
	return graph.Output[T](g, c.From, c.FromPort) != nil
}
