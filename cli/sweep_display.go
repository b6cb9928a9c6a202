package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

const (
	redrawEvery = 190 * time.Millisecond
	logEvery    = 10 * time.Second
)

// sweepDisplay shows progress: a live table on a terminal, and plain lines
// anywhere else.
type sweepDisplay struct {
	ctx      context.Context
	w        io.Writer
	terminal *os.File // nil for plain lines
	partial  bool     // a shard's rates are not the sweep's

	began, shown time.Time
	onScreen     int             // lines
	logged       map[string]bool // by variables and length, since a search moves the points
}

func newSweepDisplay(ctx context.Context, w io.Writer, shard sweep.Shard) *sweepDisplay {
	d := &sweepDisplay{ctx: ctx, w: w, partial: shard.Count > 1, began: time.Now(), shown: time.Now(), logged: map[string]bool{}}
	d.terminal = redrawable(w)
	return d
}

func (d *sweepDisplay) update(p sweep.Progress) {
	if d.terminal == nil {
		d.logStopped(p.Result)
		if time.Since(d.shown) >= logEvery {
			d.shown = time.Now()
			fmt.Fprintln(d.w, d.summary(p))
		}
	} else if time.Since(d.shown) >= redrawEvery {
		d.shown = time.Now()
		d.draw(p)
	}
}

func (d *sweepDisplay) note(text string) {
	d.replace(nil)
	printNote(d.w, "", text)
}

// finish leaves the terminal to the final table.
func (d *sweepDisplay) finish(swept *result.Result) {
	d.replace(nil)
	if d.terminal == nil && swept != nil {
		d.logStopped(swept)
	}
}

func (d *sweepDisplay) logStopped(swept *result.Result) {
	for i, p := range swept.Points {
		key := fmt.Sprint(p.Vars, p.Results.Sent())
		if p.Stopped == "" || p.Stopped == result.ByCurve || d.logged[key] {
			continue
		}
		d.logged[key] = true
		line := swept.Line(i)
		if d.partial {
			line += " in this shard"
		}
		if !swept.Stop.Target.Set() { // a search does not know how many it will take
			line = fmt.Sprintf("[%d/%d] %s", len(d.logged), len(swept.Points)+swept.LeftOut, line)
		}
		fmt.Fprintln(d.w, line)
	}
}

func (d *sweepDisplay) summary(p sweep.Progress) string {
	done := 0
	for _, share := range p.Shares {
		if share == 1 {
			done++
		}
	}
	elapsed, left := time.Since(d.began), "time left unknown"
	if p.Left > 10*time.Minute {
		left = "about " + strings.TrimSuffix(p.Left.Round(time.Minute).String(), "0s") + " left"
	} else if p.Left >= 0 {
		left = "about " + max(time.Second, p.Left.Round(time.Second)).String() + " left"
	}
	return fmt.Sprintf("%d of %d points, %.3g Msym/s, %s gone, %s",
		done, len(p.Shares), float64(p.Symbols)/elapsed.Seconds()/1e6, elapsed.Round(time.Second), left)
}

func (d *sweepDisplay) draw(p sweep.Progress) {
	width, height, err := term.GetSize(int(d.terminal.Fd()))
	if err != nil || width == 0 {
		width, height = 80, 24
	}
	// Lines that scrolled away or wrapped could not be redrawn.
	room := max(1, height-4)
	lines := p.Result.Table(pointsToShow(p.Shares, room), width-1, func(i int) string {
		if reason := p.Result.Points[i].Stopped; reason != "" {
			return string(reason)
		}
		return fmt.Sprintf("%2d%%", int(100*p.Shares[i]))
	})
	lines = append(lines[:min(len(lines), room+1)], d.bar(p)+d.summary(p))
	for i, line := range lines {
		if runes := []rune(line); len(runes) >= width {
			lines[i] = string(runes[:width-1])
		}
	}
	d.replace(lines)
}

func (d *sweepDisplay) bar(p sweep.Progress) string {
	const cells = 16
	filled := 0
	if elapsed := time.Since(d.began); p.Left >= 0 {
		filled = int(cells * elapsed.Seconds() / (elapsed + p.Left).Seconds())
	}
	return "[" + strings.Repeat("#", filled) + strings.Repeat(".", cells-filled) + "] "
}

// pointsToShow prefers unfinished points where there is no room for all.
func pointsToShow(shares []float64, room int) []int {
	var points []int
	for _, finished := range []bool{false, true} {
		for i, share := range shares {
			if (share == 1) == finished && len(points) < room {
				points = append(points, i)
			}
		}
	}
	slices.Sort(points)
	return points
}

// replace overwrites the lines last shown, in one write so as not to flicker.
// After Ctrl-C they stay, since its answer has moved the cursor.
func (d *sweepDisplay) replace(lines []string) {
	const eraseLine, eraseBelow = "\x1b[K", "\x1b[J"
	if d.onScreen+len(lines) == 0 || d.ctx.Err() != nil {
		return
	}
	var text strings.Builder
	if d.onScreen > 0 {
		fmt.Fprintf(&text, "\x1b[%dA\r", d.onScreen)
	}
	for _, line := range lines {
		text.WriteString(line + eraseLine + "\n")
	}
	d.onScreen = len(lines)
	fmt.Fprint(d.w, text.String()+eraseBelow)
}
