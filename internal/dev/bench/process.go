package main

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

//go:embed peers
var peers embed.FS

// bench is one run of the benchmark.
type bench struct {
	ctx           context.Context
	dir           string // scratch, and every child's working directory
	rounds        int
	size          float64
	buffers       string
	binary, older string   // of smflow; older may be empty
	env           []string // is added to a child's environment
	report
}

// measurement is one run of one program. Peers print the tagged fields.
type measurement struct {
	Items   float64 `json:"items"`
	Seconds float64 `json:"seconds"`
	Errors  float64 `json:"errors"`
	Energy  float64 `json:"energy"`

	cpuSeconds float64 // of a whole process; 0 if it timed itself
	peakBytes  int64   // 0 where the system does not say
}

// rate is in millions of items a second.
func (m measurement) rate() float64 { return m.Items / m.Seconds / 1e6 }

type program func() (measurement, error)

// missing is the error of a peer that is not installed.
type missing string

func (m missing) Error() string { return "needs " + string(m) }

// scaled applies -size to an amount of work.
func (b *bench) scaled(n float64) int64 { return int64(math.Ceil(n * b.size)) }

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b *bench) prepare() error {
	if err := os.CopyFS(b.dir, peers); err != nil {
		return err
	}
	b.binary = b.path("smflow.exe")
	return b.build(b.binary, "cmd/smflow")
}

func (b *bench) build(binary, folder string) error {
	build := exec.CommandContext(b.ctx, "go", "build", "-o", binary, "github.com/smflow/smflow/"+folder)
	if text, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building %s (run this from smflow's source tree): %w\n%s", folder, err, text)
	}
	return nil
}

// execute runs a program to its end, and returns its output and what it cost.
func (b *bench) execute(name string, args ...any) ([]byte, measurement, error) {
	cmd := exec.CommandContext(b.ctx, name)
	for _, arg := range args {
		cmd.Args = append(cmd.Args, fmt.Sprint(arg))
	}
	var stderr bytes.Buffer
	cmd.Dir, cmd.Env, cmd.Stderr = b.dir, append(os.Environ(), b.env...), &stderr
	start := time.Now()
	out, err := cmd.Output()
	if err != nil {
		return nil, measurement{}, fmt.Errorf("%s: %w\n%s", strings.Join(cmd.Args, " "), err, &stderr)
	}
	state := cmd.ProcessState
	return out, measurement{Seconds: time.Since(start).Seconds(), cpuSeconds: (state.UserTime() + state.SystemTime()).Seconds(), peakBytes: peakBytes(state)}, nil
}

// results holds what the benchmark reads of run --json and sweep --json.
type results struct {
	Results struct {
		BER struct {
			Symbols      float64 `json:"symbols"`
			SymbolErrors float64 `json:"symbol_errors"`
			FramesFound  int64   `json:"frames_found"`
		} `json:"ber"`
		End struct {
			Samples float64 `json:"samples"`
		} `json:"end"`
	} `json:"results"`
	Points []results `json:"points"`
}

func (b *bench) smflow(binary string, args ...any) (measurement, results, error) {
	var r results
	out, m, err := b.execute(binary, append(args, "--json")...)
	if err == nil {
		err = json.Unmarshal(out, &r)
	}
	return m, r, err
}

// setting returns the flags that set variables, given as "nt=4 nr=4".
func setting(variables string) (flags []any) {
	for _, variable := range strings.Fields(variables) {
		flags = append(flags, "--set", variable)
	}
	return flags
}

// peer returns a program that times itself and prints a measurement last.
func (b *bench) peer(name string, args ...any) program {
	return func() (m measurement, err error) {
		out, _, err := b.execute(name, args...)
		if err != nil {
			return m, err
		}
		lines := bytes.Split(bytes.TrimSpace(out), []byte("\n"))
		return m, json.Unmarshal(lines[len(lines)-1], &m)
	}
}

func absent(debianPackage string) program {
	return func() (measurement, error) { return measurement{}, missing(debianPackage) }
}

// python returns a maker of programs that run a script, given the module it needs.
func (b *bench) python(script, module, debianPackage string) func(args ...any) program {
	// Distribution packages are invisible to a private Python earlier on PATH.
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if _, _, err := b.execute(python, "-c", "import "+module); err == nil {
			return func(args ...any) program { return b.peer(python, append([]any{"peers/" + script}, args...)...) }
		}
	}
	return func(...any) program { return absent(debianPackage) }
}

// compiled builds a C peer that links library, and returns it as a program.
func (b *bench) compiled(name, library, debianPackages string, args ...any) program {
	binary := b.path(name + ".exe")
	if _, _, err := b.execute("cc", "-O3", "-march=native", "-o", binary, "peers/"+name+".c", "-l"+library, "-lm"); err != nil {
		return absent(debianPackages)
	}
	return b.peer(binary, args...)
}
