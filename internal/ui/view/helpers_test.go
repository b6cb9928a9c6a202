package view

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	_ "github.com/smflow/smflow/blocks/basic"
	_ "github.com/smflow/smflow/blocks/channel"
	_ "github.com/smflow/smflow/blocks/coding"
	_ "github.com/smflow/smflow/blocks/impair"
	_ "github.com/smflow/smflow/blocks/iq"
	_ "github.com/smflow/smflow/blocks/pipe"
	_ "github.com/smflow/smflow/blocks/radio"
	_ "github.com/smflow/smflow/blocks/transfer"
	_ "github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

// patience ends a test that would hang. It says nothing of speed.
const patience = 2 * time.Minute

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "never came true: %s", what)
	}
}

func shipped(t testing.TB, name string) *flowfile.File {
	t.Helper()
	file, err := flowfile.Load(name, flowgraphs.FS)
	require.NoError(t, err)
	return file
}

func parsed(t testing.TB, name, text string) *flowfile.File {
	t.Helper()
	file, err := flowfile.Parse(name, []byte("version = 1\n"+text), flowgraphs.FS)
	require.NoError(t, err)
	return file
}

func build(t testing.TB, file *flowfile.File, note func(block, text string), settings ...string) *flowfile.Flow {
	t.Helper()
	config := flowfile.Config{Options: graph.Options{Note: note}}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		config.Set = append(config.Set, flowfile.Setting{Name: name, Value: value})
	}
	flow, err := file.Build(config)
	require.NoError(t, err)
	return flow
}

// viewed is a flowgraph with its server.
type viewed struct {
	*Server
	t     testing.TB
	flow  *flowfile.Flow
	close func()
}

func serve(t testing.TB, file *flowfile.File, settings ...string) *viewed {
	t.Helper()
	return serveOn(t, 0, false, file, settings...)
}

func serveOn(t testing.TB, port int, control bool, file *flowfile.File, settings ...string) *viewed {
	t.Helper()
	v := &viewed{t: t}
	v.flow = build(t, file, func(block, text string) {
		if v.Server != nil {
			v.Note(block, text)
		}
	}, settings...)
	var err error
	v.Server, err = Start(Config{Name: file.Name(), Description: file.Description(), Flow: v.flow, Port: port, Control: control})
	require.NoError(t, err)
	v.impatient = true
	v.close = sync.OnceFunc(v.Close)
	t.Cleanup(v.close)
	return v
}

// start returns a function that waits for the run to end.
func (v *viewed) start(ctx context.Context) (wait func() error) {
	ended := make(chan struct{})
	var err error
	go func() {
		defer close(ended)
		err = v.flow.Run(ctx)
		v.Finish(err)
	}()
	return func() error {
		select {
		case <-ended:
			return err
		case <-time.After(patience):
			return errors.New("the run does not end")
		}
	}
}

func (v *viewed) run() *viewed {
	v.t.Helper()
	require.NoError(v.t, v.start(v.t.Context())())
	return v
}

func (v *viewed) probeNames() []string { return slices.Sorted(maps.Keys(v.probes)) }

func statePath(probes ...string) string { return "state?" + url.Values{"probe": probes}.Encode() }

var client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}

// request takes headers as names and values in turn.
func (v *viewed) request(method, path string, headers ...string) (status int, body string) {
	v.t.Helper()
	request, err := http.NewRequest(method, v.URL()+path, nil)
	require.NoError(v.t, err)
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	request.Host = request.Header.Get("Host")
	response, err := client.Do(request)
	require.NoError(v.t, err)
	text, err := io.ReadAll(response.Body)
	require.NoError(v.t, errors.Join(err, response.Body.Close()))
	return response.StatusCode, string(text)
}

// poll asks as the page does. A null in a series comes back as 0.
func (v *viewed) poll(probes ...string) (s state) {
	v.t.Helper()
	status, body := v.request("GET", statePath(probes...))
	require.Equal(v.t, http.StatusOK, status, body)
	require.NoError(v.t, json.Unmarshal([]byte(body), &s))
	return s
}

func init() {
	flowfile.Register[teller]("teller", "Repeats a text wherever a block can, and sends a record for each step")
	flowfile.Register[listener]("listener", "Takes records")
}

// record is an item type that the view has never heard of.
type record struct {
	Step int64
	Text string
}

type told string

func (s told) String() string { return string(s) }

func (s told) Findings() []graph.Finding { return []graph.Finding{{Code: "told", Text: string(s)}} }

// teller waits for steps from the test, if it has been given a channel.
type teller struct {
	Out    graph.Out[record]
	Text   string `param:"text"`
	Fail   bool   `param:"fail"`
	Result graph.Result[told]

	steps chan struct{}
	env   *graph.Env
}

func (b *teller) Setup(env *graph.Env) error {
	b.env = env
	env.WaitsOutside()
	b.Out.SetFormat(graph.Format{Lanes: 1})
	return nil
}

func (b *teller) Run(context.Context) error {
	b.Result.Set(told(b.Text))
	b.env.Notef("%s", b.Text)
	b.send()
	if b.steps != nil {
		for range b.steps {
			b.send()
		}
	}
	if b.Fail {
		return errors.New(b.Text)
	}
	return nil
}

func (b *teller) send() {
	c := b.Out.Next(captureRecords)
	for k := range c.Lanes[0] {
		c.Lanes[0][k] = record{c.Offset / captureRecords, b.Text}
	}
	b.Out.Send(c)
}

type listener struct{ In graph.In[record] }

func (b *listener) Setup(*graph.Env) error { return nil }

func (b *listener) Run(context.Context) error {
	for {
		if _, more := b.In.Recv(); !more {
			return nil
		}
	}
}

const tellerFlow = `
connect = ["teller -> listener"]
[vars]
text = "hello"
[blocks.teller]
type = "teller"
text = "$text"
[blocks.listener]
type = "listener"
`

// stepped runs tellerFlow. step returns once the teller has sent n more chunks.
func stepped(t *testing.T) (v *viewed, step func(n int), end func()) {
	v = serve(t, parsed(t, "stepped", tellerFlow))
	source := v.flow.Graph.Block("teller").(*teller)
	source.steps = make(chan struct{})
	wait := v.start(t.Context())
	end = sync.OnceFunc(func() {
		close(source.steps)
		require.NoError(t, wait())
	})
	t.Cleanup(end)
	sent := int64(1)
	step = func(n int) {
		for range n {
			select {
			case source.steps <- struct{}{}:
			case <-time.After(patience):
				require.Fail(t, "the graph is held up")
			}
		}
		sent += int64(n)
		eventually(t, "the graph moves", func() bool { return source.Out.Offset() == sent*captureRecords })
	}
	step(0)
	return v, step, end
}
