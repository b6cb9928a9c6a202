package graph

import (
	"fmt"
	"strings"
)

// Fault is one thing wrong with a graph, found before it runs.
type Fault struct {
	Block   string
	Param   string // the parameter at fault, if one is
	Port    string // the port at fault, if one is
	Problem string // what is wrong, then the cure
}

// Error names the place and the problem.
func (f Fault) Error() string {
	place := f.Block
	if part := f.Param + f.Port; part != "" {
		place = strings.TrimPrefix(place+"."+part, ".")
	}
	if place == "" {
		return f.Problem
	}
	return place + ": " + f.Problem
}

// BadParam is the error for Setup to return when a parameter is at fault.
// Several may be combined with errors.Join.
func BadParam(name, format string, args ...any) error {
	return Fault{Param: name, Problem: fmt.Sprintf(format, args...)}
}

// BadPort is the error for Setup to return when an input's stream is at fault.
func BadPort(name, format string, args ...any) error {
	return Fault{Port: name, Problem: fmt.Sprintf(format, args...)}
}

// Faults is the error of a graph that failed its check.
type Faults []Fault

// Error lists the faults, one to a line.
func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		lines[i] = f.Error()
	}
	return strings.Join(lines, "\n")
}

// faultsOf splits an error from a block's Setup into its faults.
func faultsOf(block string, err error) Faults {
	switch e := err.(type) { //nolint:errorlint // a wrapped fault keeps its wrapper's words
	case nil:
		return nil
	case Fault:
		e.Block = block
		return Faults{e}
	case interface{ Unwrap() []error }:
		var all Faults
		for _, part := range e.Unwrap() {
			all = append(all, faultsOf(block, part)...)
		}
		return all
	}
	return Faults{{Block: block, Problem: err.Error()}}
}
