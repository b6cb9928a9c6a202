package pipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/smflow/smflow/blocks/stream"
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
	inStep  bool

	asked, answered int64       // records
	tags            []graph.Tag // of items not yet answered, at their places in the output
	partial         []byte      // an answer that has yet to be completed
}

// exchange is the Run of an exec block.
func exchange[T, U any](ctx context.Context, p *program, in *graph.In[T], out *graph.Out[U], codec codec[T, U]) error {
	c := conversation[T, U]{process: p.process, codec: codec, out: out, inStep: p.InStep, timeout: time.Duration(p.Timeout * float64(time.Second))}
	err := c.run(ctx, in)
	if err == nil || errors.Is(err, errUnwanted) || ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("the program %q %w", strings.Join(p.Launches(), " "), err)
}

func (c *conversation[T, U]) run(ctx context.Context, in *graph.In[T]) error {
	var buffers [2][]byte // one being written while the other is filled
	itemsInRecord := int64(max(1, c.codec.frame))
	for chunk, err := range c.requestsFrom(in) {
		if err != nil {
			return fmt.Errorf("cannot be given whole frames: %w", err)
		}
		c.asked = chunk.End() / itemsInRecord
		for _, tag := range chunk.Tags {
			tag.Offset = c.codec.itemsOf(tag.Offset / itemsInRecord)
			c.tags = append(c.tags, tag)
		}
		buffers[0], buffers[1] = c.codec.encode(buffers[1][:0], chunk), buffers[0]
		if err := c.wait(ctx, buffers[0], c.inStep && c.answered < c.asked); err != nil {
			return err
		}
	}
	close(c.requests)
	return c.wait(ctx, nil, false)
}

// requestsFrom yields the input in pieces that hold whole records.
func (c *conversation[T, U]) requestsFrom(in *graph.In[T]) iter.Seq2[*graph.Chunk[T], error] {
	return func(yield func(*graph.Chunk[T], error) bool) {
		if c.codec.frame == 0 {
			for chunk, ok := in.Recv(); ok && yield(chunk, nil); {
				chunk, ok = in.Recv()
			}
			return
		}
		for frame, err := range stream.ReadFrames(in, c.codec.frame) {
			if err != nil {
				yield(nil, err)
				return
			} else if !yield(&frame.Chunk, nil) {
				return
			}
		}
	}
}

// wait passes answers on until the program's feeder has taken request, and if
// untilAnswered is set, until none is owed. With no request, it waits until the program has finished.
func (c *conversation[T, U]) wait(ctx context.Context, request []byte, untilAnswered bool) error {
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
			if requests = nil; !untilAnswered {
				return nil
			}
		case answer, ok := <-answers:
			if !ok {
				requests, answers, exited = nil, nil, c.exited
			} else if err := c.pass(answer); err != nil {
				return fmt.Errorf("%w; it must write one record of %d bytes for each that it reads, and print messages only to standard error", err, c.codec.writes.bytes())
			} else if untilAnswered && requests == nil && c.answered == c.asked {
				return nil
			}
		case <-exited:
			return c.verdict()
		case <-ctx.Done():
			return ctx.Err()
		case <-silence:
			if c.moved.Load() == moved && untilAnswered {
				return fmt.Errorf("has answered only %d of %d items after %v; with in_step, it must answer what has arrived and flush, without waiting for more",
					c.answered, c.asked, c.timeout)
			} else if c.moved.Load() == moved {
				return fmt.Errorf("has neither read nor written for %v, after answering %d of %d items; "+
					"it must read its standard input to the end and then exit, or else be given a longer timeout", c.timeout, c.answered, c.asked)
			}
		}
	}
}

func (c *conversation[T, U]) pass(answer []byte) error {
	c.partial = append(c.partial, answer...)
	records, size := c.partial, c.codec.writes.bytes()
	fitChunk := max(1, int64(c.out.Size())/c.codec.itemsOf(1))
	for len(records) >= size {
		count := min(int64(len(records)/size), fitChunk)
		if c.answered+count > c.asked {
			return fmt.Errorf("gave more than the %d items that it was given", c.asked)
		}
		chunk := c.out.Next(int(c.codec.itemsOf(c.answered+count) - c.out.Offset()))
		for len(c.tags) > 0 && c.tags[0].Offset < chunk.End() {
			chunk.Tags, c.tags = append(chunk.Tags, c.tags[0]), c.tags[1:]
		}
		if err := c.codec.decode(chunk, records, c.answered); err != nil {
			return err
		}
		slices.SortStableFunc(chunk.Tags, func(a, b graph.Tag) int { return cmp.Compare(a.Offset, b.Offset) })
		records, c.answered = records[int(count)*size:], c.answered+count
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
	progress := fmt.Sprintf("after answering %d of %d items", c.answered, c.asked)
	switch words := c.lastWords.String(); {
	case c.exit != nil && words != "":
		return fmt.Errorf("failed (%w) %s, saying: %s", c.exit, progress, words)
	case c.exit != nil:
		return fmt.Errorf("failed (%w) %s", c.exit, progress)
	case c.answered < c.asked:
		return fmt.Errorf("exited %s; it must write one record of %d bytes for each that it reads, until its input ends", progress, c.codec.writes.bytes())
	case len(c.partial) > 0:
		return fmt.Errorf("wrote %.80q after its last record; it must print messages only to standard error", c.partial)
	}
	return nil
}
