package main

import (
	"bufio"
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
	run, spent, ticks := &stagedRun{stages: []stage{{line: "planning"}}}, 0.0, time.Tick(time.Second/4)
	for open := true; open; {
		var line string
		select {
		case line, open = <-lines:
		case <-ticks:
		}
		// The sum falls as the processes end.
		now := max(processorTime(process.Process.Pid), spent)
		run.stages[len(run.stages)-1].seconds, spent = run.stages[len(run.stages)-1].seconds+now-spent, now
		if line != "" {
			log.Printf("%7.1f s  %s", spent, line)
			run.stages = append(run.stages, stage{line: line})
		}
		if spent > limit {
			_ = process.Process.Kill() // It may have ended.
		}
	}
	if err := process.Wait(); spent > limit {
		return run, nil
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", process, err)
	}
	summary, err := result.ReadSummary(out)
	if err == nil {
		run.sampler = summary.Samplers["main"]
		log.Printf("%s; %d evaluations; converged: %v", run.sampler.Method, run.sampler.Evaluations, run.sampler.Converged)
	}
	return run, err
}

// processorTime returns the seconds of a process and its living children, in user and system mode.
func processorTime(pid int) (seconds float64) {
	// After the name, the 2nd field is the parent, and the 12th and 13th are those times in ticks: see proc_pid_stat(5).
	const parent, user, system, ticksPerSecond = 1, 11, 12, 100
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		data, _ := os.ReadFile(path) // It may have ended.
		fields, id := strings.Fields(string(data[strings.LastIndexByte(string(data), ')')+1:])), strconv.Itoa(pid)
		if len(fields) > system && (fields[parent] == id || filepath.Base(filepath.Dir(path)) == id) {
			for _, field := range fields[user : system+1] {
				ticks, _ := strconv.ParseFloat(field, 64)
				seconds += ticks / ticksPerSecond
			}
		}
	}
	return seconds
}

func (s stage) mentions(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(s.line, word) })
}

// spent sums the stages that mention one of some words. Building the full model for them counts with verifying.
func (r *stagedRun) spent(words ...string) (seconds float64) {
	verifying := slices.Contains(words, "verifying")
	for _, s := range r.stages {
		if s.mentions(words...) || verifying && s.mentions("building forward", "searching forward") {
			seconds += s.seconds
		}
	}
	return seconds
}

// total leaves out the finer variants that findings solve, which are the same on every route.
func (r *stagedRun) total() float64 { return r.spent("") - r.spent("trying a variant") }

// lastRound returns the time of the search and the chains on the final model.
func (r *stagedRun) lastRound() (seconds float64) {
	for _, s := range r.stages {
		if s.mentions("searching the prior") {
			seconds = 0
		}
		if s.mentions("searching the prior", "sampling", "draws a chain") {
			seconds += s.seconds
		}
	}
	return seconds
}
