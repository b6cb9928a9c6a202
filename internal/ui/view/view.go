// Package view serves a live picture of a running flowgraph to a browser.
//
// The page asks and the server answers from copies, so no block ever waits for
// the network, and a run that nobody watches does next to no extra work.
package view

import (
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

	"github.com/smflow/smflow/graph/flowfile"
)

//go:embed page
var page embed.FS

// Server shows one run.
type Server struct {
	outline outline
	probes  map[string]*probe // by "block.port"
	monitor *monitor

	address     net.Addr
	http        *http.Server
	routines    sync.WaitGroup
	endSent     chan struct{} // a page has been sent the final state
	endTimeout  time.Duration // how long Close waits for that
	markEndSent sync.Once
	lastSeen    atomic.Int64 // when a page last asked, in Unix nanoseconds
}

// Start serves a flowgraph that is about to run, on a loopback port; 0 picks a
// free one.
func Start(file *flowfile.File, flow *flowfile.Flow, port int) (*Server, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
	if err != nil {
		return nil, err
	}
	s := &Server{probes: probesOf(flow), address: listener.Addr(), endSent: make(chan struct{}), endTimeout: time.Second}
	s.outline, s.monitor = outlineOf(file, flow, s.probes), newMonitor(flow.Graph, s.probes)
	// Even a run that ends before the browser opens has something to show.
	for _, p := range s.probes {
		p.arm()
	}
	s.http = &http.Server{
		Handler:           sameOriginOnly(s.routes()),
		ReadHeaderTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: time.Minute,
	}
	s.routines.Go(func() { _ = s.http.Serve(listener) })
	s.routines.Go(s.monitor.run)
	return s, nil
}

// URL is the page's address.
func (s *Server) URL() string { return fmt.Sprintf("http://%s/", s.address) }

// Note adds a block's note to the page.
func (s *Server) Note(block, text string) { s.monitor.note(block + ": " + text) }

// Finish records how the run ended. The page stays up until Close.
func (s *Server) Finish(failure error) { s.monitor.finish(failure) }

// Close stops serving. After Finish, it first gives an open page a moment to
// learn how the run ended.
func (s *Server) Close() {
	if s.monitor.stop() && time.Since(time.Unix(0, s.lastSeen.Load())) < 2*time.Second {
		select {
		case <-s.endSent:
		case <-time.After(s.endTimeout):
		}
	}
	_ = s.http.Close()
	s.routines.Wait()
}

func (s *Server) routes() http.Handler {
	files, _ := fs.Sub(page, "page")
	static := http.FileServerFS(files)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		// Browsers run a module only under this type, which Windows may not know.
		if path.Ext(r.URL.Path) == ".js" {
			w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		}
		static.ServeHTTP(w, r)
	})
	mux.HandleFunc("GET /outline", func(w http.ResponseWriter, _ *http.Request) { reply(w, s.outline) })
	mux.HandleFunc("GET /state", s.serveState)
	return mux
}

// serveState adds a picture for each probe that the query names.
func (s *Server) serveState(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	if query.Has("run") && query.Get("run") != s.outline.Run {
		http.Error(w, "that run has ended, and another has its port; reload the page", http.StatusGone)
		return
	}
	s.lastSeen.Store(time.Now().UnixNano())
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

func reply[T outline | state](w http.ResponseWriter, value T) {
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
