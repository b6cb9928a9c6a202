package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/result"
)

// Options say how to run a plan. None of them changes its counts.
type Options struct {
	Workers    int    // 0 for one on each core
	Checkpoint string // a file to resume from and to keep up to date
	Shard      Shard  // the zero value for the whole sweep
	// Progress is called a few times a second.
	Progress func(Progress)
	// Note receives each warning once. It is never called beside Progress.
	Note func(text string)
}

// ErrInterrupted comes with the counts so far when a run's context ends.
var ErrInterrupted = errors.New("interrupted")

const (
	tick      = 100 * time.Millisecond
	saveEvery = 500 * time.Millisecond
)

// point is a point being worked on.
type point struct {
	*tally
	assignment
	setup  *setup
	ctx    context.Context
	cancel context.CancelFunc

	next    int64                    // the batch to start next
	started map[int64]bool           // and not yet added
	running int                      // batches
	early   map[int64]result.Results // finished before their turn
	ahead   int64                    // the length of all that are started but not added
	share   float64                  // assignment.progress, which is dear to work out

	elsewhere elsewhere

	earlier, later *point // on a curve that a rate can end
	holdsLater     bool   // see [point.mayEndCurve]
	settled        bool   // its curve has been told that it stopped

	clocked time.Time // when Seconds was last brought up to date
	busy    time.Duration
	timed   int64 // the symbols that took busy
}

type outcome struct {
	point   *point
	batch   int64
	results result.Results
	took    time.Duration
	err     error
}

// engine hands out batches and adds up their outcomes, all on one goroutine.
type engine struct {
	Options
	ctx      context.Context
	cores    chan struct{}
	plan     *Plan
	state    *checkpoint
	points   []*point
	running  int
	symbols  int64
	outcomes chan outcome
	remarks  chan remark
	noted    map[remark]bool
	notes    int

	began, saveDue, lookDue, reportDue time.Time
}

