package graph

import (
	"cmp"
	"runtime"
	"slices"
	"sync"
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
	own     Fill[T, U]
	cores   int
	always  bool // share even the shortest jobs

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
	dst    *Chunk[U]
	src    Chunk[T]
	pinned *Chunk[T] // in which src lies, unless that is dst
	copies [][]T
	took   time.Duration
	done   chan error
}

// NewParallel is called in Run, which must end with [Parallel.Close]. newFill
// is called once for each core, so a Fill may keep scratch space, and again after
// a change of the block's live parameters.
func NewParallel[T, U any](in *In[T], out *Out[U], newFill func() Fill[T, U]) *Parallel[T, U] {
	options := out.port.node.graph.options
	p := &Parallel[T, U]{in: in, out: out, newFill: newFill, own: newFill(), offset: out.Offset(),
		cores: cmp.Or(options.Cores, runtime.GOMAXPROCS(0)), always: options.Cores > 1}
	if options.Cores == 0 && options.Trial.Length > 0 {
		p.cores = 1
	}
	// Nothing that is finished may be kept back while the block waits for input.
	in.port.node.whileEmpty = func() bool { return len(p.pending) > 0 && p.finishOldest() }
	in.port.node.live.pause = func() (resume func()) {
		p.stopWorkers()
		return func() { p.own = newFill() }
	}
	return p
}

// Offset returns the number of output items that have been started.
func (p *Parallel[T, U]) Offset() int64 { return p.offset }

// Next returns the next chunk of n items, to be given its tags and started.
func (p *Parallel[T, U]) Next(n int) *Chunk[U] { return p.out.nextAt(p.offset, n) }

// Start has dst filled from the window's items between two offsets, and then
// sent. The Fill finds from in src.Offset, and tags in src.Tags. With no
// window, src has no lanes. The result is that of [Out.Send].
func (p *Parallel[T, U]) Start(dst *Chunk[U], w *Window[T], from, to int64, tags []Tag) bool {
	j := p.newJob(dst, from, tags)
	share := p.sharing()
	if w == nil {
		return p.start(j, share)
	}
	if w.inChunk {
		j.pinned = p.in.current
		j.pinned.holders.Add(1)
	} else if j.copies == nil {
		j.copies = make([][]T, len(w.lanes))
	}
	for i := range w.lanes {
		lane := w.Lane(i, from, to)
		if share && !w.inChunk {
			j.copies[i] = append(j.copies[i][:0], lane...)
			lane = j.copies[i]
		}
		j.src.Lanes = append(j.src.Lanes, lane)
	}
	return p.start(j, share)
}

func (p *Parallel[T, U]) newJob(dst *Chunk[U], offset int64, tags []Tag) *job[T, U] {
	if len(p.idle) == 0 {
		p.idle = append(p.idle, &job[T, U]{done: make(chan error, 1)})
	}
	j := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	j.dst, j.pinned = dst, nil
	j.src.Offset, j.src.Lanes, j.src.Tags = offset, j.src.Lanes[:0], append(j.src.Tags[:0], tags...)
	return j
}

func (p *Parallel[T, U]) sharing() bool {
	return p.cores > 1 && (p.always || len(p.pending) > 0 || p.latest*time.Duration(p.cores) >= worthSharing)
}

func (p *Parallel[T, U]) start(j *job[T, U], share bool) bool {
	p.offset = j.dst.End()
	if !share {
		j.run(p.own)
		p.deliver(j)
		return !p.unwanted
	}
	if p.queue == nil {
		p.queue = make(chan *job[T, U], 2*p.cores)
	}
	if p.started < min(p.cores, len(p.pending)+1) {
		p.started++
		fill, queue := p.newFill(), p.queue
		p.workers.Go(func() {
			for j := range queue {
				j.done <- guarded(func() error { j.run(fill); return nil })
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
	return !p.unwanted
}

func (j *job[T, U]) run(fill Fill[T, U]) {
	began := clock()
	fill(j.dst, &j.src)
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
	if j.pinned != nil {
		j.pinned.release()
	}
	p.latest, p.idle = j.took, append(p.idle, j)
	if !p.unwanted {
		p.out.verifyTags(j.dst)
		j.dst.holders.Store(1)
		p.unwanted = !p.out.give(j.dst)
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

// ParallelMap is [Map] on many cores. newFill is called once for each.
func ParallelMap[T, U any](in *In[T], out *Out[U], newFill func() Fill[T, U]) error {
	return NewParallel(in, out, newFill).mapAll(func(*Chunk[T]) *Chunk[U] { return nil })
}

// ParallelUpdate is [Update] on many cores: the lanes of dst may be those of src.
func ParallelUpdate[T any](in *In[T], out *Out[T], newFill func() Fill[T, T]) error {
	p := NewParallel(in, out, newFill)
	return p.mapAll(func(src *Chunk[T]) *Chunk[T] {
		if src.exclusive() && len(src.Lanes) == out.Format().Lanes && src.Offset == p.offset {
			src.deferred.source = nil // its items are no longer the source's
			return in.take()
		}
		return nil
	})
}

// mapAll makes each output chunk in the one that reuse gives, or else a new one.
func (p *Parallel[T, U]) mapAll(reuse func(src *Chunk[T]) *Chunk[U]) (err error) {
	defer func() { err = p.Close() }()
	for size := p.out.Size(); ; {
		src, ok := p.in.RecvUpTo(size)
		if !ok {
			return nil
		}
		j := p.newJob(reuse(src), src.Offset, src.Tags)
		j.src.Lanes = append(j.src.Lanes, src.Lanes...)
		if j.dst == nil {
			j.dst, j.pinned = p.Next(src.Len()), p.in.current
			j.dst.Tags = append(j.dst.Tags, src.Tags...)
			j.pinned.holders.Add(1)
			p.in.releaseIfUsed()
		}
		if !p.start(j, p.sharing()) {
			return nil
		}
	}
}
