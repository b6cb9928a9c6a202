package flowfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Fault is one thing wrong with a flowgraph, or with a setting made for it.
type Fault struct {
	File    string // empty if the fault is in a setting alone
	Line    int    // 0 if the fault is in no one line
	Key     string // such as "channel.snr_db"
	Problem string // what is wrong, then the cure
}

// Error gives the fault as file:line: key: problem.
func (f Fault) Error() string {
	var parts []string
	for _, part := range []string{position(f.File, f.Line), f.Key, f.Problem} {
		if part != "" {
			parts = append(parts, part)
		}
	}
	// Keys come from the file, and must not be able to drive a terminal.
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, strings.Join(parts, ": "))
}

// Faults is the error of a flowgraph that cannot run as it is written.
type Faults []Fault

// Error lists the faults, one to a line.
func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		lines[i] = f.Error()
	}
	return strings.Join(lines, "\n")
}

func position(file string, line int) string {
	if line == 0 {
		return file
	}
	return fmt.Sprintf("%s:%d", file, line)
}

// place is where something was written. Lines are slow to find, so they are
// looked up only for a fault.
type place struct {
	doc     *document // nil for what is in no file
	key     []string  // from the top of the document
	element int       // counts from 1 within a list of strings; 0 for the key itself
	outside string    // what stands for a file, such as "--set nt=3"
}

func (p place) child(key string) place {
	return place{doc: p.doc, key: append(p.key[:len(p.key):len(p.key)], key)}
}

func (p place) dotted() string { return strings.Join(p.key, ".") }

func (p place) String() string {
	if p.doc == nil {
		return p.outside
	}
	return p.dotted() + " at " + position(p.doc.name, p.doc.line(p))
}

func (p place) fault(key, format string, args ...any) Fault {
	f := Fault{Key: key, Problem: fmt.Sprintf(format, args...)}
	if p.doc == nil {
		f.Key = p.outside
	} else {
		f.File, f.Line = p.doc.name, p.doc.line(p)
	}
	return f
}

// faultList collects faults, each once, up to a limit.
type faultList struct {
	faults Faults
}

func (l *faultList) full() bool { return len(l.faults) > maxFaults }

func (l *faultList) addf(at place, key, format string, args ...any) {
	if !l.full() {
		l.add(at.fault(key, format, args...))
	}
}

func (l *faultList) add(faults ...Fault) {
	for _, f := range faults {
		if !l.full() && !slices.Contains(l.faults, f) {
			l.faults = append(l.faults, f)
		}
	}
}

// err returns the faults in the order of their files and lines, or nil.
func (l *faultList) err() error {
	if len(l.faults) == 0 {
		return nil
	}
	sorted := slices.Clone(l.faults[:min(len(l.faults), maxFaults)])
	rank := func(f Fault) int {
		return slices.IndexFunc(l.faults, func(other Fault) bool { return other.File == f.File })
	}
	slices.SortStableFunc(sorted, func(a, b Fault) int { return cmp.Or(rank(a)-rank(b), a.Line-b.Line) })
	if l.full() {
		sorted = append(sorted, Fault{Problem: fmt.Sprintf("there are more faults; mend these %d first", maxFaults)})
	}
	return sorted
}
