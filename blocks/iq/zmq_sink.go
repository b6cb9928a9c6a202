package iq

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/gnuradio"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/zmq"
)

func init() {
	flowfile.Register[ZMQSink]("zmq_sink", `Sends IQ samples to GNU Radio's ZMQ PULL Source or SUB Source

The receiver's item type must be complex, and with a single address its vector
length is the number of antennas. Nothing is dropped: the sink waits for its
first receiver, keeps pace with the slowest, and ends only when the last sample
has been taken. A push socket serves one receiver, a pub socket any number.

	[blocks.sink]
	type = "zmq_sink"
	address = ["tcp://127.0.0.1:5555", "tcp://127.0.0.1:5556"]
	socket = "push"`)
}

// ZMQSink sends IQ samples over ZeroMQ.
type ZMQSink struct {
	In graph.In[complex64] `help:"samples, a lane for each antenna"`

	zmqSockets
	Socket   string `param:"socket" default:"push" choices:"push,pub" help:"push for a PULL receiver, pub for SUB receivers"`
	Bind     bool   `param:"bind" default:"true" help:"listen on the address instead of connecting to it"`
	PassTags bool   `param:"pass_tags" help:"start each message with its sample count, for a receiver that has Pass Tags on"`

	width int           // antennas on each address
	peers [][]*zmq.Peer // at each address
	sent  int64
}

// Setup implements [graph.Block].
func (s *ZMQSink) Setup(env *graph.Env) (err error) {
	s.width, err = s.perAddress(s.In.Format().Lanes)
	return errors.Join(err, s.setup(env, s.Socket, s.Bind))
}

// Open implements [graph.Opener].
func (s *ZMQSink) Open(context.Context) error { return s.open() }

// Close implements [graph.Opener].
func (s *ZMQSink) Close() error {
	s.hangUp()
	return nil
}

// Run implements [graph.Block].
func (s *ZMQSink) Run(ctx context.Context) error {
	watching, stopWatching := context.WithCancel(ctx)
	defer stopWatching()
	go s.hangUpIfInterrupted(watching)
	err := s.stream()
	if err != nil && s.env.Interrupted() {
		s.env.Notef("stopped before a receiver had taken the last samples")
		return nil
	}
	return err
}

// hangUpIfInterrupted gives an interrupted run a moment to drain. Only sources
// have their context cancelled then, and a receiver may never come.
func (s *ZMQSink) hangUpIfInterrupted(ctx context.Context) {
	const poll, grace = 50 * time.Millisecond, 500 * time.Millisecond
	for waited := time.Duration(0); waited < grace && ctx.Err() == nil; {
		select {
		case <-time.After(poll):
		case <-ctx.Done():
		}
		if s.env.Interrupted() {
			waited += poll
		}
	}
	s.hangUp()
}

func (s *ZMQSink) stream() error {
	first, err := s.awaitPeers()
	if err != nil {
		return err
	}
	for _, peer := range first {
		s.peers = append(s.peers, []*zmq.Peer{peer})
	}
	const messageItems = 8192
	items := make([]complex64, messageItems*s.width)
	var message []byte
	for c, ok := s.In.RecvUpTo(messageItems); ok; c, ok = s.In.RecvUpTo(messageItems) {
		for i := range s.endpoints {
			if message = message[:0]; s.PassTags {
				message = gnuradio.AppendHeader(message, c.Offset)
			}
			sample.Interleave(items, c.Lanes[i*s.width:][:s.width])
			values := dsp.Floats(items[:c.Len()*s.width])
			header, size := len(message), len(values)*sample.CF32.Width
			message = slices.Grow(message, size)[:header+size]
			sample.CF32.Encode(message[header:], values)
			if err := s.send(i, message); err != nil {
				return err
			}
		}
		s.sent = c.End()
	}
	return s.finish()
}

// send gives a message to every peer at address i. Subscribers may come and
// go, as long as one is left.
func (s *ZMQSink) send(i int, message []byte) error {
	endpoint := s.endpoints[i]
	if late := endpoint.Latecomer(); late != nil && s.Socket == "pub" {
		s.peers[i] = append(s.peers[i], late)
	} else if late != nil {
		late.Close()
		s.env.Notef("%s turned a second receiver away; use pub and sub for several", endpoint)
	}
	var failure error
	s.peers[i] = slices.DeleteFunc(s.peers[i], func(peer *zmq.Peer) bool {
		err := peer.Send(message, s.patience())
		if err != nil {
			peer.Close()
			failure = s.lost(endpoint, err)
		}
		return err != nil
	})
	if len(s.peers[i]) > 0 || s.Socket == "push" {
		return s.excuse(failure)
	}
	s.env.Notef("%s has no subscriber left, and waits for another", endpoint)
	peer, err := endpoint.Await(s.patience())
	if err != nil {
		return err
	}
	s.peers[i] = append(s.peers[i], peer)
	return s.send(i, message)
}

// excuse lets a subscriber leave with a note.
func (s *ZMQSink) excuse(failure error) error {
	if failure != nil && s.Socket == "pub" {
		s.env.Notef("%v", failure)
		return nil
	}
	return failure
}

func (s *ZMQSink) lost(endpoint *zmq.Endpoint, err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("the receiver at %s took nothing for %v; check that it runs, or raise timeout", endpoint, s.patience())
	}
	return fmt.Errorf("the receiver at %s left before the end, with %d samples sent", endpoint, s.sent)
}

// finish waits until the receivers have read everything.
func (s *ZMQSink) finish() error {
	for _, peer := range slices.Concat(s.peers...) {
		peer.EndStream(s.patience())
	}
	for i, peers := range s.peers {
		for _, peer := range peers {
			if err := peer.AwaitClose(s.patience()); err != nil {
				if err := s.excuse(s.lost(s.endpoints[i], err)); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
