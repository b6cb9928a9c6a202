package graph

import (
	"cmp"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// worthSharing is how long a round of chunks, one for each core, must take
// before waking other cores costs less than it saves.
const worthSharing = 200 * time.Microsecond

// Fill makes a chunk of output from a stretch of input. Its result must depend
// on nothing but those two, so that the number of cores changes no output.
type Fill[T, U any] = func(dst *Chunk[U], src *Chunk[T])

// Parallel fills a block's output chunks on many cores, and sends them in order.
// The block's own goroutine still does all receiving and sending. Most blocks
// need only [ParallelMap].
type Parallel[T, U any] struct {
	in      *In[T]
	out     *Out[U]
	newFill func() Fill[T, U]
	own     *bench[T, U]
	cores   int
	always  bool // share even the shortest jobs

	// See [Parallel.Carry].
	outputs, inputs int64
	benches         *benches[T, U]
	mapping         bool
	promising       bool                      // the latest chunk from Next is a promise
	overwrite       func(dst *Chunk[U]) [][]T // unless nil, gives dst's lanes to hold its input

	queue         chan *job[T, U]
	workers       sync.WaitGroup
	started       int
	pending, idle []*job[T, U]
	latest        time.Duration // that a job took
	offset        int64
	unwanted      bool
	err           error
}

type job[T, U any] struct {
	of     *Parallel[T, U]
	dst    *Chunk[U]
	src    Chunk[T]
	inputs []*Chunk[T] // held until the job is done
	copies [][]T
	took   time.Duration
	done   chan error

	// A tiled job finds its input in inputs, from src.Offset up to to, if it reads any.
	tiled, reads bool
	to           int64
	filling      atomic.Int64 // nanoseconds in the block's own Fill
}

// NewParallel is called in Run, which must end with [Parallel.Close]. newFill
// is called for each core, so a Fill may keep scratch space, and again after
// a change of the block's live parameters.
func NewParallel[T, U any](in *In[T], out *Out[U], newFill func() Fill[T, U]) *Parallel[T, U] {
	n := out.port.node
	p := &Parallel[T, U]{in: in, out: out, newFill: newFill, offset: out.Offset(), cores: n.graph.cores(), always: n.graph.options.Cores > 1}
	renew := func() { p.own, p.benches = &bench[T, U]{fill: newFill()}, new(benches[T, U]) }
	renew()
	// Nothing that is finished may be kept back while the block waits for input.
	n.whileEmpty = func() bool { return len(p.pending) > 0 && p.finishOldest() }
	n.live.pause = func() (resume func()) {
		p.stopWorkers()
		return renew
	}
	return p
}

// cores is how many one block may use.
func (g *Graph) cores() int {
	if g.options.Cores == 0 && g.options.Trial.Length > 0 {
		return 1
	}
	return cmp.Or(g.options.Cores, runtime.GOMAXPROCS(0))
}

// Offset returns the number of output items that have been started.
func (p *Parallel[T, U]) Offset() int64 { return p.offset }

// Next returns the next chunk of n items, to be given its tags and started.
func (p *Parallel[T, U]) Next(n int) *Chunk[U] {
	// Each promise's history is computed anew, which for a few items would be most of the work.
	p.promising = n >= minChunkItems && p.out.port.promising()
	// A carried block's chunk gets its memory, if any, from the core that fills it.
	return p.out.nextAt(p.offset, n, p.out.port.promises)
}

// Start has dst filled from the window's items between two offsets, and then
// sent. The Fill finds from in src.Offset, and tags in src.Tags. With no
// window, src has no lanes. The result is that of [Out.Send].
func (p *Parallel[T, U]) Start(dst *Chunk[U], w *Window[T], from, to int64, tags []Tag) bool {
	j := p.newJob(dst, from, tags)
	share := p.sharing()
	j.tiled, j.reads, j.to = p.promising || w != nil && p.outputs > 0, w != nil, to
	switch {
	case w == nil:
	case j.tiled:
		for _, c := range w.chunks {
			if c.Offset < to && c.End() > from {
				j.hold(c)
			}
		}
	default:
		j.copyOrHold(w, share)
	}
	return p.start(j, share)
}

func (j *job[T, U]) hold(c *Chunk[T]) {
	c.holders.Add(1)
	j.inputs = append(j.inputs, c)
}

// copyOrHold keeps the job's input safe while the window moves on.
func (j *job[T, U]) copyOrHold(w *Window[T], share bool) {
	if w.inChunk {
		j.hold(w.in.current)
	} else if j.copies == nil {
		j.copies = make([][]T, len(w.lanes))
	}
	for i := range w.lanes {
		lane := w.Lane(i, j.src.Offset, j.to)
		if share && !w.inChunk {
			j.copies[i] = append(j.copies[i][:0], lane...)
			lane = j.copies[i]
		}
		j.src.Lanes = append(j.src.Lanes, lane)
	}
}

func (p *Parallel[T, U]) newJob(dst *Chunk[U], offset int64, tags []Tag) (j *job[T, U]) {
	if p.promising {
		// A promise's job stays with its chunk, since any goroutine may be the last to use it.
		if j, _ = dst.promise.(*job[T, U]); j == nil {
			j = new(job[T, U])
			dst.promise = j
		}
	} else if last := len(p.idle) - 1; last >= 0 {
		j, p.idle = p.idle[last], p.idle[:last]
	} else {
		j = &job[T, U]{done: make(chan error, 1)}
	}
	j.of, j.dst = p, dst
	j.src.Offset, j.src.Lanes, j.src.Tags = offset, j.src.Lanes[:0], append(j.src.Tags[:0], tags...)
	return j
}

func (p *Parallel[T, U]) sharing() bool {
	return p.cores > 1 && (p.always || len(p.pending) > 0 || p.latest*time.Duration(p.cores) >= worthSharing)
}

func (p *Parallel[T, U]) start(j *job[T, U], share bool) bool {
	p.offset = j.dst.End()
	switch {
	case p.promising:
		p.stopWorkers()
		p.out.port.node.closesLast = true
		p.send(j.dst)
	case share:
		p.share(j)
	default:
		j.run(p.own)
		p.deliver(j)
	}
	return !p.unwanted
}

func (p *Parallel[T, U]) share(j *job[T, U]) {
	if p.queue == nil {
		p.queue = make(chan *job[T, U], 2*p.cores)
	}
	if p.started < min(p.cores, len(p.pending)+1) {
		p.started++
		b, queue := &bench[T, U]{fill: p.newFill()}, p.queue
		p.workers.Go(func() {
			for j := range queue {
				j.done <- guarded(func() error { j.run(b); return nil })
				// The block that this has woken would otherwise wait here while another core idles.
				runtime.Gosched()
			}
		})
	}
	p.pending = append(p.pending, j)
	p.queue <- j
	for len(p.pending) == cap(p.queue) || len(p.pending) > 0 && len(p.pending[0].done) > 0 {
		p.finishOldest()
	}
}

func (j *job[T, U]) run(b *bench[T, U]) {
	began := clock()
	if j.dst.promised {
		j.of.out.pool.house(j.dst, j.dst.Len())
	}
	if j.tiled {
		j.fillTiles(b)
	} else {
		b.fill(j.dst, &j.src)
	}
	j.took = time.Duration(clock() - began)
}

func (p *Parallel[T, U]) finishOldest() bool {
	j := p.pending[0]
	p.pending = slices.Delete(p.pending, 0, 1)
	if err := <-j.done; err != nil && p.err == nil {
		p.err, p.unwanted = err, true
	}
	p.deliver(j)
	return !p.unwanted
}

func (p *Parallel[T, U]) deliver(j *job[T, U]) {
	j.releaseInputs()
	p.latest, p.idle = j.took, append(p.idle, j)
	p.send(j.dst)
}

func (p *Parallel[T, U]) send(c *Chunk[U]) {
	if !p.unwanted {
		p.out.verifyTags(c)
		c.holders.Store(1)
		p.unwanted = !p.out.give(c)
	}
}

// Close sends what is still under way. Its error is that of a Fill that failed.
func (p *Parallel[T, U]) Close() error {
	p.in.port.node.whileEmpty, p.in.port.node.live.pause = nil, nil
	p.stopWorkers()
	return p.err
}

func (p *Parallel[T, U]) stopWorkers() {
	defer p.workers.Wait()
	if p.queue != nil {
		close(p.queue)
	}
	for len(p.pending) > 0 {
		p.finishOldest()
	}
	p.queue, p.started = nil, 0
}

// ParallelMap is [Map] on many cores. newFill is called for each.
func ParallelMap[T, U any](in *In[T], out *Out[U], newFill func() Fill[T, U]) error {
	return NewParallel(in, out, newFill).mapAll(nil)
}

// ParallelUpdate is [Update] on many cores: the lanes of dst may be those of src.
func ParallelUpdate[T any](in *In[T], out *Out[T], newFill func() Fill[T, T]) error {
	return updateAll(NewParallel(in, out, newFill))
}

// CarriedMap is [ParallelMap] for a Fill that keeps the rules of [Parallel.Carry].
// Its src has only the tags of its own items.
func CarriedMap[T, U any](in *In[T], out *Out[U], newFill func() Fill[T, U]) error {
	return NewParallel(in, out, newFill).Carry(1, 1).mapAll(nil)
}

// CarriedUpdate is [ParallelUpdate] for such a Fill.
func CarriedUpdate[T any](in *In[T], out *Out[T], newFill func() Fill[T, T]) error {
	return updateAll(NewParallel(in, out, newFill).Carry(1, 1))
}

func updateAll[T any](p *Parallel[T, T]) error {
	if p.in.Format().Lanes != p.out.Format().Lanes {
		return p.mapAll(nil)
	}
	p.overwrite = func(dst *Chunk[T]) [][]T { return dst.Lanes }
	return p.mapAll(func(src *Chunk[T]) *Chunk[T] {
		if src.exclusive() && src.Offset == p.offset {
			src.deferred.source = nil // its items are no longer the source's
			return p.in.take()
		}
		return nil
	})
}

// mapAll makes each output chunk in the one that reuse gives, or else a new one.
func (p *Parallel[T, U]) mapAll(reuse func(src *Chunk[T]) *Chunk[U]) (err error) {
	defer func() { err = p.Close() }()
	p.mapping = true
	p.takePromises(1, 1)
	for p.in.refill() {
		tiled := p.in.current.promised || p.out.port.promising()
		size := p.out.Size()
		if p.in.current.promised {
			size = max(size, p.out.fitting(tiledChunkBytes))
		}
		src, _ := p.in.RecvUpTo(size)
		var dst *Chunk[U]
		if reuse != nil && !tiled {
			dst = reuse(src)
		}
		reused := dst != nil
		if p.promising = false; !reused {
			dst = p.Next(src.Len())
			dst.Tags = append(dst.Tags, src.Tags...)
		}
		j := p.newJob(dst, src.Offset, src.Tags)
		j.src.Lanes = append(j.src.Lanes, src.Lanes...)
		j.tiled, j.reads, j.to = tiled || p.promising, true, src.End()
		if !reused {
			j.hold(p.in.current)
			p.in.releaseIfUsed()
		}
		if !p.start(j, p.sharing()) {
			break
		}
	}
	return nil
}
