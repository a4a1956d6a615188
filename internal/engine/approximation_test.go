package engine

import (
	"math"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// approximated runs some samplers on one reading of 0.8, given its formula in a.
func approximated(t *testing.T, value, noise, samplers string) map[string]*result.Sampler {
	t.Helper()
	text := wideNormal + `; forward "formula" "f" { value = ` + value + ` }; observations "o" {; file = "o.csv"; noise = ` + noise + `; }; ` + samplers
	p := newProject(t, strings.ReplaceAll(text, "; ", "\n"))
	p.write("o.csv", "value\n0.8\n")
	return p.run().Samplers
}

const (
	wideNormal = `prior "normal" "a" {; mean = 0; sd = 2; }`
	laplaceS   = `sampler "laplace" "s" { model = forward.f }`
)

func TestApproximationsOfANormalPosterior(t *testing.T) {
	t.Parallel()
	s := approximated(t, "prior.a", "0.5",
		`sampler "laplace" "s" {; model = forward.f; tolerance = 0.01; }; sampler "ensemble" "e" {; model = forward.f; members = 1000; }`)
	if v := s["s"].Verification; v.Verdict != result.Trusted || len(v.Repairs) > 0 || v.KL > 1e-6 {
		t.Errorf("the Gaussian's verdict is %+v", v)
	}
	if e := s["e"]; e.Verification.Verdict != result.Approximate || e.Chains*e.Draws != 1000 {
		t.Errorf("%d x %d members have the verdict %s", e.Chains, e.Draws, e.Verification.Verdict)
	}
	wantMoments(t, s["s"].Unknowns["a"], 0.8*4/4.25, math.Sqrt(1/4.25))
}

func TestAToleranceCarriesOnToExactDraws(t *testing.T) {
	t.Parallel()
	s := approximated(t, "exp(prior.a)", "0.5", laplaceS+`; sampler "ensemble" "e" {; model = forward.f; tolerance = 0.01; }`)
	if v := s["s"].Verification; v.Verdict != result.Untrusted {
		t.Errorf("the Gaussian's verdict is %+v", v)
	}
	if v := s["e"].Verification; v.Verdict != result.Trusted || len(v.Repairs) == 0 {
		t.Errorf("the verdict under a tolerance is %+v", v)
	}
	mean, sd := moments(-12, 3, func(a float64) float64 { return -a*a/8 - 2*math.Pow(math.Exp(a)-0.8, 2) })
	wantMoments(t, s["e"].Unknowns["a"], mean, sd)
}

// In each the Gaussian is all but exact where its draws lie.
func TestAGaussianIsNotTrustedForWhatItsDrawsMiss(t *testing.T) {
	t.Parallel()
	for lack, value := range map[string]string{"mode": "prior.a * prior.a", "tail": "0.8 + min(max(prior.a, -0.033), 0.033)"} {
		v := approximated(t, value, "0.01", laplaceS)["s"].Verification
		if v.Verdict != result.Untrusted {
			t.Errorf("without a %s the verdict is %+v", lack, v)
		}
	}
}

// The reading is uncorrelated with a, so the members stay at the prior.
func TestAnEnsembleFarOffIsShownToBe(t *testing.T) {
	t.Parallel()
	v := approximated(t, "cos(prior.a)", "0.2", `sampler "ensemble" "e" { model = forward.f }`)["e"].Verification
	if v.Verdict != result.Untrusted || v.Reliable {
		t.Errorf("the verdict is %+v", v)
	}
}
