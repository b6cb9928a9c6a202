package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/slurm"
	"github.com/smflow/smflow/internal/sweep"
)

const (
	// Polling slows down as a job goes on, to spare the controller.
	firstPoll, slowestPoll = 300 * time.Millisecond, 30 * time.Second
	// queuePatience outlasts a restart of the controller.
	queuePatience = 5 * time.Minute
)

type slurmFlags struct {
	on                   bool
	tasks                int
	dir, partition, time string
	options              []string
}

func (f *slurmFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.on, "slurm", false, "run as a Slurm job array, wait and merge; again, redo only failed or missing tasks")
	flags.IntVar(&f.tasks, "slurm-tasks", 8, "split the sweep into `N` tasks, each with --workers cores")
	flags.StringVar(&f.partition, "slurm-partition", "", "sbatch's --partition, a `NAME`")
	flags.StringVar(&f.time, "slurm-time", "", "sbatch's --time, the `LIMIT` for each task")
	flags.StringArrayVar(&f.options, "sbatch", nil, "pass another `OPTION` to sbatch, as in --sbatch=--mem=2G; may be repeated")
	flags.StringVar(&f.dir, "slurm-dir", "", "keep shards and logs in this `FOLDER`, which the nodes must see (default: smflow-ID, here)")
}

func (f *slurmFlags) check(cmd *cobra.Command) error {
	for _, name := range []string{"slurm-tasks", "slurm-partition", "slurm-time", "sbatch", "slurm-dir"} {
		if cmd.Flags().Changed(name) && !f.on {
			return fmt.Errorf("--%s has no effect without --slurm; add that", name)
		}
	}
	if err := (sweep.Shard{Index: 1, Count: f.tasks}).Check(); err != nil {
		return fmt.Errorf("--slurm-tasks %d: %w", f.tasks, err)
	}
	return nil
}

// slurmSweep is a sweep whose shards are the tasks of a job array.
type slurmSweep struct {
	slurm.Array
	plan  *sweep.Plan
	tasks int
	log   io.Writer
}

func (c *sweepCommand) runOnSlurm(cmd *cobra.Command, name string, plan *sweep.Plan) error {
	if busy := plan.BusyShards(c.slurm.tasks); busy < c.slurm.tasks {
		c.slurm.tasks = busy
		printNote(cmd.ErrOrStderr(), "", "each point gets one task; tasks can share a point only if it stops on --min-errors or --max-symbols alone")
	}
	s := slurmSweep{plan: plan, tasks: c.slurm.tasks, log: cmd.ErrOrStderr()}
	var err error
	if s.Array, err = c.array(name, plan); err != nil {
		return usageError{err}
	}
	if err := s.complete(cmd.Context()); err != nil {
		return err
	}
	var shards []string
	for task := 1; task <= s.tasks; task++ {
		shards = append(shards, s.shardFile(task))
	}
	result, err := sweep.Merge(shards)
	if err != nil {
		return err
	}
	return c.deliver(cmd, result)
}

func (c *sweepCommand) array(name string, plan *sweep.Plan) (a slurm.Array, err error) {
	if err := plan.CheckShards(); err != nil {
		return a, err
	}
	a.Name = "smflow-" + plan.ID(c.slurm.tasks)
	if a.Dir, err = filepath.Abs(cmp.Or(c.slurm.dir, a.Name)); err != nil {
		return a, err
	}
	self, err := os.Executable()
	if err != nil {
		return a, err
	}
	a.Command = append([]string{self, "sweep"}, c.studyArgs()...)
	a.Command = append(a.Command, "--workers="+slurm.CPUs, fmt.Sprintf("--shard=%s/%d", slurm.TaskID, c.slurm.tasks),
		"--output="+shardPath(a.Dir, slurm.TaskID), "--", name)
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
	args := []string{fmt.Sprint("--importance=", c.importance), fmt.Sprint("--allow-exec=", c.allowExec), fmt.Sprint("--min-errors=", c.rules.MinErrors)}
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
	return args
}

