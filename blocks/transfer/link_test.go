package transfer_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/transfer"
	"github.com/smflow/smflow/cli"
)

// patience is for what must come without any further input, however busy the computer.
const patience = 30 * time.Second

type results struct {
	Sent     transfer.PacketsSent
	Received transfer.PacketsReceived
}

// link is a run of smflow between two sockets of the test's own.
type link struct {
	t         *testing.T
	in        net.Conn
	out       net.PacketConn
	interrupt context.CancelFunc
	code      chan int
	stdout    bytes.Buffer
}

// addressWatcher finds the port that the run has chosen among its notes.
type addressWatcher chan string

func (w addressWatcher) Write(note []byte) (int, error) {
	if found := regexp.MustCompile(`listening on udp://(\S+)`).FindSubmatch(note); found != nil {
		w <- string(found[1])
	}
	return len(note), nil
}

func command(flow, settings string) []string {
	args := []string{"run", flow, "--json"}
	for setting := range strings.FieldsSeq(settings) {
		args = append(args, "--set", setting)
	}
	return args
}

func startLink(t *testing.T, flow, settings string) *link {
	out, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	ctx, interrupt := context.WithCancel(t.Context())
	l, address := &link{t: t, out: out, interrupt: interrupt, code: make(chan int, 1)}, make(addressWatcher, 1)
	args := command(flow, settings+" in=udp://127.0.0.1:0 out=udp://"+out.LocalAddr().String())
	go func() { l.code <- cli.Run(ctx, args, nil, &l.stdout, address) }()
	select {
	case chosen := <-address:
		l.in, err = net.Dial("udp", chosen)
		require.NoError(t, err)
	case code := <-l.code:
		require.FailNow(t, "the link did not start", "exit %d: %s", code, &l.stdout)
	}
	t.Cleanup(func() { _, _ = l.in.Close(), l.out.Close() })
	return l
}

func (l *link) send(datagram []byte) {
	_, err := l.in.Write(datagram)
	require.NoError(l.t, err)
}

// receive returns nil if nothing comes.
func (l *link) receive(within time.Duration) []byte {
	buffer := make([]byte, 1<<16)
	require.NoError(l.t, l.out.SetReadDeadline(time.Now().Add(within)))
	n, _, err := l.out.ReadFrom(buffer)
	if err != nil {
		return nil
	}
	return buffer[:n]
}

func (l *link) results() results {
	require.Zero(l.t, <-l.code, "%s", &l.stdout)
	var report struct{ Results results }
	require.NoError(l.t, json.Unmarshal(l.stdout.Bytes(), &report))
	return report.Results
}

// numbered returns a datagram whose first byte says what the rest is.
func numbered(number byte, length int) []byte {
	datagram := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{number}).Read(datagram)
	copy(datagram, []byte{number})
	return datagram
}

func TestTheLastDatagramBeforeAPauseArrives(t *testing.T) {
	const clean = "fading=fixed matrix=[[1,0.3],[0.3,1]] "
	for _, c := range [][2]string{
		{"packet_link", clean}, {"packet_link", clean + "code=ldpc-1944-1/2 m=4"}, {"packet_link", clean + "frame_bits=176"},
		{"usrp_packets", "tx_args=sim rx_args=sim"},
	} {
		l := startLink(t, c[0], c[1])
		for i, length := range []int{1500, 0, 1, 487, 488, 9000} {
			l.send(numbered(byte(i), length))
			require.Equal(t, numbered(byte(i), length), l.receive(patience), "%v", c)
		}
		l.interrupt()
		r := l.results()
		assert.Equal(t, []int64{6, 0, 6, 0}, []int64{r.Sent.Sent, r.Sent.Dropped, r.Received.Received, r.Received.Lost})
	}
}

func TestLostDatagramsAreCountedAndTheRestAreWhole(t *testing.T) {
	for snr, some := range map[string]bool{"20": true, "-20": false} {
		l := startLink(t, "packet_link", "packets=60 snr_db="+snr)
		for i := range 60 {
			l.send(numbered(byte(i), 700))
		}
		r := l.results()
		var arrived int64
		for last := -1; arrived < r.Received.Received; arrived++ {
			datagram := l.receive(patience)
			require.Equal(t, numbered(datagram[0], 700), datagram)
			require.Greater(t, int(datagram[0]), last)
			last = int(datagram[0])
		}
		assert.Nil(t, l.receive(time.Millisecond))
		assert.Equal(t, some, arrived > 0)
		assert.Positive(t, r.Received.Lost)
		assert.Equal(t, 60-arrived, r.Received.Lost)
	}
}

