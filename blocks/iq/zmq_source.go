package iq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/gnuradio"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/zmq"
)

func init() {
	flowfile.Register[ZMQSource]("zmq_source", `Receives IQ samples from GNU Radio's ZMQ PUSH Sink or PUB Sink

The sender's item type must be complex. The stream ends when the sender closes,
or has been silent for timeout seconds.

If the sender has Pass Tags on, its sample counts keep the antennas in step and
turn lost messages into gap tags. Its tags themselves are skipped.

	[blocks.source]
	type = "zmq_source"
	address = ["tcp://127.0.0.1:5555", "tcp://127.0.0.1:5556"]
	socket = "pull"`)
}

// ZMQSource receives IQ samples over ZeroMQ.
type ZMQSource struct {
	Out graph.Out[complex64] `help:"samples, a lane for each antenna"`

	zmqSockets
	Socket     string  `param:"socket" default:"pull" choices:"pull,sub" help:"pull for a PUSH sender, sub for a PUB sender"`
	Bind       bool    `param:"bind" help:"listen on the address instead of connecting to it"`
	Antennas   int     `param:"antennas" min:"0" max:"64" help:"how many in all, and so the sender's vector length on a single address; 0 for one an address"`
	SampleRate float64 `param:"sample_rate" min:"0" max:"1e12" help:"samples per second, which ZeroMQ does not carry; 0 if unknown"`
	Samples    int64   `param:"samples" min:"0" help:"stop after this many for each antenna; 0 for no limit"`

	width int // antennas on each address
}

// Setup implements [graph.Block].
func (s *ZMQSource) Setup(env *graph.Env) (err error) {
	antennas := cmp.Or(s.Antennas, len(s.Address))
	s.Out.SetFormat(graph.Format{Lanes: antennas, Rate: s.SampleRate})
	s.width, err = s.perAddress(antennas)
	return errors.Join(err, s.setup(env, s.Socket, s.Bind))
}

// Open implements [graph.Opener].
func (s *ZMQSource) Open(context.Context) error { return s.open() }

// Close implements [graph.Opener].
func (s *ZMQSource) Close() error {
	s.hangUp()
	return nil
}

// zmqFeed is what has come from one address and is not yet passed on.
type zmqFeed struct {
	peer             *zmq.Peer
	address          zmq.Address
	started, counted bool  // counted: messages say where they start
	at               int64 // the sender's count for the first pending item
	pending, storage []complex64
}

// Run implements [graph.Block].
func (s *ZMQSource) Run(ctx context.Context) error {
	defer context.AfterFunc(ctx, s.hangUp)()
	peers, err := s.awaitPeers()
	if err != nil {
		return err
	}
	feeds := make([]*zmqFeed, len(peers))
	for i, peer := range peers {
		feeds[i] = &zmqFeed{peer: peer, address: s.addresses[i]}
	}
	limit, expected := cmp.Or(s.Samples, math.MaxInt64), int64(0)
	for s.Out.Offset() < limit {
		if stopped, err := s.align(feeds); err != nil {
			return s.ending(ctx, feeds, stopped, err)
		}
		n := int(min(int64(s.Out.Size()), limit-s.Out.Offset()))
		for _, feed := range feeds {
			n = min(n, len(feed.pending)/s.width)
		}
		c := s.Out.Next(n)
		if missing := feeds[0].at - expected; missing > 0 && c.Offset > 0 {
			c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagGap, Value: float64(missing)})
			s.env.Notef("the sender dropped samples because this flowgraph was too slow; lower the sample rate, or use push and pull")
		}
		for i, feed := range feeds {
			sample.Deinterleave(c.Lanes[i*s.width:][:s.width], feed.pending[:n*s.width])
			s.consume(feed, int64(n))
		}
		if expected = feeds[0].at; !s.Out.Send(c) {
			break
		}
	}
	return nil
}

func (s *ZMQSource) consume(feed *zmqFeed, items int64) {
	items = min(items, int64(len(feed.pending)/s.width))
	feed.pending, feed.at = feed.pending[int(items)*s.width:], feed.at+items
}

// align waits until every feed has items pending from one and the same count,
// or returns the feed that failed.
func (s *ZMQSource) align(feeds []*zmqFeed) (*zmqFeed, error) {
	for aligned := false; !aligned; {
		var latest int64
		for _, feed := range feeds {
			for len(feed.pending) == 0 {
				if err := s.receive(feed); err != nil {
					return feed, err
				}
			}
			if feed.counted != feeds[0].counted {
				return feed, fmt.Errorf("its sender and that of %s differ in Pass Tags; set it alike in both", feeds[0].address)
			}
			latest = max(latest, feed.at)
		}
		aligned = true
		for _, feed := range feeds {
			s.consume(feed, latest-feed.at)
			aligned = aligned && len(feed.pending) > 0
		}
	}
	return nil, nil
}

func (s *ZMQSource) receive(feed *zmqFeed) error {
	message, err := feed.peer.Receive(s.patience())
	if err != nil {
		return err
	}
	if !feed.started {
		feed.started, feed.counted = true, gnuradio.HasHeader(message)
		if !feed.counted && s.Socket == "sub" && len(s.addresses) > 1 {
			s.env.Notef("subscriptions start at different samples, so the antennas may be out of step; turn Pass Tags on in the senders, or send vectors to one address")
		}
	}
	if feed.counted {
		var at int64
		if at, message, err = gnuradio.CutHeader(message); err != nil {
			return err
		} else if at < feed.at {
			return fmt.Errorf("the sender's sample count went back from %d to %d; run one sender on each address", feed.at, at)
		}
		feed.at = at
	}
	if itemBytes := s.width * sample.CF32.Size(); len(message)%itemBytes != 0 {
		return fmt.Errorf("a message of %d bytes is not made of %d-byte items; set the sender's type to complex and its vector length to %d",
			len(message), itemBytes, s.width)
	}
	count := len(message) / sample.CF32.Size()
	feed.storage = slices.Grow(feed.storage[:0], count)[:count]
	values := dsp.Floats(feed.storage)
	sample.CF32.Decode(values, message)
	if !dsp.AllFinite(values) {
		s.env.Notef("%s: NaN or Inf samples were replaced by 0; check that the sender's type is complex", feed.address)
		for i := range values {
			if !dsp.AllFinite(values[i : i+1]) {
				feed.storage[i/2] = 0
			}
		}
	}
	feed.pending = feed.storage
	return nil
}

// ending tells an end of stream from a failure.
func (s *ZMQSource) ending(ctx context.Context, feeds []*zmqFeed, stopped *zmqFeed, err error) error {
	silent, cut := errors.Is(err, os.ErrDeadlineExceeded), errors.Is(err, io.ErrUnexpectedEOF)
	switch {
	case ctx.Err() != nil:
		return nil
	case !silent && !cut && !errors.Is(err, io.EOF):
		return fmt.Errorf("%s: %w", stopped.address, err)
	case !stopped.started:
		return fmt.Errorf("%s answered but sent no samples; check that its flowgraph runs and that the keys match, or raise timeout", stopped.address)
	case silent:
		s.env.Notef("%s has been silent for %v, which ends the stream", stopped.address, s.patience())
	case cut:
		s.env.Notef("%s closed in the middle of a message, whose samples are lost", stopped.address)
	case slices.ContainsFunc(feeds, func(f *zmqFeed) bool { return len(f.pending) > 0 }):
		s.env.Notef("%s closed before the other antennas did; their further samples are left out", stopped.address)
	}
	return nil
}
