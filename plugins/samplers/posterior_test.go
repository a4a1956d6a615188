package samplers

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal/known"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// trial is a setup, the iterations of each of four chains, and the ESS that they must reach.
type trial struct {
	setup
	draws  int
	ess    float64
	method string
}

const paperUpdates = `
	update "componentwise" { unknown = prior.field }
	update "metropolis" { unknown = prior.x }
	update "conjugate" { unknown = hyperprior.gamma }`

// ramp is the density (1 + x)/2 on [−1, 1].
type ramp struct{}

func (ramp) LogDensities(_ context.Context, points [][]float64) (values []float64, _ error) {
	for _, x := range points {
		values = append(values, math.Log((1+x[0])/2))
	}
	return values, nil
}

func (ramp) Draw(_ context.Context, seed uint64, n int) (draws [][]float64, _ error) {
	for stream := rand.New(rand.NewPCG(seed, 0)); len(draws) < n; {
		draws = append(draws, []float64{2*math.Sqrt(stream.Float64()) - 1})
	}
	return draws, nil
}

func trials() map[string]trial {
	var (
		banana, twoModes = known.Banana(), known.TwoModes()
		linear           = known.Regression{Size: 5, Sites: 12}.Problem()
		noisy            = known.Regression{Size: 5, Sites: 30, Precision: true, Noise: true}.Problem()
		located          = known.Regression{Size: 11, Sites: 30, Precision: true, Location: true, Improper: true}.Problem()
		proper           = known.Regression{Size: 5, Sites: 30, Precision: true, Location: true}.Problem()
		wide             = known.Regression{Size: 24, Sites: 30, Precision: true}.Problem()
		cheap, smooth    = sdk.ModelInfo{Cost: 1e3}, sdk.ModelInfo{Gradient: true}
	)
	partial, ramped := distorted(banana, 0, 0), known.Regression{Size: 3, Sites: 5, Location: true}.Problem()
	partial.ClosedForm.Patches[0].Inputs = slices.Clone(banana.ClosedForm.Patches[0].Inputs)
	partial.ClosedForm.Patches[0].Inputs[1].Upper = 0.4
	x := &ramped.Unknowns.Find("x").Prior
	x.Family, x.Location, x.Density, ramped.Outer[0].From, ramped.Outer[0].To = sdk.Custom, []float64{0}, ramp{}, -6, 8
	const delayed = "delayed_acceptance"
	return map[string]trial{
		"metropolis/adaptive":     {setup{kind: "metropolis", problem: banana}, 15000, 800, "adaptive"},
		"metropolis/hierarchical": {setup{kind: "metropolis", problem: noisy}, 10000, 600, ""},
		"metropolis/uniform":      {setup{kind: "metropolis", body: "proposal = \"uniform\"\nstep = 0.4", problem: banana}, 15000, 800, "uniform"},
		"metropolis/normal":       {setup{kind: "metropolis", body: "proposal = \"normal\"\nstep = [0.3, 0.2]", problem: banana}, 15000, 800, "normal"},

		"gibbs/paper":  {setup{kind: "gibbs", body: paperUpdates, problem: located}, 4000, 800, "field componentwise, x metropolis, gamma conjugate"},
		"gibbs/chosen": {setup{kind: "gibbs", problem: noisy, access: known.Called}, 4000, 1500, "gamma conjugate, field block, sigma metropolis"},
		"gibbs/two noises": {setup{kind: "gibbs", problem: noisy, body: `
			update "metropolis" { unknown = hyperprior.gamma }
			update "componentwise" { unknown = prior.field }
			update "metropolis" {
				unknown  = prior.sigma
				proposal = "uniform"
				step     = 0.8
			}`}, 4000, 1000, ""},
		"gibbs/walking field": {setup{kind: "gibbs", problem: proper, body: `
			update "metropolis" { unknown = prior.field }
			update "metropolis" { unknown = prior.x }
			update "conjugate" { unknown = hyperprior.gamma }`}, 8000, 600, ""},

		"auto/linear":       {setup{kind: "auto", problem: linear}, 2000, 7000, "exact"},
		"auto/hierarchical": {setup{kind: "auto", problem: noisy}, 3000, 6000, "field integrated out"},
		"auto/called":       {setup{kind: "auto", problem: located, access: known.Called}, 2000, 3000, "mixture"},
		"auto/banana":       {setup{kind: "auto", problem: banana}, 10000, 10000, "mixture"},
		"auto/two modes":    {setup{kind: "auto", problem: twoModes}, 10000, 15000, "mixture"},
		"auto/custom prior": {setup{kind: "auto", problem: ramped}, 3000, 3000, ""},
		"auto/opaque":       {setup{kind: "auto", problem: noisy, access: known.Opaque, info: cheap}, 3000, 2000, "mixture"},
		"auto/gradient":     {setup{kind: "auto", problem: wide, access: known.Opaque, info: smooth}, 400, 300, "NUTS"},
		"auto/no gradient":  {setup{kind: "auto", problem: wide, access: known.Opaque}, 3000, 250, "pCN"},
		"auto/screened":     {setup{kind: "auto", problem: wide, access: known.Opaque, screen: distorted(wide, 0.02, 1)}, 800, 150, "delayed"},

		"nuts/banana":   {setup{kind: "nuts", body: "target_accept = 0.95", problem: banana}, 2500, 400, "dense"},
		"nuts/dense":    {setup{kind: "nuts", problem: located}, 1500, 1500, "dense"},
		"nuts/diagonal": {setup{kind: "nuts", body: `metric = "diagonal"`, problem: noisy}, 2000, 3000, "diagonal"},

		"pcn/prior":              {setup{kind: "pcn", body: `reference = "prior"`, problem: linear}, 8000, 800, "prior"},
		"pcn/fixed":              {setup{kind: "pcn", body: "reference = \"prior\"\nbeta = 0.5", problem: linear}, 8000, 800, "prior"},
		"pcn/hierarchical prior": {setup{kind: "pcn", body: `reference = "prior"`, problem: noisy}, 10000, 500, "prior"},
		"pcn/laplace":            {setup{kind: "pcn", problem: noisy}, 4000, 3000, "Laplace"},
		"pcn/improper":           {setup{kind: "pcn", problem: located}, 4000, 1000, "Laplace"},

		"smc/two modes":    {setup{kind: "smc", problem: twoModes}, 1500, 3000, ""},
		"smc/banana":       {setup{kind: "smc", problem: banana}, 1500, 3000, ""},
		"smc/hierarchical": {setup{kind: "smc", problem: proper}, 1000, 2000, "field integrated out"},
		"smc/custom prior": {setup{kind: "smc", problem: ramped}, 500, 1000, ""},
		"smc/opaque":       {setup{kind: "smc", problem: linear, access: known.Opaque}, 750, 1500, ""},
		"smc/linear":       {setup{kind: "smc", problem: linear}, 1000, 3000, "exact"},

		"delayed/poor screen":    {setup{kind: delayed, body: "error_model = false\nsubchain = 4", problem: banana, screen: distorted(banana, 0.3, 1)}, 10000, 400, ""},
		"delayed/corrected":      {setup{kind: delayed, problem: banana, access: known.Called, screen: distorted(banana, 0.3, 6)}, 3000, 600, "error model"},
		"delayed/called screen":  {setup{kind: delayed, problem: noisy, screen: distorted(noisy, 0.05, 2), screenAccess: known.Opaque}, 2000, 400, "subchains of 4"},
		"delayed/failing screen": {setup{kind: delayed, problem: banana, screen: partial}, 5000, 200, ""},
		"delayed/two modes":      {setup{kind: delayed, problem: twoModes, screen: distorted(twoModes, 0.05, 0.5)}, 3000, 600, ""},
		"delayed/field":          {setup{kind: delayed, problem: located, access: known.Called, screen: distorted(located, 0.2, 2)}, 1000, 1200, "field integrated out"},
		"delayed/levels":         {setup{kind: delayed, body: "error_model = false\nsubchain = 3", problem: banana, screen: distorted(banana, 0.1, 0.5), coarser: distorted(banana, 0.3, 1)}, 5000, 300, "over 3 levels"},
		"delayed/hamiltonian":    {setup{kind: delayed, body: `steps = "hamiltonian"`, problem: noisy, screen: distorted(noisy, 0.05, 2), screenInfo: smooth}, 1000, 400, "Hamiltonian"},
		"delayed/both":           {setup{kind: delayed, body: `steps = "hamiltonian"`, problem: twoModes, screen: distorted(twoModes, 0.02, 0.5), coarser: distorted(twoModes, 0.05, 1), screenInfo: smooth}, 1500, 300, "over 3 levels"},
		"auto/projected": {setup{
			kind: "auto", problem: wide, access: known.Opaque, screen: distorted(wide, 0.02, 1),
			screenAccess: known.Opaque, screenInfo: sdk.ModelInfo{Gradient: true, Projectable: true, Cost: 1e5},
		}, 200, 80, "Hamiltonian"},
		"delayed/linear": {setup{kind: delayed, problem: linear, screen: distorted(linear, 0.2, 2)}, 1000, 3000, "exact"},
	}
}

