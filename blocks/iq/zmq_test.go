package iq

import (
	"bufio"
	"context"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/io/gnuradio"
	"github.com/smflow/smflow/internal/io/sample"
	"github.com/smflow/smflow/internal/io/zmq"
)

// freeAddresses returns loopback addresses on which nothing listens.
func freeAddresses(t *testing.T, n int) (addresses []string) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		defer func() { require.NoError(t, listener.Close()) }()
		addresses = append(addresses, "tcp://"+listener.Addr().String())
	}
	return addresses
}

// countingLanes returns lanes in which every sample is different.
func countingLanes(antennas, n int, scale float32) [][]complex64 {
	lanes := make([][]complex64, antennas)
	for i := range lanes {
		for k := range n {
			lanes[i] = append(lanes[i], complex(scale*float32(k), scale*float32(i)))
		}
	}
	return lanes
}

func socketsAt(addresses ...string) zmqSockets { return zmqSockets{Address: addresses, Timeout: 20} }

// sendInBackground returns a function that waits for the sink's verdict.
func sendInBackground(sink *ZMQSink, lanes [][]complex64) func() error {
	done := make(chan error, 1)
	go func() {
		_, err := graphtest.Once[complex64](sink, graphtest.Of(lanes...), graphtest.Chunking{})
		done <- err
	}()
	return func() error { return <-done }
}

func receiveAll(ctx context.Context, source *ZMQSource) (got graphtest.Stream[complex64], notes string, err error) {
	g := graph.New(graph.Options{Note: func(_, text string) { notes += text + "\n" }})
	sink := graph.Add(g, "sink", &graphtest.Sink[complex64]{})
	graph.Connect(&graph.Add(g, "source", source).Out, &sink.In)
	err = g.Run(ctx)
	return sink.Stream, notes, err
}

func TestZMQRoundTripLosesNeitherHeadNorTail(t *testing.T) {
	folder, err := os.MkdirTemp("", "zmq") // short enough for a socket's name
	require.NoError(t, err)
	defer func() { _ = os.RemoveAll(folder) }()
	for name, c := range map[string]struct {
		addresses    []string
		sink, source string
		sinkBinds    bool
		key          string
	}{
		"an address each": {freeAddresses(t, 4), "push", "pull", true, ""},
		"vectors":         {freeAddresses(t, 1), "push", "pull", false, ""},
		"pairs with key":  {freeAddresses(t, 2), "pub", "sub", true, "iq"},
		"ipc":             {[]string{"ipc://" + filepath.Join(folder, "iq")}, "pub", "sub", false, ""},
	} {
		t.Run(name, func(t *testing.T) {
			want, sockets := countingLanes(4, 50_000, 1), func() zmqSockets { return zmqSockets{Address: c.addresses, Key: c.key, Timeout: 20} }
			sent := sendInBackground(&ZMQSink{zmqSockets: sockets(), Socket: c.sink, Bind: c.sinkBinds, PassTags: c.key != ""}, want)
			got, _, err := receiveAll(t.Context(), &ZMQSource{zmqSockets: sockets(), Socket: c.source, Bind: !c.sinkBinds, Antennas: 4})
			require.NoError(t, err)
			require.NoError(t, sent())
			assert.Equal(t, graphtest.Stream[complex64]{Format: graph.Format{Lanes: 4}, Lanes: want}, got)
		})
	}
}

// fakeSender serves the given messages once, then closes unless told to linger.
func fakeSender(t *testing.T, socket string, linger bool, messages ...[]byte) string {
	text := freeAddresses(t, 1)[0]
	address, err := zmq.ParseAddress(text)
	require.NoError(t, err)
	endpoint, err := zmq.Open(address, zmq.Options{Type: socket, Bind: true, TurnedAway: func(error) {}})
	require.NoError(t, err)
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	t.Cleanup(endpoint.Close)
	serving.Go(func() {
		if peer, err := endpoint.Await(0); err == nil {
			for _, message := range messages {
				_ = peer.Send(message, 0)
			}
			if !linger {
				peer.EndStream(0)
			}
		}
	})
	return text
}

// counted is a message with a header, whose samples equal their own offsets.
func counted(from, to int) []byte {
	message := gnuradio.AppendHeader(nil, int64(from))
	for k := from; k < to; k++ {
		message = append(message, sample.Bytes([]float32{float32(k), 0})...)
	}
	return message
}

func TestZMQCountsAlignAntennasAndMarkGaps(t *testing.T) {
	early := fakeSender(t, "pub", false, counted(0, 2), counted(2, 6), counted(6, 12))
	late := fakeSender(t, "pub", false, counted(3, 5), counted(9, 11))
	got, notes, err := receiveAll(t.Context(), &ZMQSource{zmqSockets: socketsAt(early, late), Socket: "sub"})
	require.NoError(t, err)
	assert.Equal(t, [][]complex64{{3, 4, 9, 10}, {3, 4, 9, 10}}, got.Lanes)
	assert.Equal(t, []graph.Tag{{Offset: 2, Key: stream.TagGap, Value: 4}}, got.Tags)
	assert.Contains(t, notes, "the sender dropped samples")
	assert.Contains(t, notes, late+" closed before the other antennas")
}

func TestZMQSourceEndsAfterSilenceAndReplacesNaN(t *testing.T) {
	address := fakeSender(t, "push", true, sample.Bytes([]float32{1, 2, 3, float32(math.NaN())}))
	got, notes, err := receiveAll(t.Context(), &ZMQSource{zmqSockets: zmqSockets{Address: []string{address}, Timeout: 0.5}, Socket: "pull"})
	require.NoError(t, err)
	assert.Equal(t, [][]complex64{{1 + 2i, 0}}, got.Lanes)
	assert.Contains(t, notes, "NaN or Inf")
	assert.Contains(t, notes, "silent for 500ms")
}

