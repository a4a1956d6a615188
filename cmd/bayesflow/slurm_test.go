package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

const onSlurm = "\nexecutor \"slurm\" {\n  time  = \"10:00\"\n  batch = 64\n}\n"

func needSlurm(t *testing.T) {
	if os.Getenv("BAYESFLOW_TEST_SLURM") == "" {
		t.Skip("it needs the private cluster of .ci/slurm.sh, and BAYESFLOW_TEST_SLURM=1")
	}
}

// queued lists the tasks on the test cluster, which runs nothing else.
func queued(t *testing.T, states string) []string {
	output, err := exec.Command("squeue", "--noheader", "--array", "--format=%i", "--states="+states).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(string(output))
}

// runUntilATaskRuns starts a run, and calls act with the first task that is seen running.
func (w *workspace) runUntilATaskRuns(run string, act func(engine *exec.Cmd, task string)) (output string, err error) {
	command, buffer := w.command("bayesflow", "run", "w.hcl", "--out", run, "--no-report", "--no-cache", "--resume")
	if err := command.Start(); err != nil {
		w.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		if running := queued(w.T, "RUNNING"); len(running) > 0 {
			act(command, running[0])
			break
		} else if time.Now().After(deadline) {
			w.Fatal("no task ran")
		}
	}
	err = command.Wait()
	return buffer.String(), err
}

func TestSlurmGivesTheLocalDrawsDespiteLostTasksAndAnInterruption(t *testing.T) {
	needSlurm(t)
	w := newWorkspace(t)
	// The first chains run long enough to be caught.
	workflow := "sampler \"metropolis\" \"long\" {\n model = forward.aquifer\n chains = 2\n draws = 20000\n thin = 10\n}\n" + read(t, "testdata/small.hcl") +
		"compare \"c\" {\n reference = forward.aquifer\n candidates = [reduction.coarse, reduction.surrogate]\n ess = 200\n}\n"
	w.write("w.hcl", workflow)
	w.bayesflow("run", "w.hcl", "--out", "local", "--no-report")

	w.write("w.hcl", workflow+onSlurm)
	output, err := w.runUntilATaskRuns("cluster", func(engine *exec.Cmd, _ string) { _ = engine.Process.Signal(os.Interrupt) })
	if left := queued(t, "PENDING,RUNNING"); err == nil || len(left) > 0 {
		t.Fatalf("after Ctrl-C, the tasks %v remain (%v):\n%s", left, err, output)
	}
	output, err = w.runUntilATaskRuns("cluster", func(_ *exec.Cmd, task string) { _ = exec.Command("scancel", task).Run() })
	if err != nil || !strings.Contains(output, "resubmit") || !strings.Contains(output, "2 compare tasks") {
		t.Fatalf("%v:\n%s", err, output)
	}
	w.wantSameDraws("local", "cluster")
	for i, local := range w.summary("local").Comparisons["c"] {
		if there := w.summary("cluster").Comparisons["c"][i]; there.KL != local.KL || there.L2Error != local.L2Error {
			t.Errorf("the candidate is %+v on the cluster, and %+v here", there, local)
		}
	}
}

func TestSlurmEvaluatesASimulator(t *testing.T) {
	needSlurm(t)
	w := newThiemWorkspace(t)
	w.bayesflow("run", "workflow.hcl", "--out", "local", "--no-report", "--no-cache")
	w.write("workflow.hcl", read(t, w.path("workflow.hcl"))+onSlurm)
	if output := w.bayesflow("run", "workflow.hcl", "--out", "cluster", "--no-report", "--no-cache"); !strings.Contains(output, "evaluate tasks") {
		t.Errorf("no evaluation was sent to the cluster:\n%s", output)
	}
	w.wantSameDraws("local", "cluster")
}

func TestSlurmEvaluatesAnEnsemble(t *testing.T) {
	needSlurm(t)
	w := newThiemWorkspace(t)
	w.write("workflow.hcl", read(t, w.path("workflow.hcl"))+"sampler \"ensemble\" \"smoother\" {\n model = forward.thiem\n members = 80\n iterations = 2\n}\n")
	run := func(out string) string {
		return w.bayesflow("run", "workflow.hcl", "--out", out, "--only", "sampler.smoother", "--no-report", "--no-cache")
	}
	run("local")
	w.write("workflow.hcl", read(t, w.path("workflow.hcl"))+onSlurm)
	if output := run("cluster"); !strings.Contains(output, "evaluate tasks") {
		t.Errorf("no member was sent to the cluster:\n%s", output)
	}
	w.wantSameDraws("local", "cluster")
}