func TestAFullQueueDropsAndSaysSo(t *testing.T) {
	l := startLink(t, "packet_link", "queue=2 frame_bits=176 fading=fixed matrix=[[1,0.3],[0.3,1]]")
	for i := range 40 {
		l.send(numbered(byte(i), 1500)) // each takes 167 frames
	}
	for range 2 {
		require.NotNil(t, l.receive(patience))
	}
	l.interrupt()
	r := l.results()
	assert.Positive(t, r.Sent.Dropped)
	assert.EqualValues(t, 40, r.Sent.Sent+r.Sent.Dropped+r.Sent.Waiting)
	assert.Equal(t, r.Sent.Sent, r.Received.Received)
}

func TestDatagramsQueuedForARadioAreNotLostAtAnInterrupt(t *testing.T) {
	l := startLink(t, "usrp_packets", "tx_args=sim rx_args=sim")
	for i := range 60 {
		l.send(numbered(byte(i), 1500))
	}
	require.NotNil(t, l.receive(patience))
	l.interrupt()
	assert.Zero(t, l.results().Received.Lost)
}

func TestWrongAddressesAreRefused(t *testing.T) {
	for settings, want := range map[string]string{
		"in=127.0.0.1:5": "write udp://HOST:PORT", "out=udp://:5": "write udp://HOST:PORT", "in=udp://127.0.0.1:65536": "write udp://HOST:PORT",
		"out=udp://127.0.0.1:0": "has port 0", "out=udp://127.0.0.1:52001": "go round for ever",
	} {
		var stderr bytes.Buffer
		assert.Equal(t, 2, cli.Run(t.Context(), []string{"check", "packet_link", "--set", settings}, nil, io.Discard, &stderr))
		assert.Contains(t, stderr.String(), want)
	}
}

func TestAPipeIsDeliveredAsItGoes(t *testing.T) {
	stdin, feed := io.Pipe()
	drain, stdout, err := os.Pipe()
	require.NoError(t, err)
	defer func() { _, _ = drain.Close(), stdout.Close() }()
	require.NoError(t, drain.SetReadDeadline(time.Now().Add(patience)))
	var stderr bytes.Buffer
	code := make(chan int)
	go func() {
		code <- cli.Run(t.Context(), strings.Fields("run file_link --set in=- --set out=- --set snr_db=25"), stdin, stdout, &stderr)
	}()
	sum := sha256.New()
	for i, length := range []int{6, 1, 20000} {
		_, err := io.MultiWriter(feed, sum).Write(numbered(byte(i), length))
		require.NoError(t, err)
		got := make([]byte, length)
		_, err = io.ReadFull(drain, got)
		require.NoError(t, err)
		require.Equal(t, numbered(byte(i), length), got)
	}
	require.NoError(t, feed.Close())
	require.Zero(t, <-code, "%s", &stderr)
	assert.Contains(t, stderr.String(), fmt.Sprintf("wrote file %x, 20007 bytes", sum.Sum(nil)[:8]))
}

func TestAPipeWithAGapWritesNoFile(t *testing.T) {
	for snr, want := range map[string]int{"35": 0, "13": 1} {
		stdin, feed := io.Pipe()
		content, out := numbered(1, 20000), filepath.Join(t.TempDir(), "out")
		go func() {
			_, _ = feed.Write(content[:10])
			time.Sleep(300 * time.Millisecond)
			_, _ = feed.Write(content[10:])
			_ = feed.Close()
		}()
		var stdout bytes.Buffer
		require.Equal(t, want, cli.Run(t.Context(), command("file_link", "in=- repeat=2 out="+out+" snr_db="+snr), stdin, &stdout, io.Discard))
		written, err := os.ReadFile(out)
		if want == 0 {
			assert.Equal(t, content, written)
		} else {
			assert.ErrorIs(t, err, os.ErrNotExist)
			assert.Contains(t, stdout.String(), "missing")
		}
	}
}
