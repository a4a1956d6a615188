package main

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// newThiemWorkspace holds a toy simulator of steady drawdown, coupled by PEST files.
func newThiemWorkspace(t *testing.T) *workspace {
	if _, err := exec.LookPath("awk"); err != nil {
		t.Skip("the simulator needs awk")
	}
	w := newWorkspace(t)
	if err := os.CopyFS(w.dir, os.DirFS("testdata/thiem")); err != nil {
		t.Fatal(err)
	}
	return w
}

// wantThiemPosterior checks against the midpoint rule, within Monte Carlo error and what the stated KL allows.
func wantThiemPosterior(t *testing.T, s *result.Sampler) {
	t.Helper()
	const n = 400
	for k, name := range []string{"transmissivity", "radius"} {
		var mass, first, second float64
		for i := range n * n {
			point, misfit := [2]float64{100 + 900*(float64(i%n)+0.5)/n, 200 + 1800*(float64(i/n)+0.5)/n}, 0.0
			for _, reading := range [][2]float64{{5, 1.51}, {15, 1.19}, {45, 0.81}, {135, 0.50}} {
				residual := (800/(2*math.Pi*point[0])*math.Log(point[1]/reading[0]) - reading[1]) / 0.03
				misfit += residual * residual / 2
			}
			weight := math.Exp(-misfit)
			mass, first, second = mass+weight, first+weight*point[k], second+weight*point[k]*point[k]
		}
		mean, u := first/mass, s.Unknowns[name]
		sd, slack := math.Sqrt(second/mass-mean*mean), 4.5/math.Sqrt(float64(u.ESSBulk[0]))+math.Sqrt(2*float64(s.Verification.KL))
		if !(math.Abs(float64(u.Mean[0])-mean) < slack*sd && math.Abs(float64(u.SD[0])/sd-1) < slack) {
			t.Errorf("%s is %g ± %g at a KL of %g, want %g ± %g", name, u.Mean[0], u.SD[0], s.Verification.KL, mean, sd)
		}
	}
}

func TestASimulatorCoupledByPESTFilesGivesItsKnownPosterior(t *testing.T) {
	needStudies(t)
	t.Parallel()
	w := newThiemWorkspace(t)
	w.bayesflow("run", "workflow.hcl", "--out", "run", "--no-report", "--strict")
	wantThiemPosterior(t, w.summary("run").Samplers["main"])
}

func TestAServedModelGivesTheDirectPosterior(t *testing.T) {
	needStudies(t)
	t.Parallel()
	w := newThiemWorkspace(t)
	workflow := read(t, w.path("workflow.hcl"))
	priors, _, _ := strings.Cut(workflow, `forward "command"`)
	problem := priors + "observations \"o\" {\n file = \"near.csv\"\n noise = 0.03\n}\n"
	w.write("near.csv", "x,value\n5,1.51\n15,1.19\n45,0.81\n135,0.50\n")
	w.write("server.hcl", problem+`forward "formula" "thiem" { value = 800 / (2 * pi * prior.transmissivity) * log(prior.radius / x) }`)
	server, messages := w.command("bayesflow", "serve", "server.hcl", "--listen", "127.0.0.1:0")
	server.Stdout = nil
	output, err := server.StdoutPipe()
	if err != nil || server.Start() != nil {
		t.Fatal(err)
	}
	defer server.Wait()         //nolint:errcheck // It is killed.
	defer server.Process.Kill() //nolint:errcheck // It may have ended.
	line, _ := bufio.NewReader(output).ReadString('\n')
	_, url, found := strings.Cut(strings.TrimSpace(line), " at ")
	if !found {
		t.Fatal(line, messages)
	}
	w.write("client.hcl", problem+fmt.Sprintf(`
forward "umbridge" "remote" {
  url      = %q
  name     = "forward.thiem"
  input    = [prior.transmissivity, prior.radius]
  parallel = 2
}
sampler "auto" "values" {
  model = forward.remote
  ess   = 400
}
sampler "nuts" "gradients" {
  model  = forward.remote
  chains = 2
  warmup = 100
  draws  = 200
}`, url))
	w.bayesflow("run", "client.hcl", "--out", "run", "--no-report")
	for _, s := range w.summary("run").Samplers {
		wantThiemPosterior(t, s)
	}
}
