package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/study/design"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

func init() { addCommand(newDesignCommand) }

type designCommand struct {
	set        []string
	draws      int
	bits, json bool
}

type designVars struct {
	Nt    int     `param:"nt" default:"2" min:"1" max:"64" pow2:"true" json:"nt"`
	Nr    int     `param:"nr" default:"2" min:"1" max:"64" json:"nr"`
	M     int     `param:"m" default:"4" min:"1" max:"64" pow2:"true" json:"m"`
	SNRdB float64 `param:"snr_db" default:"20" min:"-10" max:"80" json:"snr_db"`
	Seed  int64   `param:"seed" default:"1" min:"0" max:"1000000000000000" json:"seed"`
}

func newDesignCommand() *cobra.Command {
	var c designCommand
	cmd := &cobra.Command{
		Use:   "design",
		Short: "Search for the levels with the lowest ED-ML error rate",
		Long: `Search for the levels that give ED-ML its lowest symbol error rate over Rayleigh
fading, then compare them with first_level = 1 in a fresh simulation.

The variables are nt (2), nr (2), m (4), snr_db (20) and seed (1). The output is
TOML for the [vars] of a flowgraph.`,
		Example: `  smflow design --set nr=4 --set snr_db=28
  smflow design --set m=8 --set snr_db=35 --bits --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&c.set, "set", nil, "set a variable, as `NAME=VALUE`; may be repeated")
	flags.IntVar(&c.draws, "draws", 10000, "spend `N` draws on each candidate; the time taken is in proportion")
	flags.BoolVar(&c.bits, "bits", false, "minimise the bit error rate")
	flags.BoolVar(&c.json, "json", false, "print JSON")
	return cmd
}

func (c *designCommand) run(cmd *cobra.Command) error {
	settings, err := parseSetFlags(c.set)
	if err != nil {
		return err
	}
	vars, err := readVars[designVars](settings)
	if err != nil {
		return err
	}
	problem := design.Problem{Nt: vars.Nt, Nr: vars.Nr, M: vars.M, SNRdB: vars.SNRdB, Bits: c.bits, Draws: c.draws, Seed: vars.Seed}
	if err := problem.Check(); err != nil {
		return usageError{err}
	}

	progress := newSteps(cmd.ErrOrStderr())
	defer progress.clear()
	round := 0
	progress.show("searching", round, design.Rounds)
	levels, err := design.Search(cmd.Context(), problem, func() {
		round++
		progress.show("searching", round, design.Rounds)
	})
	if cmd.Context().Err() != nil {
		return sweep.ErrInterrupted
	} else if err != nil {
		return err
	}
	progress.show("confirming", 0, 1)
	gain, err := design.Confirm(cmd.Context(), problem, levels)
	if err != nil {
		return fmt.Errorf("confirming levels = %s: %w", design.TOML(levels), err)
	}
	progress.clear()

	minimised := "symbol"
	if c.bits {
		minimised = "bit"
	}
	if !c.json {
		return writeText(cmd.OutOrStdout(), designText(vars, minimised, levels, gain))
	}
	return writeJSON(cmd.OutOrStdout(), struct {
		Version   int         `json:"version"`
		SNR       string      `json:"snr_definition"`
		Vars      designVars  `json:"vars"`
		Minimised string      `json:"minimised"`
		Levels    []float64   `json:"levels"`
		Gain      design.Gain `json:"gain"`
	}{resultsVersion, result.SNRDefinition, vars, minimised + "_error_rate", levels, gain})
}

func designText(vars designVars, minimised string, levels []float64, gain design.Gain) string {
	row := func(name string, e stats.Estimate) string {
		return fmt.Sprintf("#   %s\t%.3e\t(%.3e to %.3e)", name, e.Rate, e.Low, e.High)
	}
	verdict := "confirmed"
	if !gain.Confirmed {
		verdict = "not confirmed; keep first_level = 1, or raise --draws"
	}
	list := design.TOML(levels)
	return fmt.Sprintf("levels = %s\n# or: --set m=%d --set levels=%s\n#\n", list, vars.M, strings.NewReplacer(" ", "", "[", "", "]", "").Replace(list)) +
		fmt.Sprintf("# ED-ML %s error rate at nt=%d nr=%d snr_db=%g, with 95 %% intervals,\n# from a fresh simulation (%s, seed %d):\n",
			minimised, vars.Nt, vars.Nr, vars.SNRdB, gain.Method, gain.Seed) +
		columns([]string{row("first_level = 1", gain.Baseline), row("these levels", gain.Designed)}) +
		fmt.Sprintf("# gain: a factor of %.3g (%.3g to %.3g), %s\n", gain.Factor, gain.Low, gain.High, verdict)
}
