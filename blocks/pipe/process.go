package pipe

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// process is a running program. Goroutines of its own move the bytes, so that
// neither pipe can fill while the block waits on the other.
type process struct {
	cmd           *exec.Cmd
	stdin, stdout *os.File
	lastWords     *lastLine

	requests chan []byte   // to standard input; closing this closes that
	answers  chan []byte   // from standard output; closed at its end
	exited   chan struct{} // closed once exit is set
	exit     error
	moved    atomic.Int64 // bytes, either way
	stopping chan struct{}
	workers  sync.WaitGroup
}

const (
	pipeBytes = 64 << 10
	// stderrGrace is how long a child of the program may hold its standard error open.
	stderrGrace = time.Second
)

func start(cmd *exec.Cmd, stderr io.Writer) (*process, error) {
	theirIn, ourIn, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer closeAll(theirIn)
	ourOut, theirOut, err := os.Pipe()
	if err != nil {
		closeAll(ourIn)
		return nil, err
	}
	defer closeAll(theirOut)
	p := &process{cmd: cmd, stdin: ourIn, stdout: ourOut, lastWords: &lastLine{next: stderr},
		requests: make(chan []byte), answers: make(chan []byte, 4), exited: make(chan struct{}), stopping: make(chan struct{})}
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = theirIn, theirOut, p.lastWords, stderrGrace
	detach(cmd)
	if err := cmd.Start(); err != nil {
		closeAll(ourIn, ourOut)
		return nil, err
	}
	p.workers.Go(p.feed)
	p.workers.Go(p.collect)
	p.workers.Go(func() {
		if p.exit = cmd.Wait(); errors.Is(p.exit, exec.ErrWaitDelay) {
			p.exit = nil
		}
		close(p.exited)
	})
	return p, nil
}

// feed gives up when a write fails. The program has then stopped reading, which
// shows as an early exit or a timeout.
func (p *process) feed() {
	defer closeAll(p.stdin)
	for {
		select {
		case <-p.stopping:
			return
		case request, ok := <-p.requests:
			if !ok {
				return
			}
			// In pieces, so that a slow reader is seen to make progress.
			for piece := range slices.Chunk(request, pipeBytes/4) {
				if _, err := p.stdin.Write(piece); err != nil {
					return
				}
				p.moved.Add(int64(len(piece)))
			}
		}
	}
}

func (p *process) collect() {
	defer close(p.answers)
	buffer := make([]byte, pipeBytes)
	for {
		n, err := p.stdout.Read(buffer)
		if err != nil {
			return
		}
		p.moved.Add(int64(n))
		select {
		case p.answers <- slices.Clone(buffer[:n]):
		case <-p.stopping:
			return
		}
	}
}

func (p *process) stop() {
	close(p.stopping)
	select {
	case <-p.exited: // its number may be another's by now
	default:
		kill(p.cmd)
	}
	closeAll(p.stdin, p.stdout)
	p.workers.Wait()
}

// closeAll closes ends of pipes, which hold nothing that could be lost.
func closeAll(ends ...*os.File) {
	for _, end := range ends {
		_ = end.Close()
	}
}

// lastLine passes on a program's standard error, and keeps the end of it.
type lastLine struct {
	next io.Writer
	tail []byte
}

func (l *lastLine) Write(text []byte) (int, error) {
	const kept = 300
	l.tail = append(l.tail, text...)
	l.tail = slices.Delete(l.tail, 0, max(0, len(l.tail)-kept))
	_, _ = l.next.Write(text) // a message that cannot be shown is no reason to fail a run
	return len(text), nil
}

func (l *lastLine) String() string {
	text := strings.TrimSpace(string(l.tail))
	return text[strings.LastIndexByte(text, '\n')+1:]
}
