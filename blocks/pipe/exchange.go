package pipe

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/smflow/smflow/graph"
)

// errUnwanted ends an exchange whose output nobody reads any longer.
var errUnwanted = errors.New("the output is not wanted")

// conversation is the state of one exchange. Only the block's goroutine may
// use its ports, so it takes the program's answers whenever it waits to hand
// over a request, and after the last.
type conversation[T, U any] struct {
	*process
	codec   codec[T, U]
	out     *graph.Out[U]
	timeout time.Duration

	asked   int64       // items handed over
	tags    []graph.Tag // of items not yet answered
	partial []byte      // an answer that has yet to be completed
}

// exchange is the Run of an exec block.
func exchange[T, U any](ctx context.Context, p *program, in *graph.In[T], out *graph.Out[U], codec codec[T, U]) error {
	c := conversation[T, U]{process: p.process, codec: codec, out: out, timeout: time.Duration(p.Timeout * float64(time.Second))}
	err := c.run(ctx, in)
	if err == nil || errors.Is(err, errUnwanted) || ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("the program %q %w", strings.Join(p.Launches(), " "), err)
}

func (c *conversation[T, U]) run(ctx context.Context, in *graph.In[T]) error {
	var buffers [2][]byte // one being written while the other is filled
	for {
		chunk, ok := in.Recv()
		if !ok {
			break
		}
		c.asked, c.tags = chunk.End(), append(c.tags, chunk.Tags...)
		buffers[0], buffers[1] = c.codec.encode(buffers[1][:0], chunk), buffers[0]
		if err := c.wait(ctx, buffers[0]); err != nil {
			return err
		}
	}
	close(c.requests)
	return c.wait(ctx, nil)
}

// wait passes answers on until the program's feeder has taken request or, if
// that is nil, until the program has finished.
func (c *conversation[T, U]) wait(ctx context.Context, request []byte) error {
	requests, answers := c.requests, c.answers
	if request == nil {
		requests = nil
	}
	var exited <-chan struct{}
	for {
		var silence <-chan time.Time
		if c.timeout > 0 {
			silence = time.After(c.timeout)
		}
		moved := c.moved.Load()
		select {
		case requests <- request:
			return nil
		case answer, ok := <-answers:
			if !ok {
				requests, answers, exited = nil, nil, c.exited
			} else if err := c.pass(answer); err != nil {
				return fmt.Errorf("%w; it must write one record of %d bytes for each that it reads, and print messages only to standard error", err, c.codec.answerBytes)
			}
		case <-exited:
			return c.verdict()
		case <-ctx.Done():
			return ctx.Err()
		case <-silence:
			if c.moved.Load() == moved {
				return fmt.Errorf("has neither read nor written for %v, after answering %d of %d items; "+
					"it must read its standard input to the end and then exit, or else be given a longer timeout", c.timeout, c.out.Offset(), c.asked)
			}
		}
	}
}

func (c *conversation[T, U]) pass(answer []byte) error {
	c.partial = append(c.partial, answer...)
	records := c.partial
	for len(records) >= c.codec.answerBytes {
		chunk := c.out.Next(min(len(records)/c.codec.answerBytes, c.out.Size()))
		if chunk.End() > c.asked {
			return fmt.Errorf("gave more than the %d items that it was given", c.asked)
		}
		if err := c.codec.decode(chunk, records); err != nil {
			return err
		}
		records = records[chunk.Len()*c.codec.answerBytes:]
		for len(c.tags) > 0 && c.tags[0].Offset < chunk.End() {
			chunk.Tags, c.tags = append(chunk.Tags, c.tags[0]), c.tags[1:]
		}
		if !c.out.Send(chunk) {
			return errUnwanted
		}
	}
	c.partial = slices.Delete(c.partial, 0, len(c.partial)-len(records))
	return nil
}

// verdict judges a program that has exited. Any request that it left unread is
// counted in asked, and so as unanswered.
func (c *conversation[T, U]) verdict() error {
	progress := fmt.Sprintf("after answering %d of %d items", c.out.Offset(), c.asked)
	switch words := c.lastWords.String(); {
	case c.exit != nil && words != "":
		return fmt.Errorf("failed (%w) %s, saying: %s", c.exit, progress, words)
	case c.exit != nil:
		return fmt.Errorf("failed (%w) %s", c.exit, progress)
	case c.out.Offset() < c.asked:
		return fmt.Errorf("exited %s; it must write one record of %d bytes for each that it reads, until its input ends", progress, c.codec.answerBytes)
	case len(c.partial) > 0:
		return fmt.Errorf("wrote %q after its last record; it must print messages only to standard error", c.partial)
	}
	return nil
}
