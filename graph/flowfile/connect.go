package flowfile

import (
	"slices"
	"strings"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// socket is a port of a block in the finished graph.
type socket struct {
	graph.Port
	block *instance
	// shownAs and at give the port as its user knows it, which for a port that a
	// part exposes is by the part's name.
	shownAs string
	at      place
	wires   int
	// excused is set when it is no fault, or none of its own, that the port is
	// not connected.
	excused bool
}

// terminal is a port of a unit. A part's input may feed several blocks.
type terminal struct {
	name    string
	sockets []*socket
}

type wire struct {
	from, to *socket
	at       place
}

func (u *unit) side(input bool) *[]terminal {
	if input {
		return &u.inputs
	}
	return &u.outputs
}

func (u *unit) find(name string, input bool) (terminal, bool) {
	for _, t := range *u.side(input) {
		if t.name == name || name == "" {
			return t, true
		}
	}
	for _, t := range u.controls {
		if input && t.name == name {
			return t, true
		}
	}
	return terminal{}, false
}

// present makes a part's ports known by the name of the block that it became.
func (u *unit) present(name string, at place) {
	u.name = name
	for _, t := range slices.Concat(u.inputs, u.outputs) {
		for _, s := range t.sockets {
			s.shownAs, s.at = name+"."+t.name, at
		}
	}
}

func excuse(terminals ...terminal) {
	for _, t := range terminals {
		for _, s := range t.sockets {
			s.excused = true
			// The block would be set up without an input that it was meant to have.
			s.block.suspect = s.block.suspect || s.Input
		}
	}
}

// exempt lets all of a unit's ports dangle.
func exempt(u *unit) { excuse(slices.Concat(u.inputs, u.outputs)...) }

func (s *scope) blockNames() []string {
	return namesOf(s.blocks, func(d blockDefinition) string { return d.name })
}

func (b *builder) connect(s *scope) {
	if s.lostChains {
		for _, u := range s.units {
			exempt(u)
		}
	}
	for _, c := range s.chains {
		for i := 1; i < len(c.ends) && !b.full() && !b.abandoned; i++ {
			if s.backwards(c.ends[i-1], c.ends[i]) {
				b.addf(c.at, "connect", "%s -> %s points the wrong way; write %[2]s -> %[1]s", c.ends[i-1], c.ends[i])
				continue
			}
			from, fromSound := b.terminal(s, c.at, c.ends[i-1], false, i > 1)
			to, toSound := b.terminal(s, c.at, c.ends[i], true, i < len(c.ends)-1)
			if !fromSound || !toSound {
				excuse(from, to)
				continue
			}
			for _, in := range to.sockets {
				b.join(from.sockets[0], in, c.at)
			}
		}
	}
}

// backwards reports whether a connection could be made only from right to left,
// and then excuses the ports that were meant.
func (s *scope) backwards(left, right string) bool {
	find := func(end string, input bool) (t terminal, mayHave bool) {
		block, port, _ := strings.Cut(end, ".")
		if u := s.units[block]; u != nil {
			t, _ = u.find(port, input)
			mayHave = u.broken || len(*u.side(input)) > 0
		}
		return t, mayHave
	}
	_, leftGives := find(left, false)
	_, rightTakes := find(right, true)
	in, _ := find(left, true)
	out, _ := find(right, false)
	if leftGives && rightTakes || in.sockets == nil || out.sockets == nil {
		return false
	}
	excuse(in, out)
	return true
}

func (b *builder) join(out, in *socket, at place) {
	if len(b.wires) == maxConnections {
		b.refuse("the flowgraph has more connections than the limit of %d; split it", maxConnections)
		return
	}
	if in.wires > 0 {
		earlier := b.wires[slices.IndexFunc(b.wires, func(w wire) bool { return w.to == in })]
		if earlier.from == out {
			b.addf(at, "connect", "%s -> %s is written twice; remove one", out.shownAs, in.shownAs)
			return
		}
	}
	b.wires = append(b.wires, wire{out, in, at})
	out.wires++
	in.wires++
}

// terminal finds the port that one end of a connection names. In the middle of
// a chain, block.port names a port on one side, and the other side takes the
// block's first.
func (b *builder) terminal(s *scope, at place, end string, input, midChain bool) (terminal, bool) {
	key := "connect"
	if at.key[0] == "inputs" || at.key[0] == "outputs" {
		key = at.dotted()
	}
	block, port, _ := strings.Cut(end, ".")
	u := s.units[block]
	if u == nil {
		meant, _ := spell.Closest(block, s.blockNames())
		if u = s.units[meant]; u != nil {
			excuse(*u.side(input)...)
		}
		b.addf(at, key, "unknown block %s; %s", param.Brief(param.String(block)), spell.Hint(block, s.blockNames(), "blocks"))
		return terminal{}, false
	}
	t, found := u.find(port, input)
	if _, onOtherSide := u.find(port, !input); !found && midChain && onOtherSide {
		port = ""
		t, found = u.find(port, input)
	}
	if !found && !u.broken {
		excuse(*u.side(input)...)
		b.unknownPort(u, at, key, port, input, midChain)
	}
	return t, len(t.sockets) > 0
}

func (b *builder) unknownPort(u *unit, at place, key, port string, input, midChain bool) {
	side, otherSide := "output", "input"
	if input {
		side, otherSide = otherSide, side
	}
	name := func(t terminal) string { return t.name }
	names := namesOf(*u.side(input), name)
	_, onOtherSide := u.find(port, !input)
	switch {
	case port == "":
		excuse(*u.side(!input)...)
		b.addf(at, key, "%s has no %s; remove this connection", u.name, side)
	case onOtherSide:
		excuse(*u.side(!input)...)
		b.addf(at, key, "%s.%s is an %s; put it on the other side of the arrow", u.name, port, otherSide)
	case midChain:
		b.addf(at, key, "%s has no port %q; %s", u.name, port, spell.Hint(port, namesOf(slices.Concat(u.inputs, u.outputs), name), "ports"))
	default:
		b.addf(at, key, "%s has no %s %q; %s", u.name, side, port, spell.Hint(port, names, side+"s"))
	}
}

// expose returns a scope as the flowgraph that uses it sees it.
func (b *builder) expose(s *scope) *unit {
	u := &unit{}
	for i, port := range slices.Concat(s.inputs, s.outputs) {
		input := i < len(s.inputs)
		exposed := terminal{name: port.name}
		if len(port.ends) == 0 && !s.lostChains || len(port.ends) > 1 && !input {
			b.addf(port.at, port.at.dotted(), `must name one port, as "block" or "block.port"; only an input can have a list of them`)
		}
		for _, end := range port.ends {
			if b.full() || b.abandoned {
				break
			}
			t, _ := b.terminal(s, port.at, end, input, false)
			for _, socket := range t.sockets {
				if !slices.Contains(exposed.sockets, socket) {
					exposed.sockets = append(exposed.sockets, socket)
				}
			}
		}
		*u.side(input) = append(*u.side(input), exposed)
	}
	return u
}
