package sweep

import (
	"fmt"
	"regexp"
	"time"

	"github.com/smflow/smflow/internal/study/result"
)

const maxNotes = 20

// Progress is the state of a running sweep.
type Progress struct {
	Result  *result.Result
	Shares  []float64     // how much of each point is done, by estimate
	Left    time.Duration // negative while unknown
	Symbols int64         // sent since Run was called
}

// remark is a block's note from a batch of one point.
type remark struct {
	point *point
	text  string
}

var figures = regexp.MustCompile(`[-+]?[0-9][0-9.]*`)

// relay passes on a remark, unless the point has made it before with other figures.
func (e *engine) relay(r remark) {
	gist := remark{r.point, figures.ReplaceAllString(r.text, "0")}
	anywhere := remark{nil, r.text}
	// A batch that the engine has cancelled complains of being cut short, and is not counted.
	if pt := r.point; pt.ctx.Err() != nil && !pt.expired() || e.notes > maxNotes || e.noted[gist] {
		return
	}
	if e.noted[gist] = true; e.noted[anywhere] {
		return
	}
	if e.noted[anywhere] = true; len(e.points) > 1 {
		r.text = fmt.Sprintf("%s (first %s)", r.text, r.point.setup.label())
	}
	e.note(r.text)
}

func (e *engine) note(text string) {
	if e.notes++; e.notes > maxNotes {
		text = "further notes are left out"
	}
	if e.Note != nil {
		e.Note(text)
	}
}

func (e *engine) report() {
	began := time.Now()
	if e.Progress == nil || began.Before(e.reportDue) {
		return
	}
	// A table of thousands of points must not starve the workers.
	defer func() { e.reportDue = began.Add(10 * time.Since(began)) }()
	swept, tallies := e.state.resultWithTallies()
	progress, shares := Progress{Result: swept, Symbols: e.symbols}, map[*tally]float64{}
	var busy, timed float64
	for _, pt := range e.points {
		busy, timed = busy+pt.busy.Seconds(), timed+float64(pt.timed)
	}
	var left, waiting float64 // left is in seconds of one worker
	for _, pt := range e.points {
		share, cost := pt.share, busy/timed
		if pt.timed > 0 {
			cost = pt.busy.Seconds() / float64(pt.timed)
		}
		switch {
		case pt.Stopped != "" || !pt.runs():
			share = 1
		case share == 0 && pt.rules.MaxSeconds == 0:
			waiting++
		default:
			seconds := cost * float64(pt.Spent) * (1 - share) / share
			if limit := pt.rules.MaxSeconds; limit > 0 {
				if !(seconds < limit-pt.Seconds) {
					seconds = max(0, limit-pt.Seconds)
				}
				share = min(1, max(share, pt.Seconds/limit))
			}
			left += seconds
		}
		shares[pt.tally] = share
	}
	for _, t := range tallies {
		if t.Stopped != "" {
			shares[t] = 1
		}
		progress.Shares = append(progress.Shares, shares[t])
	}
	// Points that have not begun are taken to cost what the others do.
	left += waiting * (busy + left) / (float64(len(e.points)) - waiting)
	progress.Left = -1
	if left /= float64(e.Workers); left < 1e9 && !swept.Stop.Target.Set() {
		progress.Left = time.Duration(left * float64(time.Second))
	}
	e.Progress(progress)
}
