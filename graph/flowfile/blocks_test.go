package flowfile_test

import (
	"context"
	"fmt"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[ramp]("ramp", "Counts from 1")
	flowfile.Register[scale]("scale", "Multiplies")
	flowfile.Register[adder]("add", "Adds a stream's length to another")
	flowfile.Register[total]("total", "Sums")
	flowfile.Register[text]("text-sink", "Takes strings")
	flowfile.Register[knobs]("knobs", "Has every kind of parameter")
	flowfile.Register[recording]("recording", "Suggests variables")
	flowfile.Register[launcher]("launcher", "Runs a program")
}

type idle struct{}

func (idle) Setup(*graph.Env) error    { return nil }
func (idle) Run(context.Context) error { return nil }

type ramp struct {
	Out   graph.Out[float64]
	Count int `param:"count" default:"4" min:"1" max:"1000"`
	Width int `param:"width" default:"1" min:"1" max:"64" pow2:"true"`
}

func (r *ramp) Setup(*graph.Env) error {
	r.Out.SetFormat(graph.Format{Lanes: r.Width})
	return nil
}

func (r *ramp) Run(context.Context) error {
	c := r.Out.Next(r.Count)
	for _, lane := range c.Lanes {
		for i := range lane {
			lane[i] = float64(i + 1)
		}
	}
	r.Out.Send(c)
	return nil
}

type scale struct {
	In     graph.In[float64]
	Out    graph.Out[float64]
	Factor float64 `param:"factor" default:"1" live:"true" min:"-1000" max:"1e6"`
	Width  int     `param:"width" default:"1"`
}

func (s *scale) Setup(*graph.Env) error {
	if lanes := s.In.Format().Lanes; lanes != s.Width {
		return graph.BadParam("width", "is %d, but the input has %d lanes; make them equal", s.Width, lanes)
	}
	s.Out.SetFormat(s.In.Format())
	return nil
}

func (s *scale) Run(context.Context) error {
	return graph.Map(&s.In, &s.Out, func(dst, src *graph.Chunk[float64]) {
		for lane := range src.Lanes {
			for i, x := range src.Lanes[lane] {
				dst.Lanes[lane][i] = s.Factor * x
			}
		}
	})
}

type adder struct {
	idle
	A, B graph.In[float64]
	Out  graph.Out[float64]
}

func (a *adder) Setup(*graph.Env) error {
	if a.A.Format().Lanes != a.B.Format().Lanes {
		return graph.BadPort("b", "has other lanes than a; make them equal")
	}
	a.Out.SetFormat(a.A.Format())
	return nil
}

type sum float64

func (s sum) String() string { return fmt.Sprint(float64(s)) }

type total struct {
	In     graph.In[float64]
	Extra  graph.In[float64] `optional:"true"`
	Path   string            `param:"path"`
	Result graph.Result[sum]
}

func (t *total) Setup(env *graph.Env) error {
	if t.Path != "" {
		env.Writes(t.Path)
	}
	return nil
}

func (t *total) Run(context.Context) error {
	for _, in := range []*graph.In[float64]{&t.In, &t.Extra} {
		for c, ok := in.Recv(); ok; c, ok = in.Recv() {
			for _, x := range c.Lanes[0] {
				t.Result.Set(t.Result.Get() + sum(x))
			}
		}
	}
	return nil
}

type text struct {
	idle
	In graph.In[string]
}

type knobs struct {
	idle
	N      int            `param:"n"`
	SNR    float64        `param:"snr_db" min:"-100" max:"inf"`
	Name   string         `param:"name"`
	Mode   string         `param:"mode" default:"ed-ml" choices:"ed-ml,c-ml"`
	Files  []string       `param:"files"`
	Levels []float64      `param:"levels"`
	Matrix [][]complex128 `param:"matrix"`
}

type recording struct {
	idle
	Path string `param:"path" required:"true" help:"what to read"`
}

func (r *recording) SuggestVars() (string, map[string]string) {
	return r.Path, map[string]string{"count": "3", "gain": "100", "undeclared": "1"}
}

type launcher struct{ idle }

func (*launcher) Launches() []string { return []string{"detect", "--fast"} }

var library = fstest.MapFS{"amplifier.toml": {Data: []byte(`version = 1
connect = ["first -> second"]
[inputs]
in = "first"
[outputs]
out = "second"
tap = "first.out"
[vars]
gain = 2
trim = 1
[blocks.first]
type = "scale"
factor = "$gain"
[blocks.second]
type = "scale"
factor = "$trim"
`)}}

func settings(pairs ...string) flowfile.Config {
	var config flowfile.Config
	for i := 0; i < len(pairs); i += 2 {
		config.Set = append(config.Set, flowfile.Setting{Name: pairs[i], Value: pairs[i+1]})
	}
	return config
}

func tryBuild(source string, config flowfile.Config) (*flowfile.Flow, error) {
	file, err := flowfile.Parse("f.toml", []byte(source), library)
	if err != nil {
		return nil, err
	}
	flow, err := file.Build(config)
	if err != nil {
		return nil, err
	}
	return flow, flow.Check()
}

func build(t *testing.T, source string, pairs ...string) *flowfile.Flow {
	t.Helper()
	flow, err := tryBuild(source, settings(pairs...))
	require.NoError(t, err)
	return flow
}

// runSum returns what the block "sum" adds up.
func runSum(t *testing.T, flow *flowfile.Flow) float64 {
	t.Helper()
	require.NoError(t, flow.Run(t.Context()))
	return float64(flow.Graph.Block("sum").(*total).Result.Get())
}
