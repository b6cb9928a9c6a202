package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

const (
	defaultRelWidth   = 0.1
	defaultMaxSymbols = 1e9
	maxWorkers        = 4096
)

func init() { addCommand(newSweepCommand) }

type sweepCommand struct {
	flowFlags
	sweepOutputs
	slurm slurmFlags

	over              []string
	rules             result.Rules
	importance        bool
	workers           int
	checkpoint, shard string
}

func newSweepCommand() *cobra.Command {
	var c sweepCommand
	cmd := &cobra.Command{
		Use:   "sweep FLOW",
		Short: "Measure error rates over a range of settings",
		Long: `Measure a flowgraph's error rates, with 95 % intervals, at every combination of
the --over values. The flowgraph needs a counter.

A point stops at the first rule that it meets. With no rule given, that is
--rel-width 10%. Unless --max-symbols or --max-time is given, a point also stops
at 1e9 symbols. The same seed gives the same counts for any number of workers
or shards, and across restarts; only --max-time makes them vary.

With -o FILE, progress is kept in FILE.checkpoint until the end, and the same
command resumes a sweep that was stopped or killed.`,
		Example: `  smflow sweep symbols --over snr_db=0:3:30 --over detector=ed-ml,c-ml -o ser.json -o ser.svg
  smflow sweep symbols --over ebn0_db=0:3:30 --over 'nt,m=(2,8),(4,4)'
  smflow sweep loopback --over snr_db=15,21,27 --min-errors 1000 --max-symbols 1e7
  smflow sweep loopback --set nr=4 --over snr_db=20:5:50 --importance
  smflow sweep symbols --over detector=c-ml,ed-ml --target ber=1e-3
  smflow sweep symbols --over detector=ed-ml,ed-ml-exact --against detector=ed-ml --ratio-width 0.5%
  smflow sweep symbols --over snr_db=30:3:45 --max-symbols 1e11 --slurm --slurm-partition short -o ser.json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 1 && strings.Contains(args[1], "=") {
				return fmt.Errorf("unexpected %q; put --over or --set before it", args[1])
			}
			return oneFlow(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error { return asUsage(c.run(cmd, args[0])) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringArrayVar(&c.over, "over", nil, "sweep a variable or a block.param, as `NAME=FIRST:STEP:LAST` or NAME=A,B, or several together as 'A,B=(1,2),(3,4)'; may be repeated")
	c.flowFlags.bind(cmd)
	flags.Var((*countFlag)(&c.rules.MinErrors), "min-errors", "stop a point at `N` detectable symbol errors, or word errors on a coded link")
	flags.Var((*countFlag)(&c.rules.MaxSymbols), "max-symbols", "stop a point at `N` symbols, such as 1e8")
	flags.Var((*secondsFlag)(&c.rules.MaxSeconds), "max-time", "stop a point after this `TIME`, such as 30s or 5m")
	flags.Var((*fractionFlag)(&c.rules.RelWidth), "rel-width", "stop a point when its interval is within ± this `SHARE` of the rate, such as 0.1 or 10%")
	flags.Var((*rateFlag)(&c.rules.MinRate), "min-rate", "end a curve once it is below this `RATE`, such as 1e-6")
	flags.Var((*targetFlag)(&c.rules.Target), "target", "find the SNR at which each curve reaches a rate, as `KIND=RATE` with ber, ser or wer")
	flags.StringVar(&c.rules.Against, "against", "", "give each rate as a ratio to that of the point with `NAME=VALUE`, with a paired interval")
	flags.Var((*fractionFlag)(&c.rules.RatioWidth), "ratio-width", "stop a point when its ratio is within ± this `SHARE`, such as 1%")
	flags.BoolVar(&c.importance, "importance", false, "reach very low rates by importance sampling, on any link with independent fades")
	flags.IntVar(&c.workers, "workers", 0, "run `N` batches at a time (default: one for each core)")
	c.sweepOutputs.bind(cmd)
	flags.StringVar(&c.checkpoint, "checkpoint", "", "keep progress in `FILE`, resume from it, and leave it there at the end")
	flags.StringVar(&c.shard, "shard", "", "run only part `I/N`, from 1/N to N/N, into the -o file, for smflow merge")
	c.slurm.bind(cmd)
	return cmd
}

// asUsage gives a refusal the exit code of a wrong call.
func asUsage(err error) error {
	if errors.As(err, new(sweep.Refusal)) {
		return usageError{err}
	}
	return err
}

func (c *sweepCommand) run(cmd *cobra.Command, name string) error {
	if err := c.checkFlags(cmd); err != nil {
		return usageError{err}
	}
	plan, err := c.plan(cmd, name)
	if err != nil {
		return err
	}
	options := sweep.Options{Workers: c.workers, Checkpoint: c.checkpoint}
	if c.shard != "" {
		if options.Shard, err = sweep.ParseShard(c.shard); err != nil {
			return usagef("--shard %s: %w", c.shard, err)
		}
		options.Checkpoint, c.files = c.files[0], nil
	} else if i := slices.IndexFunc(c.files, isStorable); i >= 0 && !c.slurm.on {
		options.Checkpoint = cmp.Or(c.checkpoint, c.files[i]+".checkpoint")
	}
	if err := c.checkFiles(plan.Files(), options.Checkpoint); err != nil {
		return usageError{err}
	}
	if i := slices.IndexFunc(c.files, isFigure); i >= 0 {
		if err := checkFigure(plan.Outline()); err != nil {
			return usagef("cannot draw %s; write .json and use smflow plot: %w", c.files[i], err)
		}
	}
	if c.slurm.on {
		return c.runOnSlurm(cmd, name, plan)
	}

	display := newSweepDisplay(cmd.Context(), cmd.ErrOrStderr(), options.Shard)
	options.Progress, options.Note = display.update, display.note
	swept, err := plan.Run(cmd.Context(), options)
	display.finish(swept)
	if errors.Is(err, sweep.ErrInterrupted) {
		err = errors.New("interrupted; with -o or --checkpoint, a sweep can be resumed")
		if options.Checkpoint != "" && !swept.Begun() {
			err = errors.New("interrupted before anything was counted")
		} else if options.Checkpoint != "" {
			err = fmt.Errorf("interrupted; the same command resumes from %s", options.Checkpoint)
		}
	}
	switch {
	case c.shard != "" && err == nil:
		fmt.Fprintf(cmd.ErrOrStderr(), "shard %s is complete in %s\n", options.Shard, options.Checkpoint)
		return nil
	case c.shard != "" || swept == nil || err != nil && !swept.Begun():
		return err
	case err != nil:
		// Files that may hold an earlier, whole result are left alone.
		return errors.Join(err, c.print(cmd, swept))
	}
	if err := c.deliver(cmd, swept); err != nil || options.Checkpoint == c.checkpoint {
		return err
	}
	return os.Remove(options.Checkpoint)
}

// isStorable reports whether a checkpoint can go beside an output, as it cannot
// beside /dev/stdout.
func isStorable(path string) bool {
	info, err := os.Stat(path)
	return (err != nil || info.Mode().IsRegular()) && !strings.HasPrefix(path, "/dev/")
}

func (c *sweepCommand) checkFlags(cmd *cobra.Command) error {
	changed := cmd.Flags().Changed
	switch {
	case changed("workers") && (c.workers < 1 || c.workers > maxWorkers):
		return fmt.Errorf("--workers %d: use 1 to %d", c.workers, maxWorkers)
	case changed("max-symbols") && c.rules.MaxSymbols == 0:
		return errors.New("--max-symbols 0 leaves nothing to count; give at least 1")
	case changed("shard") && (c.shard == "" || len(c.files) != 1 || c.json || c.checkpoint != "" || c.slurm.on):
		return errors.New("--shard I/N takes one -o FILE, which is also its checkpoint, and no --json, --checkpoint or --slurm")
	case c.slurm.on && c.checkpoint != "":
		return errors.New("--slurm keeps a checkpoint for each task in --slurm-dir; leave --checkpoint out")
	case changed("against") && !strings.Contains(c.rules.Against, "="):
		return fmt.Errorf("--against %s: write NAME=VALUE, such as detector=ed-ml", c.rules.Against)
	case c.rules.Target.Set() && slices.ContainsFunc([]string{"min-errors", "rel-width", "ratio-width", "min-rate"}, changed):
		return errors.New("--target sets each point's precision itself; of the stop rules, keep only --max-symbols or --max-time")
	}
	if c.rules == (result.Rules{MinRate: c.rules.MinRate, Against: c.rules.Against}) {
		c.rules.RelWidth = defaultRelWidth
	}
	if c.rules.MaxSymbols == 0 && c.rules.MaxSeconds == 0 {
		c.rules.MaxSymbols = defaultMaxSymbols
	}
	return c.slurm.check(cmd)
}

func (c *sweepCommand) plan(cmd *cobra.Command, name string) (*sweep.Plan, error) {
	points, err := sweep.Grid(c.over...)
	if err != nil {
		return nil, usageError{err}
	}
	file, config, err := c.load(cmd, name)
	if err != nil {
		return nil, err
	}
	if c.rules.Target.Set() {
		var dropped []string
		if points, config.Set, dropped = sweep.WithoutSNR(points, config.Set); dropped != nil {
			printNote(cmd.ErrOrStderr(), "", "--target searches the SNR itself, so the values given for "+strings.Join(dropped, " and ")+" are not used")
		}
	}
	for _, set := range config.Set {
		if slices.ContainsFunc(points[0], func(s sweep.Setting) bool { return s.Name == set.Name }) {
			return nil, usagef("%s is given to both --set and --over; keep one", set.Name)
		}
	}
	return sweep.NewPlan(sweep.Study{File: file, Config: config, Points: points, Rules: c.rules, Importance: c.importance})
}
