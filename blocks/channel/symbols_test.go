package channel_test

import (
	"context"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/phy/sm"
)

// with returns a block with settings written as "name=value …".
func with[B any](t *testing.T, settings string) *B {
	t.Helper()
	b := graph.Default[B]()
	fields := param.Fields(reflect.TypeFor[B]())
	for setting := range strings.FieldsSeq(settings) {
		name, value, _ := strings.Cut(setting, "=")
		f := fields[slices.IndexFunc(fields, func(f param.Field) bool { return f.Name == name })]
		require.NoError(t, f.Assign(reflect.ValueOf(b).Elem().FieldByIndex(f.Index), param.Word(value)))
	}
	return b
}

// through runs one block in a graph with these options, and returns its notes too.
func through[Out, In any](block graph.Block, input graphtest.Stream[In], options graph.Options) (graphtest.Stream[Out], string, error) {
	var notes string
	options.Note = func(_, text string) { notes += text + "\n" }
	g, sink := graph.New(options), &graphtest.Sink[Out]{}
	graph.Add(g, "input", &graphtest.Source[In]{Stream: input})
	graph.Add(g, "block", block)
	graph.Add(g, "output", sink)
	_ = g.Wire(graph.Connection{From: "input", FromPort: "out", To: "block", ToPort: "in"}) // Run reports what is left open
	_ = g.Wire(graph.Connection{From: "block", FromPort: graph.Ports(block)[1].Name, To: "output", ToPort: "in"})
	err := g.Run(context.Background())
	return sink.Stream, notes, err
}

// sixBits is generalised SM on a number of antennas that is no power of two.
var sixBits = stream.Reception{Alphabet: stream.Alphabet{NT: 5, Points: sm.PSK(8), Patterns: sm.Patterns(5, 2)}, NR: 2}

func symbols(n int) graphtest.Stream[stream.Symbol] {
	input := graphtest.Of(make([]stream.Symbol, n))
	for k := range n {
		input.Lanes[0][k] = stream.NewSymbol(k%8, k/8%8)
	}
	input.Format = stream.WithAlphabet(input.Format, sixBits.Alphabet)
	return input
}

type observations struct {
	graph.Chunk[stream.Observation]
}

func observe(t *testing.T, settings string, input graphtest.Stream[stream.Symbol]) *observations {
	t.Helper()
	got, _, err := through[stream.Observation](with[channel.Rayleigh](t, settings), input, graph.Options{})
	require.NoError(t, err)
	return &observations{graph.Chunk[stream.Observation]{Lanes: got.Lanes}}
}

func (o *observations) gains(i, n int) (h []complex64) {
	for k := range o.Len() {
		h = append(h, sixBits.Gain(&o.Chunk, k, i, n))
	}
	return h
}

// covariance returns the mean of (a − mean)·(b − mean)*.
func covariance(a, b []complex64, mean float64) (sum complex128) {
	for k := range a {
		sum += (complex128(a[k]) - complex(mean, 0)) * cmplx.Conj(complex128(b[k])-complex(mean, 0))
	}
	return sum / complex(float64(len(a)), 0)
}

func TestEveryFadingCarriesAnyAlphabet(t *testing.T) {
	input := symbols(300)
	for _, settings := range []string{"fading=nakagami coherence=7", "fading=none", "fading=rician tx_rho=0.5 rx_rho=0.9"} {
		got := observe(t, settings+" snr_db=inf", input)
		for k, sent := range input.Lanes[0] {
			var h complex64
			for _, n := range sixBits.Patterns[sent.Pattern()] {
				h += sixBits.Gain(&got.Chunk, k, 1, n)
			}
			want := complex128(h) * cmplx.Rect(1/math.Sqrt2, 2*math.Pi*float64(sent.Point())/8)
			require.Less(t, cmplx.Abs(complex128(sixBits.Received(&got.Chunk, k, 1))-want), 1e-5, settings)
		}
	}
}

