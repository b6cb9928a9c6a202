// Package view serves a live picture of a running flowgraph to a browser.
//
// The page asks and the server answers from copies, so no block ever waits for
// the network, and a run that nobody watches does next to no extra work.
package view

import (
	"crypto/rand"
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"path"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

//go:embed page
var page embed.FS

const (
	// pageCallsWithin is how soon a page that an earlier run left open finds this one.
	pageCallsWithin = 1200 * time.Millisecond
	// pageLoadsWithin is how long a page that has called may take to fetch the final state.
	pageLoadsWithin = 4 * time.Second
	// endPollFor stays below the server's and the browser's own time limits.
	endPollFor = 20 * time.Second
)

// Config says what to serve, and where.
type Config struct {
	Name, Description string
	Flow              *flowfile.Flow
	Port              int  // on loopback; 0 picks a free one
	Control           bool // lets those who know the address change settings
}

// Server shows one run.
type Server struct {
	config  Config
	secret  string // with Control, the first part of every path
	outline outline
	probes  map[string]*probe // by "block.port"
	monitor *monitor

	address     net.Addr
	http        *http.Server
	routines    sync.WaitGroup
	endSent     chan struct{} // a page has been sent the final state
	markEndSent sync.Once
	impatient   bool         // Close waits for no page
	lastSeen    atomic.Int64 // when a page last asked, in Unix nanoseconds
	waiting     atomic.Int32 // pages that wait to hear of the end
}

// Start serves a flowgraph that is about to run.
func Start(config Config) (*Server, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(config.Port)))
	if err != nil {
		return nil, err
	}
	s := &Server{config: config, probes: probesOf(config.Flow.Graph), address: listener.Addr(), endSent: make(chan struct{})}
	s.outline, s.monitor = outlineOf(config, s.probes), newMonitor(config.Flow.Graph, s.probes)
	// Even a run that ends before the browser opens has something to show.
	for _, p := range s.probes {
		p.arm()
	}
	routes := s.routes()
	if config.Control {
		s.secret = rand.Text()
		routes = withSecretOnly(s.secret, routes)
	}
	s.http = &http.Server{
		Handler:           sameOriginOnly(routes),
		ReadHeaderTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: time.Minute,
	}
	s.routines.Go(func() { _ = s.http.Serve(listener) })
	s.routines.Go(s.monitor.run)
	return s, nil
}

// URL is the page's address.
func (s *Server) URL() string {
	if s.secret != "" {
		return fmt.Sprintf("http://%s/%s/", s.address, s.secret)
	}
	return fmt.Sprintf("http://%s/", s.address)
}

// Note adds a block's note to the page.
func (s *Server) Note(block, text string) {
	if block != "" {
		text = block + ": " + text
	}
	s.monitor.note(text)
}

// Finish records how the run ended. The page stays up until Close.
func (s *Server) Finish(failure error) { s.monitor.finish(failure) }

// Close stops serving. After Finish, it first gives an open page a moment to
// learn how the run ended.
func (s *Server) Close() {
	if s.monitor.stop() && !s.impatient {
		if s.config.Port != 0 {
			s.awaitEndSent(pageCallsWithin - time.Since(s.monitor.began))
		}
		if s.waiting.Load() > 0 || time.Since(time.Unix(0, s.lastSeen.Load())) < pageLoadsWithin {
			s.awaitEndSent(pageLoadsWithin)
		}
	}
	_ = s.http.Close()
	s.routines.Wait()
}

func (s *Server) awaitEndSent(limit time.Duration) {
	select {
	case <-s.endSent:
	case <-time.After(limit):
	}
}

func (s *Server) routes() http.Handler {
	files, _ := fs.Sub(page, "page")
	static := http.FileServerFS(files)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		s.seen()
		// Browsers run a module only under this type, which Windows may not know.
		if path.Ext(r.URL.Path) == ".js" {
			w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		}
		static.ServeHTTP(w, r)
	})
	mux.HandleFunc("GET /outline", func(w http.ResponseWriter, _ *http.Request) {
		s.seen()
		reply(w, s.outline)
	})
	mux.HandleFunc("GET /state", s.serveState)
	mux.HandleFunc("GET /end", s.serveEnd)
	mux.HandleFunc("POST /set", s.serveSet)
	return mux
}

func (s *Server) seen() { s.lastSeen.Store(time.Now().UnixNano()) }

// serveEnd answers when the run ends, or else in time for the page to ask again.
// A page that is frozen or hidden does not poll, and learns of the end by this.
func (s *Server) serveEnd(w http.ResponseWriter, r *http.Request) {
	s.waiting.Add(1)
	defer s.waiting.Add(-1)
	select {
	case <-s.monitor.ended:
		s.seen()
	case <-time.After(endPollFor):
	case <-r.Context().Done():
	}
	w.WriteHeader(http.StatusNoContent)
}

// serveState adds a picture for each probe that the query names.
func (s *Server) serveState(w http.ResponseWriter, r *http.Request) {
	s.seen()
	query := r.URL.Query()
	if query.Has("run") && query.Get("run") != s.outline.Run {
		http.Error(w, "that run has ended, and another has its port; reload the page", http.StatusGone)
		return
	}
	current := s.monitor.state()
	current.Probes = map[string]*picture{}
	for _, name := range query["probe"] {
		p, ok := s.probes[name]
		if !ok {
			http.Error(w, "no connection starts at "+strconv.Quote(name), http.StatusNotFound)
			return
		}
		if _, done := current.Probes[name]; !done {
			current.Probes[name] = draw(p.latest())
		}
	}
	reply(w, current)
	if current.Status != running {
		s.markEndSent.Do(func() { close(s.endSent) })
	}
}

func reply[T outline | state | graph.Change](w http.ResponseWriter, value T) {
	body, err := json.Marshal(value)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body)
	_ = http.NewResponseController(w).Flush()
}