func TestZMQSourceSaysWhatIsWrong(t *testing.T) {
	plain := make([]byte, 16)
	for want, sockets := range map[string]zmqSockets{
		"set the sender's type to complex":   socketsAt(fakeSender(t, "push", false, make([]byte, 12))),
		"not answer as a ZeroMQ PUSH socket": socketsAt(fakeSender(t, "pub", false)),
		"sent no samples":                    socketsAt(fakeSender(t, "push", false)),
		"count went back from 9 to 0":        socketsAt(fakeSender(t, "push", false, counted(5, 9), counted(0, 1))),
		"differ in Pass Tags":                socketsAt(fakeSender(t, "push", false, counted(0, 2)), fakeSender(t, "push", false, plain)),
		"nothing listened on":                {Address: freeAddresses(t, 1), Timeout: 0.05},
		"is not a ZeroMQ address":            socketsAt("udp://127.0.0.1:5555"),
		"lists tcp://127.0.0.1:5555 twice":   socketsAt("5555", "tcp://127.0.0.1:5555"),
		"a pull socket has no key":           {Address: freeAddresses(t, 1), Key: "iq"},
	} {
		_, _, err := receiveAll(t.Context(), &ZMQSource{zmqSockets: sockets, Socket: "pull"})
		assert.ErrorContains(t, err, want)
	}
}

func TestZMQSinkFailsWithoutAReceiverOrWhenItLeaves(t *testing.T) {
	lonely := &ZMQSink{zmqSockets: zmqSockets{Address: freeAddresses(t, 1), Timeout: 0.05}, Socket: "push", Bind: true}
	assert.ErrorContains(t, sendInBackground(lonely, countingLanes(1, 10, 1))(), "nothing connected to")

	address := freeAddresses(t, 1)[0]
	sent := sendInBackground(&ZMQSink{zmqSockets: socketsAt(address), Socket: "push", Bind: true}, countingLanes(1, 1_000_000, 1))
	got, _, err := receiveAll(t.Context(), &ZMQSource{zmqSockets: socketsAt(address), Socket: "pull", Samples: 5})
	require.NoError(t, err)
	assert.Equal(t, countingLanes(1, 5, 1), got.Lanes)
	assert.ErrorContains(t, sent(), "left before the end")
}

func TestZMQBlocksStopWhenInterrupted(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	g := graph.New(graph.Options{})
	for i, address := range []string{freeAddresses(t, 1)[0], fakeSender(t, "push", true)} {
		source := graph.Add(g, fmt.Sprint("source", i), &ZMQSource{zmqSockets: zmqSockets{Address: []string{address}}, Socket: "pull"})
		sink := graph.Add(g, fmt.Sprint("sink", i), &ZMQSink{zmqSockets: zmqSockets{Address: freeAddresses(t, 1)}, Socket: "push", Bind: true})
		graph.Connect(&source.Out, &sink.In)
	}
	assert.NoError(t, g.Run(ctx), "with no timeout, only the interruption can end the run")
}

func TestZMQAgainstGNURadio(t *testing.T) {
	if testing.Short() {
		t.Skip("starts GNU Radio")
	}
	python := testenv.Python(t, "gnuradio.zeromq", "gnuradio")
	const antennas, n = 2, 200_000
	loops := []struct {
		sink, source string
		vlen         int
		tags         bool
		key          string
		out, back    []string
	}{
		{sink: "push", source: "pull", vlen: 1}, {sink: "push", source: "pull", vlen: 2, tags: true},
		{sink: "pub", source: "sub", vlen: 2}, {sink: "pub", source: "sub", vlen: 1, tags: true, key: "iq"},
	}
	args, free := []string{filepath.Join("testdata", "gnuradio_peer.py")}, freeAddresses(t, 12)
	for i := range loops {
		l := &loops[i]
		for range antennas / l.vlen {
			l.out, l.back = append(l.out, free[0]), append(l.back, free[1])
			args = append(args, fmt.Sprintf(`{"take": %q, "give": %q, "pub": %t, "vlen": %d, "tags": %t, "key": %q}`,
				free[0], free[1], l.sink == "pub", l.vlen, l.tags, l.key))
			free = free[2:]
		}
	}
	peer := exec.CommandContext(t.Context(), python, args...)
	peer.Stderr, peer.Env = os.Stderr, append(os.Environ(), "HOME="+t.TempDir())
	stdin, err := peer.StdinPipe()
	require.NoError(t, err)
	stdout, err := peer.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, peer.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n')
	require.NoError(t, err)

	for _, l := range loops {
		sink := &ZMQSink{zmqSockets: socketsAt(l.out...), Socket: l.sink, Bind: true, PassTags: l.tags}
		source := &ZMQSource{zmqSockets: socketsAt(l.back...), Socket: l.source, Antennas: antennas, Samples: n}
		sink.Key, source.Key = l.key, l.key
		// GNU Radio's PUB drops what it is given before the subscription arrives.
		sent, lead := make(chan error), map[string]time.Duration{"pub": 2 * time.Second}[l.sink]
		time.AfterFunc(lead, func() { sent <- sendInBackground(sink, countingLanes(antennas, n, 1))() })
		got, _, err := receiveAll(t.Context(), source)
		require.NoError(t, err)
		require.NoError(t, <-sent)
		assert.True(t, assert.ObjectsAreEqual(countingLanes(antennas, n, 2), got.Lanes), "%+v gave %d samples", l, len(got.Lanes[0]))
	}
	require.NoError(t, stdin.Close())
	require.NoError(t, peer.Wait())
}