func TestSymbolChannelIsTheSameForAnyChunksAndCores(t *testing.T) {
	input := symbols(500)
	newBlock := func() *channel.Rayleigh {
		return with[channel.Rayleigh](t, "fading=nakagami tx_rho=0.3 rx_rho=0.6 csi_error=0.1 csi_age=0.1 coherence=3")
	}
	shared, _, err := through[stream.Observation](newBlock(), input, graph.Options{Cores: 4, ChunkItems: 20})
	require.NoError(t, err)
	assert.Equal(t, graphtest.Run[stream.Observation](t, newBlock, input).Lanes, shared.Lanes)
}

func TestCorrelationSparesTheLineOfSight(t *testing.T) {
	const n, scatter = 10_000, 0.25
	got, sight := observe(t, "fading=rician k_factor=3 tx_rho=0.5 rx_rho=0.9", symbols(n)), math.Sqrt(1-scatter)
	requireGaussian(t, got.gains(1, 4), sight, scatter)
	for want, h := range map[complex128][]complex64{0.9: got.gains(1, 0), 0.25: got.gains(0, 2), 0.45: got.gains(1, 1)} {
		assert.Less(t, cmplx.Abs(covariance(h, got.gains(0, 0), sight)/scatter-want), 4/math.Sqrt(n))
	}
}

func TestCorrelatedNakagamiKeepsItsShape(t *testing.T) {
	const n, m = 10_000, 3.0
	var mean, spread float64
	for _, h := range observe(t, "fading=nakagami nakagami_m=3 tx_rho=0.8 rx_rho=0.8", symbols(n)).gains(1, 3) {
		power := float64(real(h)*real(h) + imag(h)*imag(h))
		mean, spread = mean+power/n, spread+(power-1)*(power-1)/n
	}
	assert.InDelta(t, 1, mean, 4/math.Sqrt(m*n))
	assert.InEpsilon(t, 1/m, spread, 4*math.Sqrt((2+6/m)/n))
}

func TestImperfectKnowledgeSpoilsOnlyTheGains(t *testing.T) {
	const fades, common = 5000, "fading=rician k_factor=1 coherence=2 "
	input, sight := symbols(2*fades), math.Sqrt(0.5)
	exact, noisy, old := observe(t, common, input), observe(t, common+"csi_error=0.04", input), observe(t, common+"csi_age=0.2", input)
	assert.Equal(t, exact.Lanes[:4], noisy.Lanes[:4])
	assert.Equal(t, exact.Lanes[:4], old.Lanes[:4])

	truth, errors := held(t, exact.gains(1, 2), 2), held(t, noisy.gains(1, 2), 2)
	for k := range errors {
		errors[k] -= truth[k]
	}
	requireGaussian(t, errors, 0, 0.04)
	assert.Less(t, cmplx.Abs(covariance(errors, truth, 0)), 4*0.2/math.Sqrt(fades))

	earlier := held(t, old.gains(1, 2), 2)
	requireGaussian(t, earlier, sight, 0.5)
	assert.InDelta(t, 0.6425, real(covariance(earlier, truth, sight))/0.5, 4/math.Sqrt(fades), "J₀(0.4π)")
}

func TestEbN0CountsInformationBits(t *testing.T) {
	input := symbols(1)
	assert.InEpsilon(t, 0.1/6, sixBits.Noise(&observe(t, "ebn0_db=10", input).Chunk, 0), 1e-6)
	input.Format = graph.WithAttr(input.Format, stream.Coding{Rate: 0.5})
	assert.InEpsilon(t, 0.1/3, sixBits.Noise(&observe(t, "ebn0_db=10", input).Chunk, 0), 1e-6)
	_, _, err := through[stream.Observation](with[channel.Rayleigh](t, "ebn0_db=10"), input,
		graph.Options{Chosen: []string{"block.snr_db", "block.ebn0_db"}})
	assert.ErrorContains(t, err, "set only one")
}

