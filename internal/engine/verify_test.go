package engine

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store"
)

// A bias b moves N(1, 1/4) by b, which is 2b² nats.
func biasedBy(name, model, bias string) string {
	return fmt.Sprintf("reduction \"biased\" %q {\nmodel = %s\nby = %s\n}\n", name, model, bias)
}

func sampler(name, model string, arguments ...string) string {
	return fmt.Sprintf("sampler \"auto\" %q {\nmodel = %s\n%s\n}\n", name, model, strings.Join(arguments, "\n"))
}

func wantKL(t *testing.T, d result.Divergence, exact float64) {
	t.Helper()
	if math.Abs(float64(d.KL)-exact) > 4.5*float64(d.SE) || float64(d.SE) > exact/2 {
		t.Errorf("the divergence is %+v, want %g", d, exact)
	}
}

func TestVerdictsFollowTheClosedFormDivergence(t *testing.T) {
	t.Parallel()
	s := newProject(t, level+biasedBy("near", "forward.f", "0.05")+biasedBy("far", "reduction.near", "0.35")+biasedBy("top", "reduction.far", "0.01")+
		sampler("full", "forward.f")+sampler("near", "reduction.near")+sampler("far", "reduction.top")).run().Samplers
	wantMoments(t, s["full"].Unknowns["a"], 1, 0.5)
	if got := s["full"].Unknowns["a"].MAP[0]; math.Abs(float64(got)-1) > 1e-3 {
		t.Errorf("the MAP is %g", got)
	}
	for name, want := range map[string]result.Verdict{"full": result.Exact, "near": result.Trusted, "far": result.Untrusted} {
		if v := s[name].Verification; v.Verdict != want || !s[name].Converged || len(s[name].Warnings) > 0 {
			t.Errorf("%s is %s: %s %v", name, v.Verdict, v.Explanation, s[name].Warnings)
		}
	}
	wantKL(t, *s["near"].Verification.Divergence, 2*0.05*0.05)
	far := s["far"].Verification
	wantKL(t, *far.Divergence, 2*0.41*0.41)
	if far.AtFault != "reduction.far" || math.Abs(float64(far.ModelError)-0.41) > 1e-9 {
		t.Errorf("%s is blamed for a model error of %g", far.AtFault, far.ModelError)
	}
	wantParts(t, far.Explanation, "Remove the bias.", "tolerance")
}

func TestWithoutVerificationNothingIsTrusted(t *testing.T) {
	t.Parallel()
	p := newProject(t, level+biasedBy("r", "forward.f", "0")+sampler("s", "reduction.r", "tolerance = 0.1", "ess = 100"))
	p.Verify = false
	if v := p.run().Samplers["s"].Verification; v.Verdict != result.Unchecked || v.Divergence != nil {
		t.Errorf("the verification is %+v", v)
	}
}

func TestAModeThatTheReductionLostIsNoticedAndRestored(t *testing.T) {
	t.Parallel()
	// The full posterior has modes at ±2, and the reduction is exact around one of them.
	s := newProject(t, flatA+strings.Replace(observed, "noise = 1", "noise = 0.5", 1)+"forward \"formula\" \"f\" { value = prior.a * prior.a - 3 }\n"+
		biasedBy("r", "forward.f", "prior.a < 0 ? 50 : 0")+sampler("blind", "reduction.r")+sampler("repaired", "reduction.r", "tolerance = 0.05")).run().Samplers
	if v := s["blind"].Verification; v.Verdict != result.Untrusted || math.Abs(float64(v.KL)-math.Ln2) > 0.05 {
		t.Errorf("the verdict is %s, at %g nats instead of log 2", v.Verdict, v.KL)
	}
	wantParts(t, s["blind"].Verification.Explanation, "has a mode")
	mean, sd := moments(-3, 3, func(a float64) float64 { return -8 * (a*a - 4) * (a*a - 4) })
	wantMoments(t, s["repaired"].Unknowns["a"], mean, sd)
}

func TestAModeThatTheReductionStarvesIsNoticed(t *testing.T) {
	t.Parallel()
	// Around −2 the bias adds 13.9 to the sum of squares, which leaves a thousandth of the mass.
	p := newProject(t, flatA+observed+"forward \"formula\" \"f\" { value = prior.a * prior.a - 3 }\n"+
		biasedBy("r", "forward.f", "prior.a < 0 ? [1, -1, 1, -1][x] * 1.32 : 0")+sampler("s", "reduction.r", "draws = 1000"))
	p.Mode = store.Replace
	for seed := range uint64(5) {
		p.Seed = &seed
		if v := p.run().Samplers["s"].Verification; v.Verdict != result.Untrusted {
			t.Errorf("seed %d: %s", seed, v.Explanation)
		}
	}
}

func TestAChainThatStaysInOneModeHasNotConverged(t *testing.T) {
	t.Parallel()
	s := newProject(t, flatA+strings.Replace(observed, "noise = 1", "noise = 0.6", 1)+
		"forward \"formula\" \"f\" { value = 20 * (prior.a * prior.a - 4) }\nsampler \"metropolis\" \"s\" {\nmodel = forward.f\nchains = 1\n}").run().Samplers["s"]
	if wantParts(t, strings.Join(s.Warnings, " "), "never reached a mode with about 50%"); s.Converged {
		t.Error("the chain has converged")
	}
}

