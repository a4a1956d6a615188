//go:build unix

package external

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/cli"
	"github.com/bayesflow-go/bayesflow/plugins/lsscm"
	"github.com/bayesflow-go/bayesflow/plugins/priors"
	"github.com/bayesflow-go/bayesflow/plugins/samplers"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// asCommand makes the test binary act as bayesflow, and so as its plugins.
const asCommand = "BAYESFLOW_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		os.Exit(cli.Main([]sdk.Plugin{Plugin(), lsscm.Plugin(), priors.Plugin(), samplers.Plugin()}))
	}
	m.Run()
}

// thiemMoments returns the posterior mean and sd of f in testdata/thiem, by the midpoint rule.
func thiemMoments(f func(transmissivity, radius float64) float64) (mean, sd float64) {
	const n = 400
	var mass, first, second float64
	for i := range n * n {
		transmissivity, radius := 100+900*(float64(i%n)+0.5)/n, 200+1800*(float64(i/n)+0.5)/n
		misfit := 0.0
		for _, reading := range [][2]float64{{5, 1.51}, {15, 1.19}, {45, 0.81}, {135, 0.50}} {
			residual := (800/(2*math.Pi*transmissivity)*math.Log(radius/reading[0]) - reading[1]) / 0.03
			misfit += residual * residual / 2
		}
		weight, value := math.Exp(-misfit), f(transmissivity, radius)
		mass, first, second = mass+weight, first+weight*value, second+weight*value*value
	}
	mean = first / mass
	return mean, math.Sqrt(second/mass - mean*mean)
}

func TestAPestSimulatorGivesItsKnownPosterior(t *testing.T) {
	if _, err := exec.LookPath("awk"); err != nil {
		t.Skip("the simulator needs awk")
	}
	out := filepath.Join(t.TempDir(), "out")
	run := exec.Command(os.Args[0], "run", "testdata/thiem/workflow.hcl", "--out", out, "--seed", "1", "--no-cache", "--no-report", "--strict")
	run.Env = append(os.Environ(), asCommand+"=1")
	if printed, err := run.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, printed)
	}
	var summary struct {
		Samplers map[string]struct {
			Unknowns     map[string]struct{ Mean, SD, MCSE []float64 }
			Verification struct{ Verdict string }
		}
	}
	text, err := os.ReadFile(filepath.Join(out, "summary.json"))
	if err == nil {
		err = json.Unmarshal(text, &summary)
	}
	if err != nil || summary.Samplers["main"].Verification.Verdict != "trusted" {
		t.Fatalf("%v\n%s", err, text)
	}
	for name, f := range map[string]func(float64, float64) float64{
		"transmissivity": func(transmissivity, _ float64) float64 { return transmissivity },
		"radius":         func(_, radius float64) float64 { return radius },
	} {
		mean, sd := thiemMoments(f)
		got := summary.Samplers["main"].Unknowns[name]
		if limit := 4 * got.MCSE[0]; math.Abs(got.Mean[0]-mean) > limit || math.Abs(got.SD[0]-sd) > limit {
			t.Errorf("%s: got %+v, want %v ± %v", name, got, mean, sd)
		}
	}
}
