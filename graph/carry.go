package graph

import (
	"sync"
	"time"
)

// Waking a core, and each cache line that crosses to it, costs as much as
// thousands of samples. So neighbouring parallel blocks do not hand items on.
// Each sends the next a promise: a long chunk without items, and the job that
// would fill it. The last of them shares its own jobs among the cores, and each
// core pulls its job's input through all the promised jobs, a tile at a time, in
// memory that stays in its cache.
const (
	// tileBytes keeps the tiles of two or three blocks within a core's own cache.
	tileBytes = 128 << 10
	// promiseBytes makes a job long beside the cost of handing it to a core.
	promiseBytes = 4 << 20
	// tiledChunkBytes does the same for the last block, whose chunks need memory.
	tiledChunkBytes = 1 << 20
)

// Carry lets one core carry the block's chunks through its neighbours too,
// which is much faster than handing them from core to core. Call it before the
// first item is received. It states that:
//
//   - every so many outputs, the stretch given to [Parallel.Start] moves on by so many inputs;
//   - a Fill may be given any such part of a chunk, with the tags of the whole;
//   - a Fill changes nothing but dst's items. It may be given a part twice, and after Run has returned;
//   - the block looks at no input items itself, and asks [Out.Size] anew for each chunk.
func (p *Parallel[T, U]) Carry(outputs, inputs int) *Parallel[T, U] {
	p.takePromises(outputs, inputs)
	p.out.port.promises = true
	return p
}

func (p *Parallel[T, U]) takePromises(outputs, inputs int) {
	p.outputs, p.inputs = int64(outputs), int64(inputs)
	p.in.port.takesPromises.Store(true)
}

// promising reports whether the port's next chunk is to be a promise.
func (p *port) promising() bool {
	// A promise would be kept with the parameters of a later time.
	return p.promises && p.readerTakesPromises() && (len(p.node.live.params) == 0 || !p.node.env.Live())
}

func (p *port) readerTakesPromises() bool {
	if len(p.links) != 1 {
		return false
	}
	reader := p.links[0].to
	next := reader.passesTo.Load()
	return reader.takesPromises.Load() || next != nil && next.readerTakesPromises()
}

// promise is the job behind a chunk that has no items.
type promise[T any] interface {
	// fill makes a part of the chunk, which begins and ends at a multiple of grain from the chunk's start.
	fill(part *Chunk[T])
	grain() int64
	releaseInputs()
}

// bench is what one core needs to work on one block's jobs.
type bench[T, U any] struct {
	fill    Fill[T, U]
	scratch pool[T]
	src     Chunk[T]
	piece   Chunk[T]
	tile    Chunk[U]
	tags    []Tag
}

// benches keeps each core's bench on that core.
type benches[T, U any] struct {
	free sync.Pool
	mu   sync.Mutex // newFill need not be safe for concurrent use
}

func (p *Parallel[T, U]) takeBench() *bench[T, U] {
	if b, ok := p.benches.free.Get().(*bench[T, U]); ok {
		return b
	}
	p.benches.mu.Lock()
	defer p.benches.mu.Unlock()
	return &bench[T, U]{fill: p.newFill()}
}

func (j *job[T, U]) grain() int64 { return j.of.outputs }

// fill runs within a job of a later block, which must not get the blame for it.
func (j *job[T, U]) fill(part *Chunk[U]) {
	b := j.of.takeBench()
	if err := guarded(func() error { j.fillPart(b, part); return nil }); err != nil {
		Fail(j.of.in.port.node.blame(err))
	}
	j.of.benches.free.Put(b)
}

// fillTiles makes a chunk that has items, from input that may have none.
func (j *job[T, U]) fillTiles(b *bench[T, U]) {
	p, dst := j.of, j.dst
	inputs := max(minChunkItems, tileBytes/(itemBytes[T]()*p.in.Format().Lanes))
	outputs := p.out.fitting(tileBytes)
	steps := min(int64(inputs)/p.inputs, int64(outputs)/p.outputs)
	if steps > minChunkItems {
		steps &^= minChunkItems - 1
	}
	b.tags = b.tags[:0]
	for from, length := dst.Offset, max(1, steps)*p.outputs; from < dst.End(); from += length {
		b.tile.look(dst, from, min(from+length, dst.End()))
		b.tile.Tags = append(b.tile.Tags[:0], tagsWithin(dst.Tags, b.tile.Offset, b.tile.End())...)
		j.fillPart(b, &b.tile)
		b.tags = append(b.tags, b.tile.Tags...)
	}
	dst.Tags = append(dst.Tags[:0], b.tags...)
}

