package promises

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
	"github.com/stretchr/testify/require"
)

// surface collects, one to a line, what a program could rely on.
type surface struct {
	t      *testing.T
	smflow func(args []string) string
	lines  []string
}

func surfaceOf(t *testing.T, smflow func(args []string) string) []string {
	t.Chdir(t.TempDir())
	s := &surface{t: t, smflow: smflow}
	s.flags()
	s.blocks()
	s.flowgraphs()
	s.outputs()
	s.counts()
	slices.Sort(s.lines)
	return slices.Compact(s.lines)
}

func (s *surface) run(line string) string { return s.smflow(strings.Fields(line)) }

func (s *surface) addf(format string, args ...any) {
	s.lines = append(s.lines, fmt.Sprintf(format, args...))
}

func (s *surface) decode(text string, into any) {
	require.NoError(s.t, json.Unmarshal([]byte(text), into), text)
}

// all returns the groups of each match, and insists on one.
func (s *surface) all(pattern, text string) [][]string {
	matches := regexp.MustCompile("(?m)"+pattern).FindAllStringSubmatch(text, -1)
	require.NotEmpty(s.t, matches, "%s in %s", pattern, text)
	return matches
}

func (s *surface) flags() {
	_, commands, _ := strings.Cut(s.run("--help"), "Available Commands:")
	for _, command := range s.all(`^  ([a-z]+) `, commands) {
		_, flags, _ := strings.Cut(s.run("help "+command[1]), "\nFlags:")
		for _, flag := range s.all(`^ {2,6}(?:(-\w), )?(--[\w-]+)`, flags) {
			for _, name := range slices.DeleteFunc(flag[1:], func(name string) bool { return name == "" }) {
				s.addf("flag %s %s", command[1], name)
			}
		}
	}
}

func (s *surface) blocks() {
	for _, section := range strings.Split(s.run("blocks --markdown"), "\n### ")[1:] {
		block, _, _ := strings.Cut(section, "\n")
		seen := map[string]bool{}
		for _, row := range s.all("^\\| `(\\S+)` \\| (.*?) \\| (.*?) \\| ", section) {
			name, values := row[1], row[2]
			switch side := strings.TrimPrefix(values, "optional "); {
			case side == "input" || side == "output":
				if s.addf("block %s %s %s", block, side, name); !seen[side] {
					s.addf("block %s first %s %s", block, side, name)
				}
				seen[side] = true
			case regexp.MustCompile(`^(integer|number|complex|boolean|string|list|matrix|power)`).MatchString(values):
				s.addf("block %s parameter %s = %s", block, name, row[3])
			default:
				s.addf("block %s parameter %s = %s", block, name, row[3])
				for choice := range strings.SplitSeq(values, ", ") {
					s.addf("block %s parameter %s takes %s", block, name, choice)
				}
			}
		}
	}
}

func (s *surface) flowgraphs() {
	for _, listed := range s.all(`^\s*([a-z_]+)  +\S`, s.run("list")) {
		var file struct {
			Vars, Inputs, Outputs map[string]any
			Blocks                map[string]struct{ Type string }
		}
		_, err := toml.Decode(s.run("list "+listed[1]), &file)
		require.NoError(s.t, err)
		for name, value := range file.Vars {
			s.addf("flowgraph %s variable %s = %v", listed[1], name, value)
		}
		for name, block := range file.Blocks {
			s.addf("flowgraph %s block %s is %s", listed[1], name, block.Type)
		}
		for _, ports := range []map[string]any{file.Inputs, file.Outputs} {
			for name := range ports {
				s.addf("flowgraph %s port %s", listed[1], name)
			}
		}
	}
	// A checkpoint resumes only under the fingerprint that it was made with.
	for _, flow := range []string{"symbols", "loopback", "envelope", "impaired"} {
		var result struct{ Flowgraph struct{ Fingerprint string } }
		s.decode(s.run("sweep "+flow+" --over snr_db=20 --max-symbols 1e3 --json"), &result)
		s.addf("flowgraph %s fingerprint %s", flow, result.Flowgraph.Fingerprint)
	}
}

func (s *surface) outputs() {
	const radios = " --set tx_args=sim --set rx_args=sim --set frames=3"
	require.NoError(s.t, os.WriteFile("sent.txt", []byte("some bytes"), 0o666))
	for _, line := range []string{
		"run symbols --set symbols=1000 --stats", "run loopback --set frames=3", "run envelope --set frames=3", "run impaired --set frames=3",
		"run tx_file --set frames=3", "run rx_file --set annotations=found", "inspect tx.sigmf-meta", "run usrp_link" + radios,
		"run send_file --set in=sent.txt --set out=file", "run receive_file --set in=file --set out=received.txt",
		"sweep symbols --over snr_db=0,10 --min-errors 50 --max-symbols 1e5 -o symbols.csv",
		"sweep loopback --over snr_db=15 --max-symbols 1e4 -o loopback.csv",
		"sweep symbols --over snr_db=30 --importance --rel-width 0.5 -o importance.csv",
		"theory --over snr_db=10,20 -o theory.csv", "design --draws 1000", "paper --effort 0.001", "radios sim --listen 10ms",
		"experiment --gains 10 -o experiment.csv" + radios,
	} {
		var output any
		s.decode(s.run(line+" --json"), &output)
		s.keys(strings.Join(strings.Fields(line)[:2], " "), "", output)
	}
	for _, name := range []string{"symbols.csv", "loopback.csv", "importance.csv", "theory.csv", "experiment.csv"} {
		text, err := os.ReadFile(name)
		require.NoError(s.t, err)
		for column := range strings.SplitSeq(s.all(`^[^#\r\n]+`, string(text))[0][0], ",") {
			s.addf("csv %s %s", name, column)
		}
	}
}

func (s *surface) keys(command, path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, inner := range value {
			s.addf("json %s: %s.%s", command, path, key)
			s.keys(command, path+"."+key, inner)
		}
	case []any:
		for _, inner := range value {
			s.keys(command, path+"[]", inner)
		}
	}
}

// counts are of runs short enough that no decision is a near tie, which another
// processor might round the other way.
func (s *surface) counts() {
	for _, detector := range []string{"ed-ml", "ed-ml-exact", "c-ml", "mrc"} {
		for _, link := range []string{
			"run symbols --set symbols=5000 --set snr_db=15",
			"run symbols --set symbols=3000 --set nt=8 --set nr=3 --set m=8 --set first_level=0 --set seed=7",
			"run symbols --set symbols=3000 --set channel.type=rician --set channel.coherence=7 --set levels=1,3",
			"sweep symbols --over snr_db=12 --max-symbols 5000 --set nr=4",
		} {
			type run struct {
				Results struct {
					Ber struct {
						Symbols int
						Wrong   int `json:"symbol_errors"`
						Bits    int `json:"bit_errors"`
					}
				}
			}
			var output struct {
				run
				Points []run
			}
			line := link + " --set detector=" + detector
			s.decode(s.run(line+" --json"), &output)
			s.addf("counts %s: %+v", line, append(output.Points, output.run)[0].Results.Ber)
		}
	}
}
