package sweep

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	_ "github.com/smflow/smflow/blocks/basic"
	_ "github.com/smflow/smflow/blocks/coding"
	_ "github.com/smflow/smflow/blocks/impair"
	_ "github.com/smflow/smflow/blocks/iq"
	_ "github.com/smflow/smflow/blocks/pipe"
	"github.com/smflow/smflow/blocks/stream"
	_ "github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/result"
)

func TestMain(m *testing.M) {
	flowfile.Register[tossCounter]("toss", "A source and a counter in one, as a user might write")
	flowfile.Register[passThrough]("pass", "Passes symbols on")
	flowfile.Register[slowChannel]("slow", "A channel with one fade a run")
	flowfile.Register[unseeded]("unseeded", "A channel that does not ask for its trial")
	flowfile.Register[borrower]("borrower", "A channel that embeds a stock one")
	flowfile.Register[laggard]("laggard", "Ends only its first batch by itself")
	flowfile.Register[flipper]("flip", "Spoils a share of the symbols")
	flowfile.Register[harvester]("harvest", "Measures the power received")
	goleak.VerifyTestMain(m)
}

func run(t testing.TB, s Study, options Options) *result.Result {
	t.Helper()
	got, err := Run(t.Context(), s, options)
	require.NoError(t, err)
	return got
}

func jsonOf(t testing.TB, r *result.Result) string {
	t.Helper()
	text, err := r.JSON()
	require.NoError(t, err)
	return string(text)
}

func ber(r *result.Result, point int) result.Counts { return r.Points[point].Results["ber"] }

const tossFlow = "version = 1\nconnect = []\n[blocks.ber]\ntype = \"toss\"\n"

type tosses struct {
	Symbols int64 `json:"symbols"`
	Errors  int64 `json:"symbol_errors"`
	Found   int64 `json:"frames_found"`
	Lost    int64 `json:"frames_lost"`
}

func (t tosses) String() string { return fmt.Sprint(t.Errors, t.Symbols) }

// tossCounter reports one error in 64 symbols without doing any work.
type tossCounter struct {
	Fixed  int64  `param:"fixed" help:"symbols in each run, whatever the trial asks"`
	Live   bool   `param:"live" help:"go on for ever, as a radio does"`
	Device bool   `param:"device" help:"claim a radio"`
	Deaf   bool   `param:"deaf" help:"lose every frame, of 1024 symbols"`
	Finds  int64  `param:"finds" default:"1000000" help:"the trial from which a deaf one hears"`
	FailAt int64  `param:"fail_at" default:"-1" help:"the trial that fails"`
	File   string `param:"file" help:"a file that it claims to write"`
	Result graph.Result[tosses]

	trial graph.Trial
}

var tossing, mostTossing atomic.Int64

func (b *tossCounter) Setup(env *graph.Env) error {
	if b.File != "" {
		env.Writes(b.File)
	}
	if b.Live || b.Device {
		env.Exclusive()
	}
	if !b.Live {
		b.trial = env.Trial()
	}
	return nil
}

func (b *tossCounter) Memoryless() bool { return true }

func (b *tossCounter) Run(ctx context.Context) error {
	mostTossing.Store(max(mostTossing.Load(), tossing.Add(1)))
	defer tossing.Add(-1)
	if int64(b.trial.Index) == b.FailAt {
		return errors.New("the coin rolled away")
	}
	n := b.trial.Length
	if b.Deaf && int64(b.trial.Index) < b.Finds {
		b.Result.Set(tosses{Lost: n / 1024})
		return nil
	}
	if b.Fixed > 0 {
		n = b.Fixed
	}
	for ; b.Live && ctx.Err() == nil; time.Sleep(time.Millisecond) {
		n += 64
		b.Result.Set(tosses{Symbols: n, Errors: n / 64})
	}
	if b.File != "" {
		time.Sleep(2 * time.Millisecond)
	}
	counts := tosses{Symbols: n, Errors: n / 64}
	if b.Deaf {
		counts.Found = n / 1024
	}
	b.Result.Set(counts)
	return nil
}

// passThrough calls whenRun with its trial's index, if that is set.
type passThrough struct {
	In  graph.In[stream.Symbol]  `help:"symbols"`
	Out graph.Out[stream.Symbol] `help:"the same"`

	index uint64
}

var whenRun func(index uint64)

func (b *passThrough) Setup(env *graph.Env) error {
	b.index = env.Trial().Index
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *passThrough) Memoryless() bool { return true }

func (b *passThrough) Run(context.Context) error {
	if whenRun != nil {
		whenRun(b.index)
	}
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[stream.Symbol]) { copy(dst.Lanes[0], src.Lanes[0]) })
}

func withPass(t testing.TB) string {
	return edited(t, "symbols", "detector -> ber", "detector -> pass -> ber", "[blocks.pass]\ntype = \"pass\"\n")
}

// study sweeps a shipped flowgraph, or one given as text. Arguments that start
// with "set " are settings, and the others axes.
func study(t testing.TB, flow string, rules result.Rules, args ...string) Study {
	t.Helper()
	s := Study{Rules: rules}
	var err error
	if strings.Contains(flow, "\n") {
		s.File, err = flowfile.Parse("test.toml", []byte(flow), flowgraphs.FS)
	} else {
		s.File, err = flowfile.Load(flow, flowgraphs.FS)
	}
	require.NoError(t, err)
	var axes []string
	for _, arg := range args {
		if setting, ok := strings.CutPrefix(arg, "set "); ok {
			name, value, _ := strings.Cut(setting, "=")
			s.Config.Set = append(s.Config.Set, flowfile.Setting{Name: name, Value: value})
		} else {
			axes = append(axes, arg)
		}
	}
	s.Points, err = Grid(axes...)
	require.NoError(t, err)
	return s
}

// edited returns a shipped flowgraph with one replacement and more blocks.
func edited(t testing.TB, name, old, replacement, blocks string) string {
	t.Helper()
	text, err := fs.ReadFile(flowgraphs.FS, name+".toml")
	require.NoError(t, err)
	require.Contains(t, string(text), old)
	return strings.Replace(string(text), old, replacement, 1) + "\n" + blocks
}

func twoDetectors(t *testing.T) string {
	return edited(t, "symbols", `"mapper -> ber.sent",`, `"mapper -> ber.sent", "channel -> coherent -> second", "mapper -> second.sent",`,
		"[blocks.coherent]\ntype = \"c-ml\"\n[blocks.second]\ntype = \"counter\"\n")
}

func readResult(path string) (*result.Result, error) {
	text, err := result.ReadText(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}