func (j *job[T, U]) fillPart(b *bench[T, U], part *Chunk[U]) {
	p := j.of
	from := j.src.Offset + (part.Offset-j.dst.Offset)/p.outputs*p.inputs
	to := j.to - (j.dst.End()-part.End())/p.outputs*p.inputs
	b.src.Offset, b.src.Lanes, b.src.Tags = from, b.src.Lanes[:0], j.src.Tags
	if p.mapping {
		b.src.Tags = tagsWithin(j.src.Tags, from, to)
	}
	var scratch *Chunk[T]
	switch first := firstAfter(j.inputs, from); {
	case !j.reads:
	case first != nil && !first.promised && first.Offset <= from && to <= first.End():
		b.src.look(first, from, to)
	case first != nil && first.promised && p.overwrite != nil && first.promise.grain() == 1:
		b.src.Lanes = append(b.src.Lanes, p.overwrite(part)...)
		first.promise.fill(&b.src)
	default:
		scratch = b.gather(j.inputs, p.in.Format().Lanes, from, to)
		b.src.look(scratch, from, to)
	}
	began := clock()
	b.fill(part, &b.src)
	j.filling.Add(clock() - began)
	if scratch != nil {
		scratch.pool.put(scratch)
	}
}

// gather returns a chunk that covers the offsets, with zeros where no input does.
func (b *bench[T, U]) gather(inputs []*Chunk[T], lanes int, from, to int64) *Chunk[T] {
	for _, c := range inputs {
		if c.promised && c.Offset < from && from < c.End() {
			from -= (from - c.Offset) % c.promise.grain()
		}
		if c.promised && c.Offset < to && to < c.End() {
			to += (c.End() - to) % c.promise.grain()
		}
	}
	all := b.scratch.get(lanes, int(to-from))
	all.Offset = from
	zero := func(from, to int64) {
		for _, lane := range all.Lanes {
			clear(lane[from-all.Offset : to-all.Offset])
		}
	}
	for _, c := range inputs {
		start, end := max(from, c.Offset), min(to, c.End())
		if start >= end {
			continue
		}
		zero(from, start)
		if b.piece.look(all, start, end); c.promised {
			c.promise.fill(&b.piece)
		} else {
			for i, lane := range b.piece.Lanes {
				copy(lane, c.Lanes[i][start-c.Offset:])
			}
		}
		from = end
	}
	zero(from, to)
	return all
}

// look makes c a view of the items of whole between two offsets.
func (c *Chunk[T]) look(whole *Chunk[T], from, to int64) {
	c.Offset, c.Lanes = from, c.Lanes[:0]
	for _, lane := range whole.Lanes {
		c.Lanes = append(c.Lanes, lane[from-whole.Offset:to-whole.Offset])
	}
}

func firstAfter[T any](chunks []*Chunk[T], offset int64) *Chunk[T] {
	for _, c := range chunks {
		if c.End() > offset {
			return c
		}
	}
	return nil
}

func tagsWithin(tags []Tag, from, to int64) []Tag {
	for len(tags) > 0 && tags[0].Offset < from {
		tags = tags[1:]
	}
	n := 0
	for n < len(tags) && tags[n].Offset < to {
		n++
	}
	return tags[:n]
}

// releaseInputs also books the job's time, so that statistics show each block's own work.
func (j *job[T, U]) releaseInputs() {
	for _, c := range j.inputs {
		c.release()
	}
	j.inputs = j.inputs[:0]
	n, filling := j.of.in.port.node, j.filling.Swap(0)
	if j.dst.promised {
		n.lent.Add(filling)
	} else if j.tiled {
		n.ownWork.Add(filling)
		n.allWork.Add(int64(j.took))
	}
}

// showPromise keeps a promise, piece by piece, for as long as a tap wants to see it.
func (out *Out[T]) showPromise(c *Chunk[T]) {
	const grains = 1024
	var scratch pool[T]
	for from := c.Offset; from < c.End(); {
		tap := out.tap.Load()
		if tap == nil {
			return
		}
		piece := scratch.get(len(c.Lanes), int(min(grains*c.promise.grain(), c.End()-from)))
		piece.Offset, from = from, from+int64(piece.Len())
		c.promise.fill(piece)
		piece.Tags = append(piece.Tags, tagsWithin(c.Tags, piece.Offset, piece.End())...)
		(*tap)(piece)
		scratch.put(piece)
	}
}

// reassign moves time between a block's waits and its work: what later blocks
// spent on its promises is work, and what it spent on earlier blocks' is waiting for input.
func (n *node) reassign(s *Stats) {
	lent := time.Duration(n.lent.Load())
	fromOut := min(lent, s.WaitOut)
	s.WaitOut, s.WaitIn = s.WaitOut-fromOut, max(0, s.WaitIn-(lent-fromOut))
	if all := n.allWork.Load(); all > 0 {
		othersShare := 1 - float64(n.ownWork.Load())/float64(all)
		s.WaitIn += time.Duration(max(0, othersShare*float64(s.Elapsed-s.WaitIn-s.WaitOut)))
	}
}