func shardPath(dir, task string) string { return filepath.Join(dir, "shard-"+task+".json") }

func (s slurmSweep) shardFile(task int) string { return shardPath(s.Dir, strconv.Itoa(task)) }

func (s slurmSweep) shard(task int) sweep.Shard { return sweep.Shard{Index: task, Count: s.tasks} }

// unfinished goes by the shard files, which alone show that work is done.
func (s slurmSweep) unfinished() (tasks []int, share float64, err error) {
	for task := 1; task <= s.tasks; task++ {
		done, complete, err := s.plan.Status(s.shardFile(task), s.shard(task))
		if errors.Is(err, sweep.ErrForeign) {
			return nil, 0, usageError{err}
		}
		if share += done / float64(s.tasks); !complete {
			tasks = append(tasks, task)
		}
	}
	return tasks, share, nil
}

// complete returns once every shard is finished.
func (s slurmSweep) complete(ctx context.Context) error {
	tasks, _, err := s.unfinished()
	if err != nil || len(tasks) == 0 {
		return err
	}
	// A job from an earlier call may still be at work on these files.
	if job, err := s.Last(); err != nil {
		return err
	} else if job != "" {
		if tasks, err = s.wait(ctx, job); err != nil || len(tasks) == 0 {
			return err
		}
	}
	for _, task := range tasks {
		// A damaged file is redone; a sound one is resumed.
		if share, _, err := s.plan.Status(s.shardFile(task), s.shard(task)); err != nil || share == 0 {
			if err := s.plan.Begin(s.shardFile(task), s.shard(task)); err != nil {
				return err
			}
		}
	}
	job, err := s.Submit(ctx, tasks)
	if err != nil {
		return err
	}
	fmt.Fprintf(s.log, "submitted job %s with %d of %d tasks; shards and logs are in %s\n", job.ID(), len(tasks), s.tasks, s.Dir)
	if tasks, err = s.wait(ctx, job); err != nil || len(tasks) == 0 {
		return err
	}
	return fmt.Errorf("%d of %d tasks did not finish: %s; the same command resumes only those\n%s",
		len(tasks), s.tasks, strings.Trim(fmt.Sprint(tasks[:min(20, len(tasks))]), "[]"), lastWords(s.Log(tasks[0])))
}

// wait follows a job to its end, and returns the tasks that are left.
func (s slurmSweep) wait(ctx context.Context, job slurm.Job) ([]int, error) {
	began, answered, said := time.Now(), time.Now(), ""
	for {
		queue, queueErr := job.Queue(ctx)
		tasks, share, err := s.unfinished()
		switch {
		case err != nil || len(tasks) == 0 || queueErr == nil && queue.Empty():
			return tasks, err
		case ctx.Err() != nil:
			return nil, fmt.Errorf("interrupted, but job %s goes on; the same command waits for it again, and scancel %[1]s ends it", job.ID())
		case queueErr != nil && time.Since(answered) > queuePatience:
			return nil, fmt.Errorf("lost sight of job %s; the same command waits for it again: %w", job.ID(), queueErr)
		}
		state := fmt.Sprintf("%d of %d tasks done, %d running, %d pending, %.0f%% of the work", s.tasks-len(tasks), s.tasks, queue.Running, queue.Pending, 100*share)
		if queueErr != nil {
			state = "trying again, since " + queueErr.Error()
		} else if answered = time.Now(); queue.Pending > 0 && queue.Running == 0 && queue.Reason != "None" {
			state += " (" + queue.Reason + ")"
		}
		if state != said {
			said = state
			fmt.Fprintf(s.log, "job %s: %s\n", job.ID(), state)
		}
		select {
		case <-ctx.Done():
		case <-time.After(min(slowestPoll, firstPoll+time.Since(began)/8)):
		}
	}
}

func lastWords(log string) string {
	text, err := os.ReadFile(log)
	if err != nil {
		return "there is no " + log + ": the task never started, or its node cannot see that folder"
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return log + " ends:\n" + indent(strings.Join(lines[max(0, len(lines)-3):], "\n"), "  ")
}
