package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// python is Debian's interpreter, which sees its python3-scipy and python3-emcee.
const python = "/usr/bin/python3"

var prebuilt = flag.String("program", "", "a bayesflow to measure, in place of one that is built from this checkout")

// command is the bayesflow command, built from this checkout as a release is.
type command struct{ program, dir string }

func (s *sandbox) build() (command, error) {
	if *prebuilt != "" {
		return command{*prebuilt, s.dir}, nil
	}
	c := command{filepath.Join(s.dir, "bayesflow"), s.dir}
	build := exec.Command("go", "build", "-o", c.program, "./cmd/bayesflow")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return c, fmt.Errorf("building bayesflow; run this from the top of the checkout: %w\n%s", err, output)
	}
	return c, nil
}

// run runs a workflow without cache or report, and returns its summary and the time of the whole process.
func (c command) run(workflow string, flags ...string) (*result.Summary, float64, error) {
	out := filepath.Join(c.dir, "run")
	if err := os.RemoveAll(out); err != nil {
		return nil, 0, err
	}
	elapsed, err := timeProcess(exec.Command(c.program, slices.Concat([]string{"run", workflow, "--out", out, "--no-report", "--no-cache"}, flags)...))
	if err != nil {
		return nil, 0, err
	}
	summary, err := result.ReadSummary(out)
	return summary, elapsed, err
}

func timeProcess(process *exec.Cmd) (float64, error) {
	var output []byte
	var err error
	elapsed := seconds(func() { output, err = process.CombinedOutput() })
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", process, err, output)
	}
	return elapsed, err
}

// variant copies a workflow's folder into the sandbox, and returns the path of a changed copy of the workflow.
func (c command) variant(workflow string, change func(text string) string) (string, error) {
	text, err := os.ReadFile(workflow)
	if err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp(c.dir, "variant")
	if err == nil {
		err = os.CopyFS(dir, os.DirFS(filepath.Dir(workflow)))
	}
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "variant.hcl")
	return path, os.WriteFile(path, []byte(change(string(text))), 0o666)
}

// pythonEnv gives NumPy the fastest kernels of OpenBLAS, on one thread.
func (s *sandbox) pythonEnv() ([]string, error) {
	p, core, err := fastestOpenBLAS(s)
	if err != nil {
		return nil, err
	}
	p.stop()
	return append(openBLASEnv(core), "PYTHONDONTWRITEBYTECODE=1"), nil
}

// startPython starts peers/NAME.py.
func (s *sandbox) startPython(settings, name string, args ...string) (*peer, error) {
	env, err := s.pythonEnv()
	if err != nil {
		return nil, err
	}
	return s.start(settings, env, python, append([]string{filepath.Join(s.dir, "peers", name+".py")}, args...)...)
}
