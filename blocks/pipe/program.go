package pipe

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/io/files"
)

// program is what the exec blocks share: the parameters, and the life of the
// process.
type program struct {
	Command []string `param:"command" required:"true" help:"the program and its arguments; no shell reads them"`
	Timeout float64  `param:"timeout" default:"60" min:"0" max:"1e6" help:"seconds for which the program may neither read nor write; 0 for no limit"`
	InStep  bool     `param:"in_step" help:"wait for each answer before taking more input, as a feedback loop needs; the program must then answer whatever has arrived"`
	Seed    int64    `param:"seed" min:"0" help:"for a program that draws random numbers: unless 0, SMFLOW_STREAM has seed, a pair of integers that differs for each batch of a sweep"`

	stream  description
	process *process
}

// Launches implements flowfile.Launcher.
func (p *program) Launches() []string {
	// "python3 detector.py" is what people type after --set.
	if len(p.Command) == 1 && strings.ContainsRune(strings.TrimSpace(p.Command[0]), ' ') {
		if _, err := os.Stat(p.Command[0]); err != nil {
			return strings.Fields(p.Command[0])
		}
	}
	return p.Command
}

// setup is the end of every exec block's Setup.
func setup[T, U any](env *graph.Env, p *program, stream description, codec codec[T, U]) error {
	stream.Reads, stream.Writes = codec.reads, codec.writes
	p.stream = stream
	if p.Seed != 0 {
		p.stream.Seed = []uint64{uint64(p.Seed), env.Trial().Index}
	}
	env.WaitsOutside() // Timeout takes the place of the executor's own limit
	if script, ok := p.script(); ok {
		env.Reads(script)
	}
	if _, err := exec.LookPath(p.Launches()[0]); err != nil && !env.Checking() {
		return graph.BadParam("command", `cannot run %q: %v; name a program on the PATH or by its path, and a script after its interpreter, as in ["python3", "x.py"]`,
			p.Launches()[0], errors.Unwrap(err))
	}
	return nil
}

// script finds the file that holds the user's code, so that no output
// overwrites it and a sweep does not resume across an edit of it. That is the
// first argument to name a file, or else the program.
func (p *program) script() (path string, ok bool) {
	args := p.Launches()
	for _, path := range slices.Concat(args[1:], args[:1]) {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return path, true
		}
	}
	return "", false
}

// Open implements [graph.Opener].
func (p *program) Open(ctx context.Context) (err error) {
	defer func() {
		if err != nil {
			p.removeArrays()
		}
	}()
	if a := p.stream.alphabet; a != nil && a.Size() <= mostTabled || p.stream.layout != nil {
		folder, err := os.MkdirTemp("", "smflow-exec-")
		if err != nil {
			return fmt.Errorf("%w; set TMPDIR to a folder that can be written", err)
		}
		p.stream.Arrays = filepath.Join(folder, "arrays.npz")
		if err := p.stream.writeArrays(p.stream.Arrays); err != nil {
			return err
		}
	}
	stream, err := json.Marshal(p.stream)
	if err != nil {
		return err
	}
	args := p.Launches()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), "SMFLOW_STREAM="+string(stream))
	if p.process, err = start(cmd, files.Stderr(ctx)); err != nil {
		return fmt.Errorf("starting %q: %w", args[0], err)
	}
	return nil
}

// Close implements [graph.Opener]. It ends the program if that still runs.
func (p *program) Close() error {
	p.process.stop()
	p.removeArrays()
	return nil
}

func (p *program) removeArrays() {
	if p.stream.Arrays != "" {
		_ = os.RemoveAll(filepath.Dir(p.stream.Arrays)) // a temporary file is no reason to fail a run
	}
}