func TestSymbolChannelDescribesItself(t *testing.T) {
	input := symbols(20)
	input.Format = graph.WithAttr(input.Format, stream.Packets{Bits: 60})
	for _, c := range []struct {
		settings          string
		plain, memoryless bool
		span              int
		note              string
	}{
		{"", true, true, 1, ""},
		{"coherence=0", true, true, 10, ""},
		{"coherence=4", true, false, 4, ""},
		{"k_factor=2", true, true, 1, "k_factor = 2 has no effect"},
		{"fading=nakagami nakagami_m=1", true, true, 1, ""},
		{"fading=rician nakagami_m=3", false, true, 1, "nakagami_m = 3 has no effect"},
		{"rx_rho=0.1 nr=1", false, true, 1, "with one receive antenna"},
		{"csi_error=0.1", false, true, 1, ""},
		{"csi_age=0.1", false, true, 1, ""},
		{"fading=none coherence=7", false, true, 7, "never changes"},
	} {
		b := with[channel.Rayleigh](t, c.settings)
		got, notes, err := through[stream.Observation](b, input, graph.Options{})
		require.NoError(t, err)
		fading, _ := graph.Attr[stream.Fading](got.Format)
		assert.Equal(t, []any{c.plain, c.memoryless, c.span, c.note == ""}, []any{b.PlainRayleigh(), b.Memoryless(), fading.Symbols, notes == ""}, c.settings)
		assert.Contains(t, notes, c.note)
	}
}

// gainsFile saves the numbers 1, 2, … times scale in the given shape.
func gainsFile(t *testing.T, name string, scale complex64, shape ...int) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	w, err := array.NewWriter(path)
	require.NoError(t, err)
	h, err := array.Add[complex64](w, "h", shape[1:]...)
	require.NoError(t, err)
	size := 1
	for _, n := range shape {
		size *= n
	}
	values := make([]complex64, size)
	for k := range values {
		values[k] = complex(float32(k+1), 0) * scale
	}
	require.NoError(t, h.Append(values))
	require.NoError(t, w.Close())
	return path
}

func TestGainsFromAFileAreTakenInTurn(t *testing.T) {
	for _, name := range []string{gainsFile(t, "h.npy", 1i, 3, 2, 5), gainsFile(t, "h.npz", 1i, 3, 2, 5) + ":h", gainsFile(t, "h.mat", 1i, 3, 2, 5)} {
		got := observe(t, "fading=file coherence=2 gains="+name, symbols(8))
		assert.Equal(t, []complex64{8i, 8i, 18i, 18i, 28i, 28i, 8i, 8i}, got.gains(1, 2), name)
	}
	assert.Equal(t, []complex64{8, 8}, observe(t, "fading=file gains="+gainsFile(t, "one.npy", 1, 2, 5), symbols(2)).gains(1, 2))
}

// The file's draws are numbered 1, 11, 21 and 31 by their first gain.
func TestInASweepEachFrameBeginsAnywhereInTheFile(t *testing.T) {
	const draws, frames = 4, 800
	input := symbols(2 * frames)
	input.Format = graph.WithAttr(input.Format, stream.Packets{Bits: 12})
	b := with[channel.Rayleigh](t, "fading=file gains="+gainsFile(t, "h.npy", 1, draws, 2, 5))
	got, notes, err := through[stream.Observation](b, input, graph.Options{Trial: graph.Trial{Length: 1}, ChunkItems: 7})
	require.NoError(t, err)
	assert.True(t, b.Memoryless())
	assert.Contains(t, notes, "mean power of +27.4 dB")
	var successions [draws][draws]int
	previous := 0
	for frame := range slices.Chunk(got.Lanes[4], 2) {
		first := int(frame[0]) / 10
		require.Equal(t, (first+1)%draws, int(frame[1])/10, "within a frame the order is kept")
		successions[previous][first]++
		previous = first
	}
	for _, row := range successions {
		for _, count := range row {
			assert.InDelta(t, frames/16, count, 4*math.Sqrt(frames/16))
		}
	}
}

