package pipe

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

const actAs = "act-as"

// programs are what the test binary does when the blocks start it.
var programs = map[string]func(){
	"streams": func() { _, _ = io.Copy(os.Stdout, os.Stdin) },
	"reads everything first": func() {
		all, _ := io.ReadAll(os.Stdin)
		_, _ = os.Stdout.Write(all)
	},
	"splits records": func() {
		for {
			if _, err := io.CopyN(os.Stdout, os.Stdin, 1001); err != nil {
				return
			}
		}
	},
	"fails": func() {
		fmt.Fprintln(os.Stderr, "Traceback\nValueError: no good")
		os.Exit(3)
	},
	"fails at the end": func() {
		_, _ = io.Copy(os.Stdout, os.Stdin)
		os.Exit(4)
	},
	"quits early": func() { _, _ = io.CopyN(os.Stdout, os.Stdin, 32) },
	"never stops writing": func() {
		for {
			_, _ = os.Stdout.Write(make([]byte, 4096))
		}
	},
	"says goodbye": func() {
		_, _ = io.Copy(os.Stdout, os.Stdin)
		fmt.Print("done")
	},
	"says hello": func() { fmt.Println("hello there") },
	"gives NaN":  func() { _, _ = os.Stdout.Write(bytes.Repeat([]byte{0xff}, 16)) },
	"sleeps":     func() { time.Sleep(time.Hour) },
	"lingers": func() {
		_, _ = io.Copy(os.Stdout, os.Stdin)
		time.Sleep(time.Hour)
	},
	// The antenna is the imaginary part of h[1][0], and the level is the noise.
	"picks fields": func() {
		var s struct {
			Version, NR, NT int
			Levels          []float64
			Patterns        [][]int
		}
		_ = json.Unmarshal([]byte(os.Getenv("SMFLOW_STREAM")), &s)
		record := make([]byte, 8*s.NR+8*s.NR*s.NT+4)
		for in := bufio.NewReader(os.Stdin); (len(s.Levels) == 4 || len(s.Patterns[0]) == 2) && s.Version == 1; {
			if _, err := io.ReadFull(in, record); err != nil {
				return
			}
			gain, noise := (&numbers{rest: record[8*(s.NR+s.NT):]}).complex(), (&numbers{rest: record[len(record)-4:]}).float()
			_, _ = os.Stdout.Write([]byte{byte(imag(gain)), byte(noise)})
		}
	},
}

func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == actAs {
		programs[os.Args[2]]()
		return
	}
	// The race detector would otherwise hold each program's exit for a second.
	_ = os.Setenv("GORACE", "atexit_sleep_ms=0")
	goleak.VerifyTestMain(m)
}

func acting(role string) program {
	return program{Command: []string{os.Args[0], actAs, role}, Timeout: 60}
}

func samples(n int) graphtest.Stream[complex64] {
	s := graphtest.Of(make([]complex64, n), make([]complex64, n))
	for k := range n {
		s.Lanes[0][k], s.Lanes[1][k] = complex(float32(k), 1), complex(-1, float32(k))
	}
	s.Tags = []graph.Tag{{Offset: 0, Key: "first"}, {Offset: int64(n / 2), Key: "middle", Value: 7}, {Offset: int64(n - 1), Key: "last"}}
	return s
}

func TestAnyBufferingAndChunking(t *testing.T) {
	for _, role := range []string{"streams", "reads everything first", "splits records"} {
		t.Run(role, func(t *testing.T) {
			input := samples(300)
			got := graphtest.Run[complex64](t, func() *ExecIQ { return &ExecIQ{program: acting(role)} }, input)
			assert.Equal(t, input.Lanes, got.Lanes)
			assert.Equal(t, input.Tags, got.Tags)

			// Far more than both pipes and every queue can hold.
			input = samples(1 << 17)
			got, err := graphtest.Once[complex64](&ExecIQ{program: acting(role)}, input, graphtest.Chunkings()[0])
			require.NoError(t, err)
			assert.True(t, slices.EqualFunc(input.Lanes, got.Lanes, slices.Equal))
		})
	}
}

func TestMisbehaviourIsExplained(t *testing.T) {
	for role, want := range map[string]string{
		"fails":               `failed \(exit status 3\) after answering 0 of \d+ items, saying: ValueError: no good$`,
		"fails at the end":    `failed \(exit status 4\) after answering 20000 of 20000 items`,
		"quits early":         `exited after answering 2 of \d+ items; it must write one record of 16 bytes`,
		"never stops writing": `gave more than the \d+ items that it was given`,
		"says goodbye":        `wrote "done" after its last record`,
		"gives NaN":           `for sample 0, which is not finite`,
		"sleeps":              `neither read nor written for 200ms, after answering 0 of`,
		"lingers":             `neither read nor written for 200ms`,
	} {
		t.Run(role, func(t *testing.T) {
			t.Parallel()
			block := &ExecIQ{program: acting(role)}
			if role == "sleeps" || role == "lingers" {
				block.Timeout = 0.2
			}
			_, err := graphtest.Once[complex64](block, samples(20_000), graphtest.Chunkings()[0])
			require.Error(t, err)
			assert.Regexp(t, want, err.Error())
		})
	}
}

