package samplers

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/zclconf/go-cty/cty"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/diagnostics"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal/known"
	"github.com/bayesflow-go/bayesflow/internal/infer/search"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

// setup is a sampler block on a problem.
type setup struct {
	kind, body string
	problem    known.Problem
	access     known.Access
	info       sdk.ModelInfo
	// screen is the problem of the cheap model, if there is one.
	screen *known.Problem
	// coarser is that of a second screen.
	coarser      *known.Problem
	screenAccess known.Access
	screenInfo   sdk.ModelInfo
}

// built is a sampler that is ready to run.
type built struct {
	sdk.Sampler
	target *sdk.Target
	starts [][]float64
}

func samplerType(kind string) sdk.SamplerType {
	types := Plugin().Samplers
	return types[slices.IndexFunc(types, func(s sdk.SamplerType) bool { return s.Schema.Name == kind })]
}

// config decodes the body. A reference to a model is put in by hand.
func (s setup) config(t testing.TB) sdk.Config {
	schema := samplerType(s.kind).Schema
	if s.kind != "delayed_acceptance" {
		return sdktest.Config(t, schema, s.body, s.problem.Unknowns)
	}
	schema.Arguments = schema.Arguments[1:]
	values := sdktest.Config(t, schema, s.body, s.problem.Unknowns).Value.AsValueMap()
	values["screen"] = cty.ObjectVal(map[string]cty.Value{"model": cty.StringVal("reduction.cheap")})
	if s.coarser != nil {
		values["coarser"] = cty.ListVal([]cty.Value{cty.ObjectVal(map[string]cty.Value{"model": cty.StringVal("reduction.cheaper")})})
	}
	return sdk.Config{Value: cty.ObjectVal(values)}
}

func (s setup) build(t testing.TB) built {
	t.Helper()
	if s.kind == "nuts" {
		s.info.Gradient = true
	}
	target := s.problem.Target(t, s.access, s.info)
	found, err := search.Run(t.Context(), target, search.Options{Chains: 4, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	request := sdk.SamplerRequest{Config: s.config(t), Target: target, Modes: found.Modes}
	if s.screen != nil {
		request.Approximation = s.screen.Target(t, s.screenAccess, s.screenInfo)
		request.Others = map[string]*sdk.Target{"reduction.cheap": request.Approximation}
	}
	if s.coarser != nil {
		request.Others["reduction.cheaper"] = s.coarser.Target(t, s.screenAccess, s.screenInfo)
	}
	made, err := samplerType(s.kind).New(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	return built{made, target, found.Starts}
}

func (b built) advance(t testing.TB, request sdk.AdvanceRequest) sdk.Segment {
	t.Helper()
	segment, err := sdk.Advance(t.Context(), b.Sampler, b.target, request)
	if err != nil {
		t.Fatal(err)
	}
	return segment
}

// chains runs one from each start.
func (b built) chains(t testing.TB, draws int, seed uint64) []sdk.Matrix {
	t.Helper()
	var chains []sdk.Matrix
	for c, start := range b.starts {
		warmup := b.Info().Warmup
		chains = append(chains, b.advance(t, sdk.AdvanceRequest{Start: start, Seed: 4*seed + uint64(c), Warmup: warmup, Until: warmup + draws}).Draws)
	}
	return chains
}

// series returns f of one column, for each chain.
func series(chains []sdk.Matrix, column int, f func(float64) float64) [][]float64 {
	values := make([][]float64, len(chains))
	for c, chain := range chains {
		for i := range chain.Rows {
			values[c] = append(values[c], f(chain.Row(i)[column]))
		}
	}
	return values
}

func square(v float64) float64 { return v * v }

func same(v float64) float64 { return v }

func (b built) stat(chains []sdk.Matrix, name string) diagnostics.Summary {
	return new(diagnostics.Analyzer).Summarize(series(chains, b.target.Dim()+1+slices.Index(b.Info().Stats, name), same))
}

// compare checks the first two moments within 4.5 standard errors, the stored
// log densities, and that every coefficient has at least the given ESS.
func (b built) compare(t *testing.T, chains []sdk.Matrix, truth known.Truth, ess float64) {
	t.Helper()
	var analyzer diagnostics.Analyzer
	least, dim := math.Inf(1), b.target.Dim()
	for i, mean := range truth.Mean {
		first := analyzer.Summarize(series(chains, i, func(v float64) float64 { return (v - mean) / truth.SD[i] }))
		second := analyzer.Summarize(series(chains, i, func(v float64) float64 { return square((v - mean) / truth.SD[i]) }))
		if !(math.Abs(first.Mean) < 4.5*first.MCSE && math.Abs(second.Mean-1) < 4.5*second.MCSE) {
			t.Errorf("coefficient %d has the standardised moments %.3f ± %.3f and %.3f ± %.3f", i, first.Mean, first.MCSE, second.Mean, second.MCSE)
		}
		least = min(least, first.ESSBulk)
	}
	if t.Logf("%s: least ESS %.0f", b.Info().Method, least); !(least >= ess) {
		t.Errorf("the least ESS is %.0f, want %.0f", least, ess)
	}
	for i := 0; i < chains[0].Rows; i += 97 {
		row := chains[0].Row(i)
		if want, _ := b.target.LogDensity(t.Context(), row[:dim]); !(math.Abs(row[dim]-want) < 1e-7) {
			t.Fatalf("draw %d has the log density %g, want %g", i, row[dim], want)
		}
	}
}

func wantMethod(t *testing.T, b built, part string) {
	t.Helper()
	if method := b.Info().Method; !strings.Contains(method, part) {
		t.Errorf("the method is %q, want %q", method, part)
	}
}

// distorted returns a problem whose model is off by a share of its size, and by a multiple of the noise.
func distorted(p known.Problem, share, shift float64) *known.Problem {
	form := &p.ClosedForm
	form.Patches = slices.Clone(form.Patches)
	for _, m := range []*sdk.Matrix{&form.Sensitivity, &form.Patches[0].Coefficients} {
		m.Data = slices.Clone(m.Data)
		for i := range m.Data {
			m.Data[i] *= 1 + share*math.Cos(float64(i))
		}
	}
	patch := &form.Patches[0]
	if len(patch.Inputs) == 0 {
		floats.AddScaled(patch.Coefficients.Data, shift, p.Likelihood.Noise)
		return &p
	}
	patch.Degrees = slices.Concat(patch.Degrees, make([]int, len(patch.Inputs)))
	patch.Coefficients.Data = append(patch.Coefficients.Data, floats.ScaleTo(make([]float64, patch.Coefficients.Cols), shift, p.Likelihood.Noise)...)
	patch.Coefficients.Rows++
	return &p
}
