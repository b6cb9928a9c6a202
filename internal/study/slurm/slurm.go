// Package slurm runs a sweep as a job array, through sbatch and squeue.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/files"
)

// Array is a job array. Its script, logs and job number are kept in Dir, an
// absolute path that the nodes share with the submitting host.
type Array struct {
	Dir     string
	Name    string
	Options []string // for sbatch
	AtOnce  int      // the most tasks that may run together; 0 for no limit
	// Command is what each task runs, in the current directory. TaskID and CPUs
	// in a word stand for the task's number and its share of the node.
	Command []string
}

// These cannot occur in a program's arguments, so no user's text is taken for them.
const (
	TaskID = "\x00task\x00"
	CPUs   = "\x00cpus\x00"
)

// Job is a submitted array, as "sbatch --parsable" names it: a number, and on
// some sites a semicolon and the cluster.
type Job string

var jobPattern = regexp.MustCompile(`(?m)^\d+(;[\w.-]+)?$`)

// ID returns the job's number.
func (j Job) ID() string {
	id, _, _ := strings.Cut(string(j), ";")
	return id
}

// Check refuses an array that cannot be submitted from here.
func (a Array) Check() error {
	for _, option := range a.Options {
		switch name, _, _ := strings.Cut(option, "="); {
		case !strings.HasPrefix(option, "-") || strings.Trim(option, "-") == "":
			return fmt.Errorf("%q is no sbatch option; write each as one word, such as --mem=2G", option)
		case name == "--array" || strings.HasPrefix(option, "-a"):
			return errors.New("smflow chooses sbatch's --array itself; give the number of tasks with --slurm-tasks, and how many run at once with --slurm-parallel")
		case name == "--wrap" || name == "--wait" || name == "-W":
			return fmt.Errorf("sbatch's %s cannot be used, since smflow writes the script and waits; leave it out", name)
		}
	}
	for _, program := range []string{"sbatch", "squeue"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("%s is not on PATH; run this on a Slurm submit host, or use --shard with another scheduler", program)
		}
	}
	return nil
}

// Log returns the file that holds a task's output.
func (a Array) Log(task int) string { return filepath.Join(a.Dir, fmt.Sprintf("task-%d.log", task)) }

// Submit queues the tasks with these numbers, which must be in order.
func (a Array) Submit(ctx context.Context, tasks []int) (Job, error) {
	here, err := os.Getwd()
	if err != nil {
		return "", err
	}
	script := filepath.Join(a.Dir, "task.sh")
	if err := files.Write(script, []byte(a.script(here))); err != nil {
		return "", err
	}
	logs := filepath.Join(strings.ReplaceAll(a.Dir, "%", "%%"), "task-%a.log")
	array := ranges(tasks)
	if a.AtOnce > 0 {
		array += "%" + strconv.Itoa(a.AtOnce)
	}
	args := append([]string{"--parsable", "--job-name=" + a.Name, "--output=" + logs, "--array=" + array}, a.Options...)
	// An interrupt must not leave a job behind that nobody has the number of.
	out, err := run(context.WithoutCancel(ctx), "sbatch", append(args, script)...)
	if err != nil {
		return "", err
	}
	job := Job(jobPattern.FindString(out))
	if job == "" {
		return "", fmt.Errorf("sbatch gave no job number, but printed %q", out)
	}
	return job, files.Write(a.jobFile(), []byte(job+"\n"))
}

// Last returns the job that was last submitted from Dir, or "".
func (a Array) Last() (Job, error) {
	text, err := os.ReadFile(a.jobFile())
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return Job(jobPattern.Find(text)), err
}

func (a Array) jobFile() string { return filepath.Join(a.Dir, "job") }

func (a Array) script(workDir string) string {
	words := make([]string, len(a.Command))
	for i, word := range a.Command {
		words[i] = strings.NewReplacer(TaskID, `'"$SLURM_ARRAY_TASK_ID"'`, CPUs, `'"${SLURM_CPUS_PER_TASK:-1}"'`).Replace(quote(word))
	}
	// sbatch reads #SBATCH lines only up to the first command, so no quoted
	// line break can add one.
	return fmt.Sprintf("#!/bin/sh\nset -e\ncd %s\nexec %s\n", quote(workDir), strings.Join(words, " "))
}

// ranges writes 1, 2, 3, 7 as "1-3,7".
func ranges(numbers []int) string {
	var parts []string
	for i := 0; i < len(numbers); i++ {
		part, first := strconv.Itoa(numbers[i]), i
		for i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			i++
		}
		if i > first {
			part += "-" + strconv.Itoa(numbers[i])
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ",")
}

// Queue counts a job's tasks that have not ended.
type Queue struct {
	Pending, Running int
	Reason           string // why a pending task waits
}

// Empty reports whether the job is over.
func (q Queue) Empty() bool { return q.Pending+q.Running == 0 }

// Queue asks the controller about the job.
func (j Job) Queue(ctx context.Context) (Queue, error) {
	args := []string{"--noheader", "--array", "--all", "--format=task|%T|%r", "--jobs=" + j.ID()}
	if _, cluster, named := strings.Cut(string(j), ";"); named {
		args = append(args, "--clusters="+cluster)
	}
	var q Queue
	out, err := run(ctx, "squeue", args...)
	if err != nil && strings.Contains(err.Error(), "Invalid job id") { // ended so long ago that it is forgotten
		return q, nil
	}
	for line := range strings.Lines(out) {
		switch fields := strings.Split(strings.TrimSpace(line), "|"); {
		case len(fields) < 3 || fields[0] != "task":
		case fields[1] == "PENDING":
			q.Pending, q.Reason = q.Pending+1, fields[2]
		default:
			q.Running++
		}
	}
	return q, err
}

func run(ctx context.Context, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	for _, variable := range os.Environ() {
		// A user's default filters could hide the job, which would pass for its end.
		if !strings.HasPrefix(variable, "SQUEUE_") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", program, err, bytes.TrimSpace(stderr.Bytes()))
	}
	return string(out), nil
}