// Run works until every point has stopped. If it fails or is interrupted, it
// returns the counts so far beside the error. A checkpoint that cannot be used
// gives a [Refusal].
func (p *Plan) Run(ctx context.Context, options Options) (*result.Result, error) {
	e := &engine{Options: options, plan: p, outcomes: make(chan outcome), remarks: make(chan remark), noted: map[remark]bool{}, began: time.Now()}
	e.Shard, e.Workers = cmp.Or(e.Shard, whole), cmp.Or(e.Workers, runtime.GOMAXPROCS(0))
	if p.serial != "" {
		if e.Shard.Count > 1 {
			return nil, Refusal{p.CheckShards()}
		}
		e.Workers = 1
		e.note("one batch runs at a time, since " + p.serial)
	}
	var err error
	if e.state, err = p.resume(e.Checkpoint, e.Shard); err != nil {
		return nil, Refusal{err}
	}
	for _, text := range slices.Concat(p.notes, e.state.notes) {
		e.note(text)
	}
	if e.Checkpoint != "" {
		if err := files.CheckWritable(e.Checkpoint); err != nil {
			return nil, Refusal{err}
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	e.ctx, e.cores = ctx, make(chan struct{}, e.Workers)
	if err = e.begin(); err == nil {
		err = e.work(ctx, cancel)
	}
	if err == nil && !e.state.complete() {
		err = ErrInterrupted
	}
	if saveErr := e.save(); saveErr != nil && (err == nil || errors.Is(err, ErrInterrupted)) {
		err = saveErr
	}
	return e.state.result(), err
}

// begin lists the points to work on.
func (e *engine) begin() error {
	for i, setup := range e.plan.points {
		if !e.state.Sweep.Stop.Target.Set() {
			e.add(&e.state.Tallies[i], e.state.assignment(i), setup)
		} else if err := e.search(i); err != nil {
			return err
		}
	}
	if !e.state.Sweep.Stop.Target.Set() {
		e.linkCurves()
	}
	for _, pt := range e.points {
		pt.holdsLater = pt.mayEndCurve()
	}
	e.look()
	return nil
}

func (e *engine) add(t *tally, part assignment, s *setup) {
	pt := &point{tally: t, assignment: part, setup: s, started: map[int64]bool{}, early: map[int64]result.Results{}}
	pt.ctx, pt.cancel = context.WithCancel(e.ctx)
	pt.next, pt.share = pt.Next, pt.progress(pt.tally)
	e.points = append(e.points, pt)
}

func (e *engine) work(ctx context.Context, cancel func()) (failure error) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	fail := func(err error) {
		if err != nil && failure == nil {
			failure = err
			cancel()
		}
	}
	for {
		fail(e.settle())
		for ctx.Err() == nil && e.running < e.Workers && e.start() {
		}
		if e.running == 0 {
			return failure
		}
		select {
		case o := <-e.outcomes:
			e.running--
			o.point.clock()
			o.point.running--
			// A batch that was cut short is not the batch that an unbroken sweep adds.
			if ctx.Err() == nil && o.point.Stopped == "" {
				fail(e.accept(o))
			}
		case r := <-e.remarks:
			e.relay(r)
		case <-ticker.C:
			for _, pt := range e.points {
				pt.clock()
			}
			e.look()
			e.report()
			if time.Now().After(e.saveDue) {
				fail(e.save())
			}
		}
	}
}

// start begins a batch of the point that is least advanced, so that a whole
// curve sharpens together. Batches that will probably be needed go first.
func (e *engine) start() bool {
	var best *point
	for _, pt := range e.points {
		if !pt.open() || len(pt.started) >= 4*e.Workers && pt.next != pt.Next {
			continue
		}
		if best == nil || pt.wanted() && !best.wanted() || pt.wanted() == best.wanted() && pt.next < best.next {
			best = pt
		}
		if best.next == 0 { // none can beat it
			break
		}
	}
	if best == nil {
		return false
	}
	number, length := best.next, best.length(best.next)
	best.clock()
	best.started[number], best.ahead = true, best.ahead+length
	best.skipStarted()
	best.running++
	e.running++
	r := request{batch: number, length: length, before: best.Results, cores: e.cores, note: func(text string) { e.remarks <- remark{best, text} }}
	go func() {
		began := time.Now()
		results, err := best.setup.trial(best.ctx, r)
		e.outcomes <- outcome{best, number, results, time.Since(began), err}
	}()
	return true
}

// skipStarted finds the batch to start next.
func (pt *point) skipStarted() {
	for pt.next = pt.Next; pt.started[pt.next]; {
		pt.next = pt.after(pt.next)
	}
}

func (pt *point) open() bool {
	if pt.learns && pt.next != pt.Next || pt.earlier != nil && pt.earlier.holdsLater {
		return false
	}
	// A point that is out of time with nothing to show was cut off by a restart.
	return pt.Stopped == "" && pt.runs() && pt.next < pt.End && (!pt.expired() || pt.next == 0)
}

// wanted guesses whether the batches under way will leave the point unfinished.
func (pt *point) wanted() bool {
	if pt.Spent == 0 {
		return pt.next == pt.Next
	}
	return pt.share*float64(pt.Spent+pt.ahead) < float64(pt.Spent)
}

func (pt *point) expired() bool { return pt.rules.MaxSeconds > 0 && pt.Seconds >= pt.rules.MaxSeconds }

// clock counts the time in which the point has a batch running, and cuts
// batches short when that is up. What they counted until then is kept.
func (pt *point) clock() {
	now := time.Now()
	if pt.running > 0 && pt.Stopped == "" {
		if pt.Seconds += now.Sub(pt.clocked).Seconds(); pt.expired() {
			pt.cancel()
		}
	} else if pt.expired() && pt.Next > 0 {
		pt.Stopped = cmp.Or(pt.Stopped, result.ByTime)
	}
	pt.clocked = now
}

const overrun = "the source keeps to a length of its own, so more than --max-symbols were sent; " +
	"if it is your block, have it send env.Trial().Length symbols"

func (e *engine) accept(o outcome) error {
	pt := o.point
	if o.err != nil && (!pt.expired() || !errors.Is(o.err, context.Canceled)) {
		return fmt.Errorf("%s, batch %d: %w", pt.setup.label(), o.batch, o.err)
	}
	sent := cmp.Or(o.results.Sent(), pt.length(o.batch))
	e.symbols, pt.timed, pt.busy = e.symbols+sent, pt.timed+sent, pt.busy+o.took
	pt.early[o.batch] = o.results
	for results, ok := pt.early[pt.Next]; ok && pt.Stopped == ""; results, ok = pt.early[pt.Next] {
		delete(pt.early, pt.Next)
		delete(pt.started, pt.Next)
		pt.ahead -= pt.length(pt.Next)
		batch := pt.Next
		pt.add(pt.tally, results)
		if !e.state.Devices && pt.overran(pt.tally, batch, results) {
			e.relay(remark{pt, overrun})
		}
		pt.stopIfEnough()
	}
	pt.skipStarted()
	pt.holdsLater = pt.mayEndCurve()
	if pt.ctx.Err() != nil && pt.expired() && (pt.running == 0 || pt.Stopped != "") {
		pt.Stopped = result.ByTime
	}
	if pt.share = pt.progress(pt.tally); pt.Stopped != "" {
		pt.cancel()
		pt.early = nil
	}
	return nil
}

// save spends at most a twentieth of the time on checkpoints. It writes none
// without counts, which would only stand in the way of a corrected command.
func (e *engine) save() error {
	if e.Checkpoint == "" || !slices.ContainsFunc(e.state.Tallies, tally.begun) && !e.state.complete() {
		return nil
	}
	began := time.Now()
	err := e.state.write(e.Checkpoint)
	e.saveDue = time.Now().Add(max(saveEvery, 20*time.Since(began)))
	return err
}
