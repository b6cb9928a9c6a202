package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type (
	op  = operand.Op
	mem = operand.Mem
	gp  = reg.GPVirtual
)

// gen emits one package's kernels. It has thousands of methods, so each type
// that embeds it adds seconds to the build.
type gen struct {
	*build.Context
	avx512 bool
	ways   int // independent vectors in flight, which hide each other's latency
	labels int
	pool   map[string]mem
	// between, if set, emits other work after each instruction that makes a value.
	between func()
}

// either picks a figure by instruction set.
func (g *gen) either(avx2, avx512 int) int {
	if g.avx512 {
		return avx512
	}
	return avx2
}

// size is the bytes in a vector, and width the float32 values.
func (g *gen) size() int  { return g.either(32, 64) }
func (g *gen) width() int { return g.size() / 4 }

func imm(n int) op { return operand.I32(n) }
func u8(n int) op  { return operand.U8(n) }

func at(base reg.Register) mem { return mem{Base: base} }

// goVar addresses a variable of the package that the kernel belongs to.
func goVar(name string) mem { return operand.NewDataAddr(operand.Symbol{Name: "·" + name}, 0) }

// words returns read-only data, shared between the kernels that ask for it.
func (g *gen) words(values ...uint32) mem {
	key := fmt.Sprint(values)
	if _, ok := g.pool[key]; !ok {
		g.pool[key] = g.StaticGlobal(fmt.Sprintf("constant%d", len(g.pool)))
		g.DataAttributes(attr.RODATA | attr.NOPTR)
		for i, v := range values {
			g.AddDatum(4*i, operand.U32(v))
		}
	}
	return g.pool[key]
}

// base, length and integer load a parameter into a new register.
func (g *gen) base(name string) gp    { r := g.GP64(); g.Load(g.Param(name).Base(), r); return r }
func (g *gen) length(name string) gp  { r := g.GP64(); g.Load(g.Param(name).Len(), r); return r }
func (g *gen) integer(name string) gp { r := g.GP64(); g.Load(g.Param(name), r); return r }

// param addresses a scalar parameter where it lies.
func (g *gen) param(name string) mem {
	basic, err := g.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// scratch returns the address of so many aligned vectors on the stack.
func (g *gen) scratch(vectors int) gp {
	p := g.addressOf(g.AllocLocal((vectors + 1) * g.size()).Offset(g.size() - 1))
	g.ANDQ(imm(-g.size()), p)
	return p
}

func (g *gen) copyOf(src op) gp   { r := g.GP64(); g.MOVQ(src, r); return r }
func (g *gen) addressOf(m mem) gp { r := g.GP64(); g.LEAQ(m, r); return r }
func (g *gen) label() string      { g.labels++; return fmt.Sprintf("l%d", g.labels) }
func (g *gen) here() op           { l := g.label(); g.Label(l); return operand.LabelRef(l) }
func (g *gen) finish(done gp)     { g.Store(done, g.ReturnIndex(0)); g.VZEROUPPER(); g.RET() }

// unless emits body, and before it a jump that skips it.
func (g *gen) unless(jump func(op), body func()) {
	end := g.label()
	jump(operand.LabelRef(end))
	body()
	g.Label(end)
}

// blocks runs body while i+stride <= n, adding stride to i each time.
func (g *gen) blocks(i gp, n op, stride int, body func()) {
	top := g.here()
	g.CMPQ(g.addressOf(at(i).Offset(stride)), n)
	g.unless(g.JGT, func() {
		body()
		g.ADDQ(imm(stride), i)
		g.JMP(top)
	})
}

// times runs body n >= 1 times.
func (g *gen) times(n op, body func()) {
	left := g.copyOf(n)
	top := g.here()
	body()
	g.DECQ(left)
	g.JNZ(top)
}

// sweep runs body over the whole vectors of perVector items among the first n,
// several at a time and then singly. It returns the count of items covered.
func (g *gen) sweep(n op, perVector, ways int, body func(i gp)) gp {
	i := g.copyOf(imm(0))
	for _, g.ways = range []int{ways, 1} {
		g.blocks(i, n, g.ways*perVector, func() { body(i) })
		if ways == 1 {
			break
		}
	}
	return i
}
