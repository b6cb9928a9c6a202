package flowgraphs_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	_ "github.com/smflow/smflow/blocks/channel"
	_ "github.com/smflow/smflow/blocks/impair"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	_ "github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// build makes a shipped flowgraph, with settings written as "name=value …".
func build(t *testing.T, name, settings string, options graph.Options) *graph.Graph {
	t.Helper()
	file, err := flowfile.Load(name, flowgraphs.FS)
	require.NoError(t, err)
	config := flowfile.Config{Options: options}
	for setting := range strings.FieldsSeq(settings) {
		key, value, _ := strings.Cut(setting, "=")
		config.Set = append(config.Set, flowfile.Setting{Name: key, Value: value})
	}
	flow, err := file.Build(config)
	require.NoError(t, err)
	return flow.Graph
}

// linkRun is what the counter made of a run.
type linkRun struct {
	rx.Errors
	frames []stream.FrameErrors
}

func (r linkRun) rate() float64 { return float64(r.SymbolErrors) / float64(r.Symbols) }

func finish(t *testing.T, g *graph.Graph) linkRun {
	t.Helper()
	counter := g.Block("ber").(*rx.Counter)
	frames := graph.Add(g, "frames", &graphtest.Sink[stream.FrameErrors]{})
	graph.Connect(&counter.PerFrame, &frames.In)
	require.NoError(t, g.Run(t.Context()))
	return linkRun{counter.Result.Get(), frames.Stream.Lanes[0]}
}

func run(t *testing.T, name, format string, args ...any) linkRun {
	t.Helper()
	return finish(t, build(t, name, fmt.Sprintf(format, args...), graph.Options{}))
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates thousands of frames")
	}
}

// referenceRate is the independent simulation's symbol error rate for the
// default link.
func referenceRate(t *testing.T, detector string, snrDB int) float64 {
	t.Helper()
	file, err := os.Open(testenv.Path("testvectors", "simulated.csv"))
	require.NoError(t, err)
	rows, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	require.NoError(t, file.Close())
	for _, row := range rows {
		if strings.Join(row[:6], ",") == fmt.Sprintf("2,2,4,1,%d,%s", snrDB, detector) {
			symbols, _ := strconv.ParseFloat(row[6], 64)
			errors, _ := strconv.ParseFloat(row[7], 64)
			return errors / symbols
		}
	}
	t.Fatalf("no reference row for %s at %d dB", detector, snrDB)
	return 0
}

// decadesPerDB is the slope of the reference curve about an SNR.
func decadesPerDB(t *testing.T, detector string, snrDB int) float64 {
	return math.Log10(referenceRate(t, detector, snrDB-6)/referenceRate(t, detector, snrDB+6)) / 12
}

// The frame counts put the standard error of each loss, which comes from the
// spread of the fades, under 0.13 dB.
func TestLoopbackIsWithinHalfADecibelOfIdeal(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		detector      string
		snrDB, frames int
		mayLose       float64
	}{
		{"ed-ml", 15, 3000, 0.01}, {"ed-ml", 21, 6000, 0.01}, {"ed-ml", 27, 20000, 0.001},
		{"ed-ml-exact", 15, 3000, 0.01}, {"c-ml", 15, 3000, 0.01}, {"c-ml", 21, 6000, 0.01}, {"mrc", 21, 6000, 0.01},
	} {
		r := run(t, "loopback", "detector=%s snr_db=%d frames=%d", c.detector, c.snrDB, c.frames)
		slope := decadesPerDB(t, c.detector, c.snrDB)
		loss := math.Log10(r.rate()/referenceRate(t, c.detector, c.snrDB)) / slope
		errors := float64(r.SymbolErrors)
		standardError := math.Sqrt(r.Fades.Symbol.Squares/errors/errors-1/float64(r.Fades.Count)) / math.Ln10 / slope
		t.Logf("%s at %d dB: loss %.2f ± %.2f dB, %d of %d frames lost", c.detector, c.snrDB, loss, standardError, r.FramesLost, c.frames)
		require.Less(t, standardError, 0.13)
		require.InDelta(t, 0, loss, 0.5)
		require.EqualValues(t, c.frames, r.FramesFound+r.FramesLost)
		require.LessOrEqual(t, float64(r.FramesLost), c.mayLose*float64(c.frames))
	}
}