func TestKnownPosteriors(t *testing.T) {
	for name, c := range trials() {
		t.Run(name, func(t *testing.T) {
			b, truth := c.build(t), c.problem.Truth(t)
			chains := b.chains(t, c.draws, 0)
			wantMethod(t, b, c.method)
			b.compare(t, chains, truth, c.ess)
			for _, chain := range chains {
				if last := chain.Data[len(chain.Data)-1]; c.kind == "smc" && !(math.Abs(last-truth.LogEvidence) < 0.15) {
					t.Errorf("the log evidence is %g, want %g", last, truth.LogEvidence)
				}
			}
		})
	}
}

// The model counts as costly, so the search and the fit have their smallest budgets.
func TestAutoMissesNoBranch(t *testing.T) {
	for seed := range uint64(18) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := known.Ridges(seed)
			b := setup{kind: "auto", problem: p, access: known.Called}.build(t)
			b.compare(t, b.chains(t, 2000, seed), p.Truth(t), 50)
		})
	}
}

// Each unknown shows only through its square, so there are 16 modes.
func TestAutoWeighsManyModes(t *testing.T) {
	const n = 4
	p, truth := known.Problem{}, known.Truth{}
	patch := sdk.Patch{Coefficients: sdk.NewMatrix(n, n), Degrees: make([]int, n*n)}
	one := known.TwoModes()
	one.Likelihood.Noise[1] = 1e6
	for i, half := 0, one.Truth(t); i < n; i++ {
		patch.Inputs = append(patch.Inputs, sdk.PatchInput{Index: i, Scale: 1, Lower: -1, Upper: 1})
		patch.Coefficients.Row(i)[i], patch.Degrees[i*n+i] = 1, 2
		truth.Mean, truth.SD = append(truth.Mean, 0), append(truth.SD, half.SD[0])
	}
	p.Unknowns, p.ClosedForm.Patches = sdk.Unknowns{}.Add("x", known.Uniform(n)), []sdk.Patch{patch}
	p.Likelihood = sdk.Likelihood{Observed: make([]float64, n), Noise: slices.Repeat(one.Likelihood.Noise[:1], n)}
	b := setup{kind: "auto", problem: p}.build(t)
	wantMethod(t, b, "independence")
	b.compare(t, b.chains(t, 250, 0), truth, 300)
}

func TestSegmentsGiveTheSameDraws(t *testing.T) {
	for name, c := range trials() {
		t.Run(name, func(t *testing.T) {
			if c.kind == "smc" {
				c.body = "particles = 100"
			}
			b := c.build(t)
			request := sdk.AdvanceRequest{Start: b.starts[1], Seed: 9, Warmup: 100, Thin: 3, Until: 220}
			whole := b.advance(t, request).Draws.Data
			var pieces []float64
			for _, request.Until = range []int{1, 4, 10, 15, 42, 43, 85, 100, 101, 150, 152, 220} {
				segment := b.advance(t, request)
				pieces, request.State = append(pieces, segment.Draws.Data...), segment.State
			}
			if len(whole) == 0 || !slices.Equal(whole, pieces) {
				t.Error("the draws differ")
			}
		})
	}
}
