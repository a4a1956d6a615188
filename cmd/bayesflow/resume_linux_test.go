package main

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

var kills = flag.Int("kills", 0, "moments at which each process is killed, for each signal")

func needKills(t *testing.T) {
	if *kills == 0 {
		t.Skip("it repeats a run many times: pass -kills, as .ci/run does")
	}
}

// victim is a workspace whose processes can be found by a mark in their environment.
type victim struct {
	*workspace
	mark string
	// lines is the number that an undisturbed run prints.
	lines int
}

func markedWorkspace(t *testing.T) *victim {
	t.Parallel()
	v := &victim{workspace: newWorkspace(t)}
	v.mark = "BAYESFLOW_TEST_MARK=" + v.dir
	v.env = append(v.env, v.mark)
	return v
}

// newVictim runs the small workflow undisturbed, into the folder "whole".
func newVictim(t *testing.T) *victim {
	v := markedWorkspace(t)
	v.write("w.hcl", read(t, "testdata/small.hcl"))
	command, _ := v.command("bayesflow", v.arguments("whole")...)
	var progress strings.Builder
	command.Stderr = &progress
	if err := command.Run(); err != nil {
		t.Fatal(err, progress.String())
	}
	v.lines = strings.Count(progress.String(), "\n")
	return v
}

func (*victim) arguments(run string, more ...string) []string {
	return append([]string{"run", "w.hcl", "--out", run, "--no-report", "--no-cache"}, more...)
}

// processes lists the marked ones whose command line holds a text.
func (v *victim) processes(text string) []int {
	var pids []int
	dirs, _ := filepath.Glob("/proc/[0-9]*")
	for _, dir := range dirs {
		environment, _ := os.ReadFile(dir + "/environ")
		line, _ := os.ReadFile(dir + "/cmdline")
		if slices.Contains(strings.Split(string(environment), "\x00"), v.mark) && strings.Contains(string(line), text) {
			pid, _ := strconv.Atoi(filepath.Base(dir))
			pids = append(pids, pid)
		}
	}
	return pids
}

func (v *victim) wantNoProcesses() {
	v.Helper()
	for deadline := time.Now().Add(20 * time.Second); len(v.processes("")) > 0; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			v.Fatalf("the processes %v were left behind", v.processes(""))
		}
	}
}

// lineCounter calls act once, after so many lines.
type lineCounter struct {
	strings.Builder
	after int
	act   func()
}

func (c *lineCounter) Write(data []byte) (int, error) {
	c.Builder.Write(data)
	if c.act != nil && strings.Count(c.String(), "\n") >= c.after {
		c.act()
		c.act = nil
	}
	return len(data), nil
}

// disturb runs the workflow, and strikes at a seeded moment: shortly after one of
// its lines of progress, so that the moments cover the run on a machine of any speed.
func (v *victim) disturb(stream *rand.Rand, run string, strike func(*exec.Cmd)) (progress string, err error) {
	command, _ := v.command("bayesflow", v.arguments(run, "--resume")...)
	delay, struck := time.Duration(stream.IntN(8000))*time.Microsecond, make(chan struct{})
	counter := &lineCounter{after: 1 + stream.IntN(v.lines), act: func() {
		time.AfterFunc(delay, func() {
			strike(command)
			close(struck)
		})
	}}
	command.Stderr = counter
	if err = command.Run(); counter.act == nil {
		<-struck
	}
	v.wantNoProcesses()
	return counter.String(), err
}

func TestAKilledEngineResumesToTheSameDraws(t *testing.T) {
	needKills(t)
	v, stream, interrupted := newVictim(t), rand.New(rand.NewPCG(1, 1)), 0
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT} {
		for trial := range *kills {
			run := fmt.Sprint("run", int(signal), "-", trial)
			// The second blow falls on a run that is itself resuming.
			for range 2 {
				progress, err := v.disturb(stream, run, func(c *exec.Cmd) { _ = c.Process.Signal(signal) })
				if err != nil {
					interrupted++
				}
				if strings.Contains(progress, "error:") && !strings.Contains(progress, "error: interrupted") {
					t.Errorf("after %v:\n%s", signal, progress)
				}
			}
			v.bayesflow(v.arguments(run, "--resume")...)
			v.wantSameDraws("whole", run)
		}
	}
	if t.Logf("%d runs were interrupted", interrupted); interrupted == 0 {
		t.Error("no signal arrived in time")
	}
}