// A frame's estimate has a standard deviation of 0.13 dB, from 556 complex
// residuals and 2668 real ones. So one in 8000 should miss by 0.5 dB.
func TestEstimatedSNRIsWithinHalfADecibel(t *testing.T) {
	skipIfShort(t)
	const matrix, meanGain = `[[1.2,"0.4j"],["0.3-0.5j",-0.9]]`, (1.44 + 0.16 + 0.34 + 0.81) / 4
	for _, snrDB := range []float64{15, 21, 27} {
		r := run(t, "loopback", "snr_db=%g frames=1000 channel.fading=fixed channel.matrix=%s", snrDB, matrix)
		require.Len(t, r.frames, 1000)
		var sum, squares float64
		var misses int
		for _, f := range r.frames {
			miss := f.SNRdB - snrDB - 10*math.Log10(meanGain)
			if sum, squares = sum+miss, squares+miss*miss; math.Abs(miss) > 0.5 {
				misses++
			}
		}
		t.Logf("%g dB: mean error %.3f, rms %.3f, %d of 1000 past 0.5 dB", snrDB, sum/1000, math.Sqrt(squares/1000), misses)
		require.Less(t, math.Sqrt(squares/1000), 0.13*(1+4/math.Sqrt(2000)))
		require.LessOrEqual(t, misses, 3)
	}
}

func TestFramesSurviveEitherTransmitAntennaFadingAway(t *testing.T) {
	for _, flow := range []string{"loopback", "envelope"} {
		for _, matrix := range []string{"[[1,0],[0.8,0]]", "[[0,1],[0,0.8]]"} {
			r := run(t, flow, "snr_db=15 frames=20 channel.fading=fixed channel.matrix=%s", matrix)
			require.EqualValues(t, 20, r.FramesFound, "%s through %s", flow, matrix)
		}
	}
}

func TestNoiselessLinkMakesNoErrorInAnyConfiguration(t *testing.T) {
	for _, settings := range []string{
		"nt=1 nr=1", "nt=4 nr=3 m=1", "nt=64 nr=8 m=16 frame_bits=500", "nr=64 frame_bits=100", "nr=4 m=64", "nr=4 levels=[1,2.5]",
		"nr=4 frame_bits=1", "nr=4 frame_bits=65536 sps=2", "nr=4 sps=7 rolloff=1", "nr=4 rolloff=0.2 span=24 sps=4",
		"nr=4 training=200 gap=1000", "nr=4 delay.samples=0", "nr=4 delay.samples=5.999",
		"nr=4 detector=ed-ml-exact", "detector=c-ml", "nr=4 detector=mrc", "nr=4 channel.fading=rician",
	} {
		r := run(t, "loopback", "snr_db=inf frames=2 %s", settings)
		require.Equal(t, []int64{2, 0}, []int64{r.FramesFound, r.BitErrors}, settings)
	}
}

func TestWholeLinksIgnoreChunkSize(t *testing.T) {
	for name, settings := range map[string]string{
		"loopback": "frames=3 frame_bits=200 detector=c-ml", "envelope": "frames=3 frame_bits=200",
		"impaired": "frames=2 frame_bits=200", "symbols": "symbols=5000",
	} {
		want := run(t, name, "snr_db=15 %s", settings)
		require.Positive(t, want.SymbolErrors)
		for _, items := range []int{1, 37} {
			if items > 1 || !testing.Short() {
				require.Equal(t, want, finish(t, build(t, name, "snr_db=15 "+settings, graph.Options{ChunkItems: items})), name)
			}
		}
	}
}

func TestTrialSetsTheLengthAndTheDraws(t *testing.T) {
	trial := func(index uint64) linkRun {
		return finish(t, build(t, "loopback", "snr_db=30 frames=1", graph.Options{Trial: graph.Trial{Index: index, Length: 2*1334 + 1}}))
	}
	first, second := trial(1), trial(2)
	require.Equal(t, []int64{3, 0}, []int64{first.FramesFound, first.FramesLost})
	require.Less(t, first.rate(), 0.4, "the counter must know the trial's bits")
	require.NotEqual(t, first.frames, second.frames)
}