func TestAMissingProgramIsAFaultOfCommand(t *testing.T) {
	_, err := graphtest.Once[complex64](&ExecIQ{program: program{Command: []string{"no-such-program x.py"}}}, samples(3), graphtest.Chunking{})
	assert.ErrorContains(t, err, `.command: cannot run "no-such-program"`)
}

func TestOnlyASeededProgramMakesTrialsDiffer(t *testing.T) {
	for seed, want := range map[int64][]uint64{0: nil, 5: {5, 9}} {
		g := graph.New(graph.Options{Trial: graph.Trial{Index: 9}})
		block := graph.Add(g, "block", &ExecIQ{program: acting("streams")})
		block.Seed = seed
		graph.Connect(&graph.Add(g, "source", &graphtest.Source[complex64]{Stream: samples(3)}).Out, &block.In)
		graph.Connect(&block.Out, &graph.Add(g, "sink", &graphtest.Sink[complex64]{}).In)
		require.NoError(t, g.Check())
		assert.Equal(t, want, block.stream.Seed)
		assert.Equal(t, seed != 0, g.Needs().Trials, "or a sweep would count one recording many times")
	}
}

func someObservations() (graphtest.Stream[stream.Observation], []stream.Symbol) {
	link := stream.Link{Constellation: stream.Constellation{NT: 4, Levels: []float64{1, 2, 3, 4}}, NR: 3}
	input := graphtest.Stream[stream.Observation]{Format: graph.WithAttr(graph.Format{}, link), Lanes: make([][]stream.Observation, link.Lanes())}
	for lane := range input.Lanes {
		input.Lanes[lane] = slices.Repeat([]stream.Observation{99}, 16)
	}
	var want []stream.Symbol
	for k := range 16 {
		// After r's six lanes come the three real parts of h for transmit antenna 0, then its imaginary parts.
		input.Lanes[6+3+1][k], input.Lanes[link.Lanes()-1][k] = stream.Observation(k%4), stream.Observation(k/4)
		want = append(want, stream.NewSymbol(k%4, k/4))
	}
	return input, want
}

func TestDetectorRecordsAreAsDocumented(t *testing.T) {
	input, want := someObservations()
	got := graphtest.Run[stream.Symbol](t, func() *Exec { return &Exec{program: acting("picks fields")} }, input)
	assert.Equal(t, want, got.Lanes[0])
}

func TestOtherAlphabetsReachOnlyAProgramThatKnowsThem(t *testing.T) {
	input, want := someObservations()
	alphabet := stream.Alphabet{NT: 4, Points: []complex128{1, 1i, -1, -1i}, Patterns: [][]int{{0, 1}, {0, 2}, {0, 3}, {1, 2}}}
	input.Format = stream.WithReception(graph.Format{}, stream.Reception{Alphabet: alphabet, NR: 3})
	_, err := graphtest.Once[stream.Symbol](&Exec{program: acting("picks fields")}, input, graphtest.Chunking{})
	assert.ErrorContains(t, err, "the link sends 4-PSK on 2 of 4 antennas")

	block := &Exec{program: acting("picks fields"), AnyAlphabet: true}
	got, err := graphtest.Once[stream.Symbol](block, input, graphtest.Chunking{})
	require.NoError(t, err)
	assert.Equal(t, want, got.Lanes[0])
	assert.NoFileExists(t, block.stream.Arrays)
	block.stream.Arrays = ""
	told, err := json.Marshal(block.stream)
	require.NoError(t, err)
	assert.JSONEq(t, `{"version": 1, "reads": [["r","<c8",[3]], ["h","<c8",[3,4]], ["noise","<f4",[]]], "writes": [["antenna","u1",[]], ["level","u1",[]]],
		"nt": 4, "nr": 3, "points": [[1,0],[0,1],[-1,0],[0,-1]], "patterns": [[0,1],[0,2],[0,3],[1,2]]}`, string(told))
}

func TestACodebookReachesOnlyAProgramThatKnowsThem(t *testing.T) {
	input, _ := someObservations()
	table, err := stream.NewCodebook([]complex128{1, 0, 0, 0, 0, 1, 1, 0}, 1, 4)
	require.NoError(t, err)
	input.Format = stream.WithReception(graph.Format{}, stream.Reception{Alphabet: table, NR: 3})
	_, err = graphtest.Once[stream.Symbol](&Exec{program: acting("says hello"), AnyAlphabet: true}, input, graphtest.Chunking{})
	assert.ErrorContains(t, err, "any_codebook")
	_, err = graphtest.Once[stream.Symbol](&Exec{program: acting("says hello"), AnyCodebook: true}, input, graphtest.Chunking{})
	assert.ErrorContains(t, err, "the rows run from 0 to 1")
}

func TestPrintedTextIsNotTakenForDecisions(t *testing.T) {
	input, _ := someObservations()
	_, err := graphtest.Once[stream.Symbol](&Exec{program: acting("says hello")}, input, graphtest.Chunkings()[0])
	assert.ErrorContains(t, err, `its output there reads "hello there\n"`)
	assert.ErrorContains(t, err, "print messages only to standard error")
}
