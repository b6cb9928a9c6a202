package view

import (
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestProbingLeavesResultsUnchanged(t *testing.T) {
	for name, length := range map[string]string{"loopback": "frames=30", "envelope": "frames=30", "symbols": "symbols=300000"} {
		t.Run(name, func(t *testing.T) {
			plain := build(t, shipped(t, name), nil, length)
			require.NoError(t, plain.Run(t.Context()))

			v := serve(t, shipped(t, name), length)
			wait := v.start(t.Context())
			for v.poll(v.probeNames()...).Status == running {
			}
			require.NoError(t, wait())
			require.NotEmpty(t, plain.Graph.Reports())
			assert.Equal(t, plain.Graph.Reports(), v.flow.Graph.Reports())
		})
	}
}

// stuckWriter is a browser that has stopped reading.
type stuckWriter struct {
	http.ResponseWriter
	stuck, release chan struct{}
}

func (w stuckWriter) Write(p []byte) (int, error) {
	close(w.stuck)
	<-w.release
	return len(p), nil
}

func TestStalledAnswerHoldsUpNeitherGraphNorOtherPages(t *testing.T) {
	v, step, end := stepped(t)
	w := stuckWriter{httptest.NewRecorder(), make(chan struct{}), make(chan struct{})}
	defer close(w.release)
	go v.http.Handler.ServeHTTP(w, httptest.NewRequest("GET", v.URL()+statePath("teller.out"), nil))
	<-w.stuck

	step(1000)
	v.Note("teller", "a note takes the monitor's lock on the block's goroutine")
	assert.NotNil(t, v.poll("teller.out").Probes["teller.out"])
	end()
}

func TestRunEndsAndServerClosesWithClientsThatNeverRead(t *testing.T) {
	v := serve(t, shipped(t, "loopback"), "frames=30")
	request := fmt.Sprintf("GET /%s HTTP/1.1\r\nHost: localhost\r\n\r\n", statePath(v.probeNames()...))
	for _, sent := range []string{"", request[:20], strings.Repeat(request, 50)} {
		for _, hangUp := range []bool{false, true} {
			connection, err := net.Dial("tcp", v.address.String())
			require.NoError(t, err)
			t.Cleanup(func() { _ = connection.Close() })
			_, err = connection.Write([]byte(sent))
			require.NoError(t, err)
			if hangUp {
				require.NoError(t, connection.Close())
			}
		}
	}
	assert.EqualValues(t, 30, v.run().poll().Counters[0].Totals.FramesFound)
	v.close()
}

func TestNothingIsCopiedUnlessAPageAsks(t *testing.T) {
	v, step, _ := stepped(t)
	shown := func() string { return v.poll("teller.out").Probes["teller.out"].Records[0] }
	step(50)
	assert.Equal(t, "{Step:0 Text:hello}", shown(), "only the start is kept unasked")
	step(50)
	assert.Equal(t, "{Step:51 Text:hello}", shown(), "one question buys one capture")
}

func TestCloseTellsAnOpenPageHowTheRunEnded(t *testing.T) {
	v := serve(t, parsed(t, "failing", tellerFlow), "teller.fail=true")
	require.Error(t, v.start(t.Context())())
	v.lastSeen.Store(time.Now().Add(time.Hour).UnixNano())
	v.impatient = false
	var closing sync.WaitGroup
	closing.Go(v.close)
	time.Sleep(50 * time.Millisecond) // time for a Close that does not wait to show itself
	s := v.poll()
	closing.Wait()
	assert.Equal(t, failed, s.Status)
	assert.Equal(t, "block teller: hello", s.Failure)
}

func TestOnlyItsOwnPageIsAnswered(t *testing.T) {
	v := serve(t, parsed(t, "guarded", tellerFlow)).run()
	address := v.address.(*net.TCPAddr)
	assert.True(t, address.IP.IsLoopback())
	port := fmt.Sprint(":", address.Port)
	// Every request goes to the test's own server; only its headers differ.
	for _, c := range []struct {
		status  int
		headers []string
	}{
		{200, nil},
		{200, []string{"Host", "localhost" + port}},
		{200, []string{"Host", "localhost:9000", "Origin", "http://localhost:9000"}}, // through a tunnel
		{200, []string{"Host", "[::1]:9000"}},
		{200, []string{"Sec-Fetch-Site", "none"}},
		{200, []string{"Sec-Fetch-Site", "same-origin", "Origin", "http://127.0.0.1" + port}},
		{403, []string{"Host", "other.test" + port}},
		{403, []string{"Host", "other.test" + port, "Origin", "http://other.test" + port, "Sec-Fetch-Site", "same-origin"}},
		{403, []string{"Host", "localhost.other.test"}},
		{403, []string{"Host", "127.0.0.1.other.test" + port}},
		{403, []string{"Origin", "http://other.test"}},
		{403, []string{"Origin", "http://127.0.0.1:1"}},
		{403, []string{"Origin", "null"}},
		{403, []string{"Sec-Fetch-Site", "cross-site"}},
		{403, []string{"Sec-Fetch-Site", "same-site"}},
	} {
		for _, path := range []string{"", "main.js", "outline", "state"} {
			status, body := v.request("GET", path, c.headers...)
			assert.Equal(t, c.status, status, "/%s with %q: %s", path, c.headers, body)
		}
	}
}

func TestWrongRequestsAreRefused(t *testing.T) {
	v := serve(t, parsed(t, "asked", tellerFlow)).run()
	for request, want := range map[string]int{
		"POST state": 405, "PUT ": 405, "GET view.go": 404, "GET state?probe=nobody.out": 404, "GET state?run=earlier": 410,
	} {
		method, path, _ := strings.Cut(request, " ")
		status, _ := v.request(method, path)
		assert.Equal(t, want, status, request)
	}
}

func TestPageNamesNoOutsideAddressAndWritesNoMarkup(t *testing.T) {
	names, err := fs.Glob(page, "page/*")
	require.NoError(t, err)
	require.NotEmpty(t, names)
	for _, name := range names {
		text, err := page.ReadFile(name)
		require.NoError(t, err)
		// This one names a kind of element, and is never fetched.
		source := strings.ReplaceAll(string(text), "http://www.w3.org/2000/svg", "")
		assert.NotRegexp(t, `://|["'(]//|innerHTML|outerHTML|insertAdjacentHTML|document\.write`, source, name)
	}
}

// BenchmarkLoopback shows what the view costs a run. "watched" includes the
// client's work, and asks for what a page does, as often.
func BenchmarkLoopback(b *testing.B) {
	const frames = "frames=4000"
	file := shipped(b, "loopback")
	b.Run("plain", func(b *testing.B) {
		for b.Loop() {
			require.NoError(b, build(b, file, nil, frames).Run(b.Context()))
		}
	})
	b.Run("unwatched", func(b *testing.B) {
		for b.Loop() {
			serve(b, file, frames).run().close()
		}
	})
	b.Run("watched", func(b *testing.B) {
		for b.Loop() {
			v := serve(b, file, frames)
			wait := v.start(b.Context())
			for status := running; status == running; {
				select {
				case <-time.After(250 * time.Millisecond):
				case <-v.monitor.ended:
				}
				status = v.poll(v.outline.Antennas, v.outline.Detector, "tx.shaper.out").Status
			}
			require.NoError(b, wait())
			v.close()
		}
	})
}
