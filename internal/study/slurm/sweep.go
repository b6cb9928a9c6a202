package slurm

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

const (
	// Polling slows down as a job goes on, to spare the controller.
	firstPoll, slowestPoll = 300 * time.Millisecond, 30 * time.Second
	// queuePatience outlasts a restart of the controller.
	queuePatience = 5 * time.Minute
)

// Sweep is a sweep whose shards are the tasks of a job array.
type Sweep struct {
	Array
	Plan     *sweep.Plan
	Tasks    int
	Progress io.Writer
}

// Run submits the tasks that are unfinished, waits for them, and merges all.
func (s Sweep) Run(ctx context.Context) (*result.Result, error) {
	if err := s.complete(ctx); err != nil {
		return nil, err
	}
	var shards []string
	for task := 1; task <= s.Tasks; task++ {
		shards = append(shards, s.shardFile(task))
	}
	return s.Plan.Merge(shards)
}

// ShardPath returns the file that holds a task's counts.
func (a Array) ShardPath(task string) string { return filepath.Join(a.Dir, "shard-"+task+".json") }

func (s Sweep) shardFile(task int) string { return s.ShardPath(strconv.Itoa(task)) }

func (s Sweep) shard(task int) sweep.Shard { return sweep.Shard{Index: task, Count: s.Tasks} }

// unfinished goes by the shard files, which alone show that work is done.
func (s Sweep) unfinished() (tasks []int, share float64, err error) {
	for task := 1; task <= s.Tasks; task++ {
		done, complete, err := s.Plan.Status(s.shardFile(task), s.shard(task))
		if errors.Is(err, sweep.ErrForeign) {
			return nil, 0, fmt.Errorf("%w (that goes for the whole folder; --slurm-dir names another)", err)
		}
		if share += done / float64(s.Tasks); !complete {
			tasks = append(tasks, task)
		}
	}
	return tasks, share, nil
}

// complete returns once every shard is finished.
func (s Sweep) complete(ctx context.Context) error {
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
		if err := s.prepare(task); err != nil {
			return err
		}
	}
	job, err := s.Submit(ctx, tasks)
	if err != nil {
		return err
	}
	fmt.Fprintf(s.Progress, "submitted job %s with %d of %d tasks; shards and logs are in %s\n", job.ID(), len(tasks), s.Tasks, s.Dir)
	if tasks, err = s.wait(ctx, job); err != nil || len(tasks) == 0 {
		return err
	}
	return fmt.Errorf("%d of %d tasks did not finish: %s; the same command resumes only those\n%s",
		len(tasks), s.Tasks, strings.Trim(fmt.Sprint(tasks[:min(20, len(tasks))]), "[]"), lastWords(s.Log(tasks[0])))
}

// prepare leaves a task its counts so far, or a fresh file. One that cannot be
// read is kept, since it may only be of a newer smflow.
func (s Sweep) prepare(task int) error {
	path := s.shardFile(task)
	share, _, unreadable := s.Plan.Status(path, s.shard(task))
	if unreadable != nil {
		if err := os.Rename(path, path+".unreadable"); err != nil {
			return err
		}
		fmt.Fprintf(s.Progress, "task %d starts afresh; its file cannot be read, and was moved to %s.unreadable\n", task, path)
	} else if share > 0 {
		return nil
	}
	return s.Plan.Begin(path, s.shard(task))
}

// wait follows a job to its end, and returns the tasks that are left.
func (s Sweep) wait(ctx context.Context, job Job) ([]int, error) {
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
		state := fmt.Sprintf("%d of %d tasks done, %d running, %d pending, %.0f%% of the work", s.Tasks-len(tasks), s.Tasks, queue.Running, queue.Pending, 100*share)
		if queueErr != nil {
			state = "trying again, since " + queueErr.Error()
		} else if answered = time.Now(); queue.Pending > 0 && queue.Running == 0 && queue.Reason != "None" {
			state += " (" + queue.Reason + ")"
		}
		if state != said {
			said = state
			fmt.Fprintf(s.Progress, "job %s: %s\n", job.ID(), state)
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
	return log + " ends:\n  " + strings.Join(lines[max(0, len(lines)-3):], "\n  ")
}
