package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/sweep"
)

func init() { addCommand(newTheoryCommand) }

type theoryCommand struct {
	set, over []string
	output    string
	json, csv bool
}

func newTheoryCommand() *cobra.Command {
	var c theoryCommand
	cmd := &cobra.Command{
		Use:   "theory",
		Short: "Compute error rates over Rayleigh fading from formulas",
		Long: `Compute error rates over Rayleigh fading from formulas.

The variables are nt (2), nr (2), m (4), first_level (1), levels, snr_db (0:3:30)
and terms (0). With terms above 0, the paper's series, corrected and cut to that
many terms, replace its integrals. The paper's levels have first_level = 0.

  asymptote  what ED-ML approaches at high SNR
  cml_bound  the union bound for C-ML
  ps         the paper's level error rate, (14) or (15)
  pa_pair    its error rate between two antennas, (25) or (26)
  pa         its antenna error rate, (19)
  pe         its overall error rate, (30), which is not that of the detector`,
		Example: `  smflow theory --set nr=4 --over snr_db=0:5:50
  smflow theory --set first_level=0 --set snr_db=21 --over terms=5,20,100,1000,0
  smflow theory --over nr=2,4,8 -o theory.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&c.set, "set", nil, "set a variable, as `NAME=VALUE`; may be repeated")
	flags.StringArrayVar(&c.over, "over", nil, "vary a variable, as `NAME=FIRST:STEP:LAST` or NAME=A,B; may be repeated")
	flags.StringVarP(&c.output, "output", "o", "", "also write the results to a `FILE` ending in .csv or .json")
	flags.BoolVar(&c.json, "json", false, "print JSON")
	flags.BoolVar(&c.csv, "csv", false, "print CSV")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	return cmd
}

type theoryVars struct {
	linkVars
	FirstLevel float64   `param:"first_level" default:"1" min:"0" max:"1e6" json:"first_level"`
	Levels     []float64 `param:"levels" json:"levels"`
	Terms      int       `param:"terms" json:"terms"`
}

func (v theoryVars) link() theory.Link {
	return theory.Link{NT: v.Nt, NR: v.Nr, Levels: v.Levels, SNRdB: v.SNRdB}
}

type theoryResults struct {
	Asymptote     float64 `json:"asymptote"`
	CoherentBound float64 `json:"cml_bound"`
	Level         float64 `json:"ps"`
	Pair          float64 `json:"pa_pair"`
	Antenna       float64 `json:"pa"`
	Total         float64 `json:"pe"`
	Floor         float64 `json:"floor"`
}

var theoryColumns = []string{"asymptote", "cml_bound", "ps", "pa_pair", "pa", "pe", "floor"}

func (r theoryResults) row() []float64 {
	return []float64{r.Asymptote, r.CoherentBound, r.Level, r.Pair, r.Antenna, r.Total, r.Floor}
}

type theoryPoint struct {
	Vars    theoryVars    `json:"vars"`
	Results theoryResults `json:"results"`
	varied  []sweep.Setting
}

func (c *theoryCommand) run(cmd *cobra.Command) error {
	points, err := c.points()
	if err != nil {
		return err
	}
	write := map[string]func(io.Writer, []theoryPoint) error{".csv": writeTheoryCSV, ".json": writeTheoryJSON}
	writeFile := write[strings.ToLower(filepath.Ext(c.output))]
	if c.output != "" && writeFile == nil {
		return usagef("-o %s: end the name in .csv or .json", c.output)
	}
	if folder, err := os.Stat(filepath.Dir(c.output)); err != nil || !folder.IsDir() {
		return usagef("-o %s: there is no folder %s; create it first", c.output, filepath.Dir(c.output))
	}
	if file, err := os.Stat(c.output); err == nil && file.IsDir() {
		return usagef("-o %s: that is a folder; name a file", c.output)
	}
	if err := computeTheory(cmd.Context(), points, newSteps(cmd.ErrOrStderr())); err != nil {
		return err
	}

	switch {
	case c.json:
		err = writeTheoryJSON(cmd.OutOrStdout(), points)
	case c.csv:
		err = writeTheoryCSV(cmd.OutOrStdout(), points)
	default:
		err = writeTheoryTable(cmd.OutOrStdout(), points)
	}
	if c.output == "" {
		return err
	}
	var text strings.Builder
	if err := writeFile(&text, points); err != nil {
		return err
	}
	return errors.Join(err, os.WriteFile(c.output, []byte(text.String()), 0o666))
}

// points checks every point before any is computed.
func (c *theoryCommand) points() ([]theoryPoint, error) {
	fixed, err := parseSetFlags(c.set)
	if err != nil {
		return nil, err
	}
	grid, err := sweep.Grid(c.over...)
	if err == nil && !setsVar(fixed, "snr_db") && !setsVar(grid[0], "snr_db") {
		grid, err = sweep.Grid(append(c.over, "snr_db=0:3:30")...)
	}
	if err != nil {
		return nil, usageError{err}
	}
	for _, setting := range fixed {
		if setsVar(grid[0], setting.Name) {
			return nil, usagef("%s has both --set and --over; leave one out", setting.Name)
		}
	}
	points := make([]theoryPoint, len(grid))
	for i, varied := range grid {
		points[i].varied = varied
		if points[i].Vars, err = readTheoryVars(slices.Concat(fixed, varied)); err != nil {
			return nil, err
		}
	}
	return points, nil
}

func readTheoryVars(settings []sweep.Setting) (theoryVars, error) {
	v, err := readVars[theoryVars](settings)
	switch {
	case err != nil:
		return v, err
	case len(v.Levels) == 0:
		v.Levels = theory.EvenLevels(v.M, v.FirstLevel)
	case setsVar(settings, "m") && v.M != len(v.Levels):
		return v, usagef("m is %d, but levels has %d; leave m out", v.M, len(v.Levels))
	case setsVar(settings, "first_level"):
		return v, usagef("levels replaces first_level; set only one of them")
	}
	v.M, v.FirstLevel = len(v.Levels), v.Levels[0]
	if err = v.link().Check(); err == nil && v.Terms != 0 {
		err = theory.CheckTerms(v.Terms)
	}
	if err != nil {
		return v, usageError{err}
	}
	return v, nil
}

func computeTheory(ctx context.Context, points []theoryPoint, progress *steps) error {
	defer progress.clear()
	var (
		group errgroup.Group
		mu    sync.Mutex
		done  int
	)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, point := range points {
		group.Go(func() error {
			if ctx.Err() != nil {
				return sweep.ErrInterrupted
			}
			system := point.Vars.link()
			var a theory.Analysis
			if point.Vars.Terms == 0 {
				a = system.Integrals()
			} else {
				a = system.Series(point.Vars.Terms)
			}
			points[i].Results = theoryResults{system.Asymptote(), system.CoherentBound(),
				a.Level, a.Pair, a.Antenna, a.Total, system.Floor()}
			mu.Lock()
			defer mu.Unlock()
			done++
			progress.show("points", done, len(points))
			return nil
		})
	}
	return group.Wait()
}
