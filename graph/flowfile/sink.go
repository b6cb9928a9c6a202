package flowfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/config/spell"
)

// Sink is a block to add to a flowgraph, on one of its outputs.
type Sink struct {
	// From is block or block.port. A block within a part has the part's name in
	// front, as in rx.sync.frames.
	From string
	// Type is that of a block with one input.
	Type   string
	Params []Setting
	// Source names the sink in messages.
	Source string
}

func (b *builder) attach(sink Sink) {
	at := place{outside: sink.Source}
	from, found := b.output(sink.From, at)
	kind := cmp.Or(catalog.Stock(sink.Type), catalog.Find(sink.Type))
	if kind == nil {
		b.addf(at, "", "%v", b.unknownType(sink.Type))
	}
	if !found || kind == nil {
		return
	}
	var given []*binding
	for _, s := range sink.Params {
		given = append(given, literal(s.Name, s.Value, sink.Source))
	}
	name := fmt.Sprintf("%s:%s", kind.Name, sink.From)
	for b.named[name] != nil {
		name += "+"
	}
	b.named[name] = b.instantiate(nil, name, kind, at, given)
	if in, ok := b.named[name].find("", true); ok {
		b.join(from.sockets[0], in.sockets[0], at)
	}
}

// output finds a port by its whole name. A part's port wins over a block of the
// same name within the part.
func (b *builder) output(name string, at place) (terminal, bool) {
	block, port := name, ""
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 && b.named[name[:dot]] != nil {
		if _, isPort := b.named[name[:dot]].find(name[dot+1:], false); isPort || b.named[name] == nil {
			block, port = name[:dot], name[dot+1:]
		}
	}
	u := b.named[block]
	if u == nil {
		b.addf(at, "", "unknown block %q; %s", block, spell.Hint(block, slices.Sorted(maps.Keys(b.named)), "blocks"))
		return terminal{}, false
	}
	t, found := u.find(port, false)
	switch names := namesOf(u.outputs, func(t terminal) string { return t.name }); {
	case found || u.broken:
	case names == nil:
		b.addf(at, "", "%s has no output; name the block that feeds it", block)
	default:
		b.addf(at, "", "%s has no output %q; %s", block, port, spell.Hint(port, names, "outputs"))
	}
	return t, len(t.sockets) > 0
}
