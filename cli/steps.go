package cli

import (
	"fmt"
	"io"
	"time"
)

// steps shows how far a long job has come: in place on a terminal, and
// otherwise as a plain line now and then.
type steps struct {
	w        io.Writer
	terminal bool
	shown    time.Time
}

func newSteps(w io.Writer) *steps {
	return &steps{w: w, terminal: redrawable(w) != nil, shown: time.Now()}
}

func (s *steps) show(doing string, done, total int) {
	text := fmt.Sprintf("%s: %d of %d", doing, done, total)
	if s.terminal {
		fmt.Fprintf(s.w, "\r%-70s", text)
	} else if time.Since(s.shown) > 5*time.Second {
		fmt.Fprintln(s.w, text)
		s.shown = time.Now()
	}
}

func (s *steps) clear() {
	if s.terminal {
		fmt.Fprintf(s.w, "\r%70s\r", "")
	}
}
