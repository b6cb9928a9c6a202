package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/sweep"
)

func init() { addCommand(newTheoryCommand) }

type theoryCommand struct {
	set, over []string
	output    string
	json, csv bool
	limits    bool
}

func newTheoryCommand() *cobra.Command {
	var c theoryCommand
	cmd := &cobra.Command{
		Use:   "theory",
		Short: "Compute error rates and the limits of coding over Rayleigh fading",
		Long: `Compute error rates over Rayleigh fading from formulas, or the limits of coding.

The variables are nt (2), nr (2), m (4), modulation (pam), active (1),
first_level (1), levels, points, codebook, and snr_db (0:3:30) or ebn0_db, as in
the flowgraph symbols. The paper's levels have first_level = 0.

  cml_bound      the union bound on C-ML's symbol error rate
  cml_bit_bound  the same for its bit error rate

For pam from one antenna at a time there are also:

  asymptote      what ED-ML approaches at high SNR
  ps             the paper's level error rate, (14) or (15)
  pa_pair        its error rate between two antennas, (25) or (26)
  pa             its antenna error rate, (19)
  pe             its overall error rate, (30), which is not that of the detector

With terms above 0, the paper's series, corrected and cut to that many terms,
replace its integrals.

--limits gives mutual information and outage probability instead: bit-wise and
symbol-wise, from magnitudes and coherently. A code, code_rate (0.5) or draws
implies it. These are estimates, whose margins shrink as draws grows.`,
		Example: `  smflow theory --set nr=4 --over snr_db=0:5:50
  smflow theory --set modulation=qam --set nt=4 --over active=1,2 --over ebn0_db=0:4:20
  smflow theory --set code=ldpc-1944-1/2 --over snr_db=9:3:24 -o limits.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&c.set, "set", nil, "set a variable, as `NAME=VALUE`; may be repeated")
	flags.StringArrayVar(&c.over, "over", nil, "vary a variable, as `NAME=FIRST:STEP:LAST` or NAME=A,B; may be repeated")
	flags.StringVarP(&c.output, "output", "o", "", "also write the results to a `FILE` ending in .csv or .json")
	flags.BoolVar(&c.json, "json", false, "print JSON")
	flags.BoolVar(&c.csv, "csv", false, "print CSV")
	flags.BoolVar(&c.limits, "limits", false, "compute mutual information and outage probability in place of error rates")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	return cmd
}

type theoryPoint struct {
	Vars theoryVars `json:"vars"`
	// Results lacks what does not hold for the link, or could not be resolved.
	Results map[string]float64 `json:"results"`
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
	if c.output != "" {
		if err := files.CheckWritable(c.output); err != nil {
			return usageError{err}
		}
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
	return errors.Join(err, files.Write(c.output, []byte(text.String())))
}

// points checks every point before any is computed.
func (c *theoryCommand) points() ([]theoryPoint, error) {
	fixed, err := parseSetFlags(c.set)
	if err != nil {
		return nil, err
	}
	grid, err := sweep.Grid(c.over...)
	sets := func(name string) bool { return setsVar(fixed, name) || setsVar(grid[0], name) }
	if err == nil && !sets("snr_db") && !sets("ebn0_db") {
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
	limits := c.limits || slices.ContainsFunc(slices.Concat(append(grid, fixed)...), asksForLimits)
	points := make([]theoryPoint, len(grid))
	for i, varied := range grid {
		points[i].varied = varied
		if points[i].Vars, err = readTheoryVars(slices.Concat(fixed, varied), limits); err != nil {
			return nil, cmp.Or(severalForOne(slices.Concat(fixed, varied)), err)
		}
	}
	return points, nil
}

// severalForOne gives the right spelling where a variable that takes one value
// has a range or a list.
func severalForOne(settings []sweep.Setting) error {
	takes := func(s ...sweep.Setting) bool { _, err := readVars[theoryVars](s); return err == nil }
	for _, s := range settings {
		axis := s.Name + "=" + strings.Trim(s.Value, "[]")
		if steps, err := sweep.Grid(axis); err == nil && !takes(s) && takes(steps[0]...) {
			return usagef("%s: %s is not one value; to try several, write --over %s", s.Name, s.Value, strings.ReplaceAll(axis, " ", ""))
		}
	}
	return nil
}

func errorRates(v theoryVars) map[string]float64 {
	link := v.link()
	symbols, bits := link.CoherentBounds()
	rates := map[string]float64{"cml_bound": symbols, "floor": link.Floor()}
	if link.Alphabet().Check() == nil { // three levels, say, carry no whole bits
		rates["cml_bit_bound"] = bits
	}
	if !link.Unipolar() {
		return rates
	}
	var a theory.Analysis
	if v.Terms == 0 {
		a = link.Integrals()
	} else {
		a = link.Series(v.Terms)
	}
	rates["asymptote"], rates["ps"], rates["pa_pair"], rates["pa"], rates["pe"] = link.Asymptote(), a.Level, a.Pair, a.Antenna, a.Total
	return rates
}

// theoryJob works out some of a point's results.
type theoryJob func() (map[string]float64, error)

// outageCache shares a link's outages between its SNRs.
type outageCache map[string]func() ([2]theory.Outage, error)

// limitsJob is for the receiver of magnitudes, or the coherent one.
func (c outageCache) limitsJob(ctx context.Context, v theoryVars, coherent bool) theoryJob {
	link := v.link()
	key := fmt.Sprint(link.At(0), coherent, v.Draws)
	if c[key] == nil {
		c[key] = sync.OnceValues(func() ([2]theory.Outage, error) { return link.Outages(ctx, coherent, v.Draws) })
	}
	outagesOf, first := c[key], 0
	if coherent {
		first = 2
	}
	return func() (map[string]float64, error) {
		outages, err := outagesOf()
		if err != nil {
			return nil, err
		}
		information, err := link.Information(ctx, coherent, v.Draws)
		results := map[string]float64{}
		keep := func(column string, mean theory.Mean) {
			results[column], results[marginOf(column)] = mean.Value, mean.Margin
		}
		for decoding := range outages {
			keep(informationColumns[first+decoding], information[decoding])
			if outage := outages[decoding].At(link.SNRdB); outage.Resolved() {
				keep(outageColumns[first+decoding], outage)
			}
		}
		return results, err
	}
}

func computeTheory(ctx context.Context, points []theoryPoint, progress *steps) error {
	defer progress.clear()
	var (
		group errgroup.Group
		mu    sync.Mutex
		done  int
	)
	group.SetLimit(runtime.GOMAXPROCS(0))
	outages := outageCache{}
	for i, point := range points {
		jobs := []theoryJob{func() (map[string]float64, error) { return errorRates(point.Vars), nil }}
		if point.hasLimits() {
			jobs = []theoryJob{outages.limitsJob(ctx, point.Vars, false), outages.limitsJob(ctx, point.Vars, true)}
		}
		points[i].Results = map[string]float64{}
		for _, job := range jobs {
			group.Go(func() error {
				if ctx.Err() != nil {
					return sweep.ErrInterrupted
				}
				results, err := job()
				if err != nil {
					return sweep.ErrInterrupted // which is all that can stop one
				}
				mu.Lock()
				defer mu.Unlock()
				maps.Copy(points[i].Results, results)
				done++
				progress.show("points", done/len(jobs), len(points))
				return nil
			})
		}
	}
	return group.Wait()
}
