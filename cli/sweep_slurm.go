package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/study/slurm"
	"github.com/smflow/smflow/internal/study/sweep"
)

type slurmFlags struct {
	on                   bool
	tasks, parallel      int
	dir, partition, time string
	options              []string
}

func (f *slurmFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.on, "slurm", false, "run as a Slurm job array, wait and merge; again, redo only failed or missing tasks")
	flags.IntVar(&f.tasks, "slurm-tasks", 8, "split the sweep into `N` tasks, each with --workers cores")
	flags.IntVar(&f.parallel, "slurm-parallel", 0, "run at most `N` tasks at once (default: as many as Slurm allows)")
	flags.StringVar(&f.partition, "slurm-partition", "", "sbatch's --partition, a `NAME`")
	flags.StringVar(&f.time, "slurm-time", "", "sbatch's --time, the `LIMIT` for each task")
	flags.StringArrayVar(&f.options, "sbatch", nil, "pass another `OPTION` to sbatch, as in --sbatch=--mem=2G; may be repeated")
	flags.StringVar(&f.dir, "slurm-dir", "", "keep shards and logs in this `FOLDER`, which the nodes must see (default: smflow-ID, here)")
}

func (f *slurmFlags) check(cmd *cobra.Command) error {
	for _, name := range []string{"slurm-tasks", "slurm-parallel", "slurm-partition", "slurm-time", "sbatch", "slurm-dir"} {
		if cmd.Flags().Changed(name) && !f.on {
			return fmt.Errorf("--%s has no effect without --slurm; add that", name)
		}
	}
	if cmd.Flags().Changed("slurm-parallel") && f.parallel < 1 {
		return fmt.Errorf("--slurm-parallel %d: at least 1 task must run", f.parallel)
	}
	if err := (sweep.Shard{Index: 1, Count: f.tasks}).Check(); err != nil {
		return fmt.Errorf("--slurm-tasks %d: %w", f.tasks, err)
	}
	return nil
}

func (c *sweepCommand) runOnSlurm(cmd *cobra.Command, name string, plan *sweep.Plan) error {
	if busy := plan.BusyShards(c.slurm.tasks); busy < c.slurm.tasks {
		c.slurm.tasks = busy
		printNote(cmd.ErrOrStderr(), "", "each point gets one task; tasks can share a point only if it stops on --min-errors or --max-symbols alone")
	}
	array, err := c.array(name, plan)
	if err != nil {
		return usageError{err}
	}
	result, err := slurm.Sweep{Array: array, Plan: plan, Tasks: c.slurm.tasks, Progress: cmd.ErrOrStderr()}.Run(cmd.Context())
	if errors.Is(err, sweep.ErrForeign) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	return c.deliver(cmd, result)
}

func (c *sweepCommand) array(name string, plan *sweep.Plan) (a slurm.Array, err error) {
	if err := plan.CheckShards(); err != nil {
		return a, err
	}
	a.Name, a.AtOnce = "smflow-"+plan.ID(c.slurm.tasks), c.slurm.parallel
	if a.Dir, err = filepath.Abs(cmp.Or(c.slurm.dir, a.Name)); err != nil {
		return a, err
	}
	self, err := os.Executable()
	if err != nil {
		return a, err
	}
	a.Command = append([]string{self, "sweep"}, c.studyArgs()...)
	a.Command = append(a.Command, "--workers="+slurm.CPUs, fmt.Sprintf("--shard=%s/%d", slurm.TaskID, c.slurm.tasks),
		"--output="+a.ShardPath(slurm.TaskID), "--", name)
	if c.slurm.partition != "" {
		a.Options = append(a.Options, "--partition="+c.slurm.partition)
	}
	if c.slurm.time != "" {
		a.Options = append(a.Options, "--time="+c.slurm.time)
	}
	if c.workers > 0 {
		a.Options = append(a.Options, fmt.Sprint("--cpus-per-task=", c.workers))
	}
	a.Options = append(a.Options, c.slurm.options...)
	if err := a.Check(); err != nil {
		return a, err
	}
	return a, os.MkdirAll(a.Dir, 0o777)
}

// studyArgs repeats the flags that decide what is measured.
func (c *sweepCommand) studyArgs() []string {
	args := []string{fmt.Sprint("--importance=", c.importance), fmt.Sprint("--allow-exec=", c.allowExec)}
	if c.rules.Target.Set() {
		args = append(args, "--target="+c.rules.Target.String())
	} else {
		args = append(args, fmt.Sprint("--min-errors=", c.rules.MinErrors))
	}
	for _, over := range c.over {
		args = append(args, "--over="+over)
	}
	for _, set := range c.set {
		args = append(args, "--set="+set)
	}
	if c.rules.MaxSymbols > 0 {
		args = append(args, fmt.Sprint("--max-symbols=", c.rules.MaxSymbols))
	}
	if c.rules.MaxSeconds > 0 {
		args = append(args, fmt.Sprint("--max-time=", c.rules.MaxSeconds))
	}
	if c.rules.RelWidth > 0 {
		args = append(args, fmt.Sprint("--rel-width=", c.rules.RelWidth))
	}
	if c.rules.RatioWidth > 0 {
		args = append(args, fmt.Sprint("--ratio-width=", c.rules.RatioWidth))
	}
	if c.rules.MinRate > 0 {
		args = append(args, fmt.Sprint("--min-rate=", c.rules.MinRate))
	}
	if c.rules.Against != "" {
		args = append(args, "--against="+c.rules.Against)
	}
	return args
}