func TestChangedFileOfGainsIsReadAgain(t *testing.T) {
	path := gainsFile(t, "h.npy", 1, 1, 2, 5)
	observe(t, "fading=file gains="+path, symbols(1))
	require.NoError(t, os.Rename(gainsFile(t, "h.npy", 2, 1, 2, 5), path))
	assert.Equal(t, []complex64{2}, observe(t, "fading=file gains="+path, symbols(1)).gains(0, 0))
}

func TestUnusableGainsAreRefused(t *testing.T) {
	for want, path := range map[string]string{
		"is required":              "",
		"does not exist":           filepath.Join(t.TempDir(), "none.npy"),
		"set nr = 4 and nt = 3":    gainsFile(t, "h.npy", 1, 7, 4, 3),
		"put the draws first":      gainsFile(t, "h.mat", 1, 2, 5, 7),
		"has the shape (70)":       gainsFile(t, "h.npy", 1, 70),
		"no gain other than 0":     gainsFile(t, "h.npy", 0, 7, 2, 5),
		"in draw 0, counted":       gainsFile(t, "h.npy", complex(float32(math.NaN()), 0), 7, 2, 5),
		"in draw 2, counted from ": gainsFile(t, "h.npy", 4e13, 7, 2, 5),
	} {
		_, _, err := through[stream.Observation](with[channel.Rayleigh](t, "fading=file gains="+path), symbols(1), graph.Options{})
		assert.ErrorContains(t, err, want)
	}
}

// With the same seed, the gains at the two ages and the true ones are three looks at one process.
func TestFeedbackIsOlderThanWhatTheDetectorKnows(t *testing.T) {
	const n, common = 20_000, "nr=1 precoder_distance=complex precoders=select-2 "
	input := graphtest.Of(make([]stream.Symbol, n))
	link := stream.Reception{Alphabet: stream.Alphabet{NT: 1, Points: sm.PSK(2), Patterns: sm.Patterns(1, 1)}, NR: 1}
	input.Format = stream.WithAlphabet(input.Format, link.Alphabet)
	for settings, lag := range map[string]float64{"": 0, "feedback_age=0.15": 0.15, "csi_age=0.3 feedback_age=0.15": 0.15} {
		got, power := observe(t, common+settings, input), 0.0
		for k := range n {
			power += math.Pow(cmplx.Abs(complex128(link.Gain(&got.Chunk, k, 0, 0))), 2) / n
		}
		// The stronger of two has a mean power of 1.5, and the excess fades with the square of the correlation.
		assert.InDelta(t, 1+0.5*math.Pow(math.J0(2*math.Pi*lag), 2), power, 4*1.2/math.Sqrt(n), settings)
	}
}

func TestLiveSNRIsExactAndRespectsEbN0(t *testing.T) {
	for _, c := range []struct {
		settings, name string
		before, after  float64
	}{{"snr_db=10", "snr_db", 0.1, 0.01}, {"ebn0_db=10", "ebn0_db", 0.1 / 6, 0.01 / 6}, {"ebn0_db=10", "snr_db", 0.1 / 6, 0.1 / 6}} {
		g, b := graph.New(graph.Options{}), with[channel.Rayleigh](t, c.settings)
		graph.Connect(&graph.Add(g, "in", &graphtest.Source[stream.Symbol]{Stream: symbols(50)}).Out, &graph.Add(g, "block", b).In)
		sink := graph.Add(g, "out", &graphtest.Sink[stream.Observation]{})
		graph.Connect(&b.Ideal, &sink.In)
		_, err := g.Change(graph.Change{Time: 33 / graph.NominalRate, Name: "block." + c.name, Value: "20"})
		require.NoError(t, err)
		require.NoError(t, g.Run(t.Context()))
		variances := sink.Stream.Lanes[sixBits.Lanes()-1]
		assert.InEpsilon(t, c.before, float64(variances[32]), 1e-6)
		assert.InEpsilon(t, c.after, float64(variances[33]), 1e-6)
	}
}
