package main

import (
	"bufio"
	"cmp"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// stage is a line of a run's progress, and the processor time until the next.
type stage struct {
	line    string
	seconds float64
}

// stagedRun is a run of one sampler, which is nil if the run was given up.
type stagedRun struct {
	stages  []stage
	sampler *result.Sampler
}

// runStaged runs a workflow for up to so much processor time. It needs Linux.
func (c command) runStaged(workflow string, limit float64) (*stagedRun, error) {
	out := filepath.Join(filepath.Dir(workflow), "run")
	process := exec.Command(c.program, "run", workflow, "--out", out, "--no-report", "--no-cache")
	progress, err := process.StderrPipe()
	if err == nil {
		err = process.Start()
	}
	if err != nil {
		return nil, err
	}
	lines := make(chan string)
	go func() {
		defer close(lines)
		for scanner := bufio.NewScanner(progress); scanner.Scan(); {
			lines <- scanner.Text()
		}
	}()
	run, spent, ticks := &stagedRun{stages: []stage{{line: "planning"}}}, 0.0, time.Tick(time.Second)
	for open := true; open; {
		var line string
		select {
		case line, open = <-lines:
		case <-ticks:
		}
		// The sum falls as the processes end.
		now := max(processorTime(strconv.Itoa(process.Process.Pid)), spent)
		run.stages[len(run.stages)-1].seconds, spent = run.stages[len(run.stages)-1].seconds+now-spent, now
		if line != "" {
			log.Printf("%7.2f s  %s", spent, line)
		}
		// The full model is built within whichever stage first solves it.
		if line != "" && (!strings.HasPrefix(line, "building forward") || !run.stages[len(run.stages)-1].mentions("verifying")) {
			run.stages = append(run.stages, stage{line: line})
		}
		if spent > limit {
			_ = process.Process.Kill() // It may have ended.
		}
	}
	// A run that misses its tolerance fails, but has a summary.
	failure := process.Wait()
	if spent > limit {
		return run, nil
	}
	summary, err := result.ReadSummary(out)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", process, cmp.Or(failure, err))
	}
	run.sampler = summary.Samplers["main"]
	log.Printf("%s; %d evaluations; converged: %v", run.sampler.Method, run.sampler.Evaluations, run.sampler.Converged)
	return run, nil
}

// processorTime returns the seconds of a process and its living children, in user and system mode.
func processorTime(pid string) (seconds float64) {
	// After the name, the 12th and 13th fields are those times in ticks: see proc_pid_stat(5).
	const user, system, ticksPerSecond = 11, 12, 100
	// A process may end at any moment, and then counts nothing.
	data, _ := os.ReadFile(filepath.Join("/proc", pid, "stat"))
	fields := strings.Fields(string(data[strings.LastIndexByte(string(data), ')')+1:]))
	for k := user; k <= system && k < len(fields); k++ {
		ticks, _ := strconv.ParseFloat(fields[k], 64)
		seconds += ticks / ticksPerSecond
	}
	lists, _ := filepath.Glob(filepath.Join("/proc", pid, "task", "*", "children"))
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for child := range strings.FieldsSeq(string(children)) {
			seconds += processorTime(child)
		}
	}
	return seconds
}

func (s stage) mentions(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(s.line, word) })
}

// spent sums the stages that mention one of some words.
func (r *stagedRun) spent(words ...string) (seconds float64) {
	for _, s := range r.stages {
		if s.mentions(words...) {
			seconds += s.seconds
		}
	}
	return seconds
}

// total leaves out the finer variants that findings solve, which are the same on every route.
func (r *stagedRun) total() float64 { return r.spent("") - r.spent("trying a variant") }

// lastRound returns the time of the chains on the final model.
func (r *stagedRun) lastRound() (seconds float64) {
	for _, s := range r.stages {
		if s.mentions("searching the prior") {
			seconds = 0
		}
		if s.mentions("sampling", "draws a chain") {
			seconds += s.seconds
		}
	}
	return seconds
}