func TestAKilledPluginIsRestartedAndGivesTheSameDraws(t *testing.T) {
	needKills(t)
	v, stream, restarts := newVictim(t), rand.New(rand.NewPCG(2, 2)), 0
	for k, plugin := range []string{"gmsfem", "lsscm", "priors", "samplers", "external"} {
		for trial := range *kills {
			run := fmt.Sprint(plugin, trial)
			progress, err := v.disturb(stream, run, func(*exec.Cmd) {
				for _, pid := range v.processes("-plugin\x00" + plugin) {
					_ = syscall.Kill(pid, []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM}[(k+trial)%2])
				}
			})
			if err != nil {
				t.Fatalf("killing %s: %v\n%s", plugin, err, progress)
			}
			restarts += strings.Count(progress, "The plugin "+plugin+" crashed")
			v.wantSameDraws("whole", run)
		}
	}
	if t.Logf("%d plugins were restarted", restarts); restarts == 0 {
		t.Error("no signal arrived in time")
	}
}

func TestARunResumesAfterAFullDisk(t *testing.T) {
	needStudies(t)
	v := newVictim(t)
	// A limit on the size of files fails a write partway, as a full disk does.
	for _, blocks := range []int{1, 12, 60} {
		run := fmt.Sprint("full", blocks)
		command, output := v.command("sh", append([]string{"-c", fmt.Sprintf(`ulimit -f %d && exec bayesflow "$@"`, blocks), "sh"}, v.arguments(run)...)...)
		if err := command.Run(); command.ProcessState.ExitCode() != 1 || !strings.Contains(output.String(), "file too large") {
			t.Fatalf("with %d blocks: %v\n%s", blocks, err, output)
		}
		v.wantNoProcesses()
		v.bayesflow(v.arguments(run, "--resume")...)
		v.wantSameDraws("whole", run)
	}
}

func TestDrawsDoNotDependOnThreadsOrTheCache(t *testing.T) {
	needStudies(t)
	v := newVictim(t)
	for run, threads := range map[string]string{"one": "1", "five": "5", "three": "3"} {
		// The first of these finds the cache cold, and the others warm.
		v.env = append(v.env, "GOMAXPROCS="+threads)
		v.bayesflow("run", "w.hcl", "--out", run, "--no-report")
		v.wantSameDraws("whole", run)
	}
	v.bayesflow("run", "w.hcl", "--out", "alone", "--no-report", "--only", "sampler.full")
	v.wantSameDraws("alone", "whole")
	v.bayesflow("run", "w.hcl", "--out", "other", "--no-report", "--only", "sampler.full", "--seed", "2")
	if read(t, v.path("other", "full.nc")) == read(t, v.path("whole", "full.nc")) {
		t.Error("another seed gives the same draws")
	}
}

func TestNoSimulatorOutlivesTheEngineOrItsPlugin(t *testing.T) {
	v := markedWorkspace(t)
	v.write("model/empty", "")
	v.write("d.csv", "value\n1\n")
	v.write("w.hcl", `
prior "normal" "a" {
  mean = 0
  sd   = 1
}
forward "command" "slow" {
  command    = ["sh", "-c", "sleep 987 & wait"]
  folder     = "model"
  parameters = { a = prior.a }
}
observations "o" {
  file  = "d.csv"
  noise = 1
}
sampler "auto" "s" { model = forward.slow }`)
	waitForSimulator := func(other []int) []int {
		for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
			if pids := v.processes("sleep\x00987"); len(pids) > 0 && !slices.Equal(pids, other) {
				return pids
			}
		}
		t.Fatal("no simulator was started")
		return nil
	}
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGINT} {
		command, _ := v.command("bayesflow", v.arguments("run", "--resume")...)
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		first := waitForSimulator(nil)
		_ = syscall.Kill(v.processes("-plugin\x00external")[0], syscall.SIGKILL)
		waitForSimulator(first)
		_ = command.Process.Signal(signal)
		if command.Wait() == nil {
			t.Error("the interrupted run succeeded")
		}
		v.wantNoProcesses()
	}
}