func TestAPriorThatTheDataStrainGetsAWarning(t *testing.T) {
	t.Parallel()
	for prior, want := range map[string]string{
		"uniform\" \"a\" {\nlower = -9\nupper = 0":     "upper bound of 0",
		"loguniform\" \"a\" {\nlower = 2\nupper = 200": "lower bound of 2",
		"normal\" \"a\" {\nmean = -6\nsd = 1":          "standard deviations out",
	} {
		s := newProject(t, "prior \""+prior+"\n}\n"+strings.TrimPrefix(level, flatA)+sampler("s", "forward.f")).run().Samplers["s"]
		wantParts(t, strings.Join(s.Warnings, " "), want)
	}
}

func TestAToleranceIsMetOrSaidToBeMissed(t *testing.T) {
	t.Parallel()
	s := newProject(t, flatA+observed+`
forward "formula" "f" { value = atan(prior.a) + prior.a * abs(prior.a) / 9 }
reduction "lsscm" "line" {
  model = forward.f
  order = 1
}
`+biasedBy("stubborn", "forward.f", "0.5")+sampler("refined", "reduction.line", "tolerance = 0.01")+
		sampler("replaced", "reduction.stubborn", "tolerance = 0.01")+sampler("missed", "reduction.stubborn", "tolerance = 0.01", `repair = "reduced"`)).run().Samplers
	mean, sd := moments(-9, 9, func(a float64) float64 { return -2 * math.Pow(math.Atan(a)+a*math.Abs(a)/9-1, 2) })
	for name, repair := range map[string]string{"refined": "Refined reduction.line", "replaced": "forward.f takes its place"} {
		v := s[name].Verification
		if v.Verdict != result.Trusted || v.KL > 0.01 || v.FullSolves == 0 {
			t.Errorf("%s: %+v", name, v)
		}
		wantParts(t, strings.Join(v.Repairs, " "), repair, "evaluations of forward.f")
		wantMoments(t, s[name].Unknowns["a"], mean, sd)
	}
	if v := s["missed"].Verification; v.Verdict != result.Untrusted || !v.ToleranceMissed {
		t.Errorf("the missed tolerance gives %+v", v)
	}
}

func TestAMisfitBeyondTheNoiseAndShortChainsAreReported(t *testing.T) {
	t.Parallel()
	s := newProject(t, strings.Replace(level, "noise = 1", "noise = 0.01", 1)+sampler("s", "forward.f", "draws = 20")).run().Samplers["s"]
	wantParts(t, strings.Join(s.Warnings, " "), "have not converged")
	if len(s.Findings) != 1 || s.Findings[0].Kind != result.Misfit {
		t.Errorf("the findings are %v", s.Findings)
	}
	if s.Converged || s.Draws != 20 {
		t.Errorf("%d draws, converged: %v", s.Draws, s.Converged)
	}
}

func TestCompareMeasuresClosedForms(t *testing.T) {
	t.Parallel()
	p := newProject(t, level+`
reduction "biased" "r" {
  for_each = [0.05, 1]
  model    = forward.f
  by       = each.value
}
compare "c" {
  reference  = forward.f
  candidates = reduction.r
  ess        = 1000
}`)
	summary := p.run()
	for i, bias := range []float64{0.05, 1} {
		c := summary.Comparisons["c"][i]
		wantKL(t, c.Divergence, 2*bias*bias)
		if math.Abs(float64(c.L2Error)-4*bias*bias) > 1e-9 || math.Abs(float64(c.MeanShift)-2*bias) > 0.25 || c.SDShift > 0.15 || (c.Verdict == result.Trusted) != (i == 0) {
			t.Errorf("the row is %+v", c)
		}
	}
	if c := summary.Conclusions["c"]; c.Cheapest != "reduction.r[0.05]" {
		t.Errorf("the conclusion is %+v", c)
	}
}

// Past 10, k no longer trades off against b. So its long tail leaves the ridge on which the draws lie, and the reduction cuts it off.
func TestATailThatTurnsOntoAPlateauIsNotLost(t *testing.T) {
	t.Parallel()
	p := newProject(t, `
		prior "lognormal" "k" {
		  mu    = 0
		  sigma = 1.15
		}
		prior "normal" "b" {
		  mean = 5
		  sd   = 2.5
		}
		observations "o" {
		  file  = "d.csv"
		  noise = 0.1
		}
		forward "formula" "f" { value = max(prior.b, 0) + x / min(prior.k, 10) }
		reduction "toy/biased" "r" {
		  model = forward.f
		  by    = x * max(prior.k - 20, 0)
		}
		`+sampler("s", "reduction.r"))
	heads := []float64{4.1, 4.25, 4.28, 4.42}
	p.write("d.csv", fmt.Sprintf("x,value\n1,%g\n2,%g\n3,%g\n4,%g\n", heads[0], heads[1], heads[2], heads[3]))
	_, sd := moments(1, 1000, func(k float64) float64 {
		// b is integrated out.
		precision, sum, squares := 1/(2.5*2.5), 5/(2.5*2.5), 0.0
		for i, head := range heads {
			rest := head - float64(i+1)/min(k, 10)
			precision, sum, squares = precision+100, sum+100*rest, squares+100*rest*rest
		}
		return (sum*sum/precision-squares-math.Pow(math.Log(k)/1.15, 2))/2 - math.Log(k)
	})
	s := p.run().Samplers["s"]
	if got := float64(s.Unknowns["k"].SD[0]); got > sd/2 || s.Verification.Verdict != result.Untrusted {
		t.Errorf("the sd of k is %g, and truly %g: %+v", got, sd, s.Verification)
	}
	wantParts(t, s.Verification.Explanation, "tails that were too light")
}
