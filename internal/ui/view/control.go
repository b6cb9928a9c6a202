package view

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

const (
	// longestMessage bounds a setting, and the answer to one.
	longestMessage = 64 << 10
	answerWithin   = 20 * time.Second
)

// control is a setting that the page offers. Limits holds the least and the
// greatest number that it takes, or null where there is none.
type control struct {
	Name   string `json:"name"`
	Help   string `json:"help"`
	Value  string `json:"value"`
	Limits series `json:"limits"`
}

func controlsOf(flow *flowfile.Flow) (controls []control) {
	for _, c := range flow.Controls() {
		controls = append(controls, control{c.Name, c.Help, c.Value, series{c.Min, c.Max}})
	}
	return controls
}

func (s *Server) serveSet(w http.ResponseWriter, r *http.Request) {
	if !s.config.Control {
		http.Error(w, "this view is read-only; start the run with --control", http.StatusForbidden)
		return
	}
	r.Body = http.MaxBytesReader(w, r.Body, longestMessage)
	setting := flowfile.Setting{Name: r.PostFormValue("name"), Value: r.PostFormValue("value"), Source: "set"}
	if setting.Name == "" {
		http.Error(w, "send a form with a name and a value, of at most 64 KiB", http.StatusBadRequest)
		return
	}
	change, err := s.config.Flow.Change(graph.Now, setting)
	if err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	reply(w, change)
}

// Set changes a setting of the run that printed this address, and returns the
// time of the signal from which the change holds.
func Set(ctx context.Context, address, name, value string) (seconds float64, err error) {
	base, err := url.Parse(address)
	if err != nil || base.Scheme != "http" || !isLoopback(base.Hostname()) {
		return 0, fmt.Errorf("%q is not the address of a run on this machine; give the one that smflow run --control printed, "+
			"and reach another machine through an SSH tunnel", address)
	}
	ctx, cancel := context.WithTimeout(ctx, answerWithin)
	defer cancel()
	form := url.Values{"name": {name}, "value": {value}}.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, base.JoinPath("set").String(), strings.NewReader(form))
	if err != nil {
		return 0, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	// A bare transport follows no redirect and uses no proxy, either of which would be told the secret.
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, fmt.Errorf("no run answers at %s: %w; check that it is still going", base.Host, err)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, longestMessage))
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return 0, err
	}
	if response.StatusCode == http.StatusMethodNotAllowed {
		return 0, errors.New("the run at this address takes no settings; start it with --control, and give the address that it prints")
	}
	if response.StatusCode != http.StatusOK {
		return 0, errors.New(strings.TrimSpace(string(body)))
	}
	var made struct{ Time float64 }
	if err := json.Unmarshal(body, &made); err != nil {
		return 0, fmt.Errorf("what answers at %s is not smflow: %w", base.Host, err)
	}
	return made.Time, nil
}
