package samplers

import (
	"math"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/infer/diagnostics"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal/known"
	"github.com/bayesflow-go/bayesflow/internal/infer/search"
	"github.com/bayesflow-go/bayesflow/sdk"
)

var bentReadings = []float64{1.5, -0.8, 0.3, -1.1, 3, 0}

func buildAuto(t *testing.T, p known.Projections, resumedFrom int) built {
	t.Helper()
	target := p.Target(t)
	found, err := search.Run(t.Context(), target, search.Options{Chains: 4, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	made, err := newAuto(t.Context(), sdk.SamplerRequest{Target: target, Modes: found.Modes, Seed: 1, ResumedFrom: resumedFrom})
	if err != nil {
		t.Fatal(err)
	}
	return built{made, target, found.Starts}
}

// compareProjections checks the first two moments of each statistic within 4.5 standard errors, and returns their least ESS.
func compareProjections(t *testing.T, p known.Projections, chains []sdk.Matrix) float64 {
	t.Helper()
	truth, of, dim := p.Truth(), p.Statistics(), len(p.Cosine(0))
	statistics := make([]sdk.Matrix, len(chains))
	for c, chain := range chains {
		statistics[c] = sdk.Matrix{Rows: chain.Rows, Cols: len(truth.Mean)}
		for _, row := range chain.RowViews() {
			statistics[c].Data = append(statistics[c].Data, of(row[:dim])...)
		}
	}
	var analyzer diagnostics.Analyzer
	least := math.Inf(1)
	for i, mean := range truth.Mean {
		first := analyzer.Summarize(series(statistics, i, func(v float64) float64 { return (v - mean) / truth.SD[i] }))
		second := analyzer.Summarize(series(statistics, i, func(v float64) float64 { return square((v - mean) / truth.SD[i]) }))
		if !(math.Abs(first.Mean) < 4.5*first.MCSE && math.Abs(second.Mean-1) < 4.5*second.MCSE) {
			t.Errorf("statistic %d has the standardised moments %.3f ± %.3f and %.3f ± %.3f", i, first.Mean, first.MCSE, second.Mean, second.MCSE)
		}
		least = min(least, first.ESSBulk)
	}
	return least
}

func TestSubspaceDrawsAreExact(t *testing.T) {
	for name, p := range map[string]known.Projections{
		"in the whole space":        {Size: maxTemperedDim + 1, Observed: bentReadings, Noise: 0.3, Bend: 0.8},
		"with an unknown precision": {Size: 260, Observed: bentReadings, Noise: 0.7, Bend: 0.3, UnknownPrecision: true},
		"with an unknown noise":     {Size: 260, Observed: []float64{4, -3, 5, -4, 3, 6}, Noise: 2, Bend: 0.3, UnknownNoise: true},
	} {
		t.Run(name, func(t *testing.T) {
			b := buildAuto(t, p, 0)
			wantMethod(t, b, "Hamiltonian steps")
			chains := b.chains(t, 400, 1)
			if ess := compareProjections(t, p, chains); ess < 150 {
				t.Errorf("the least ESS is %.0f", ess)
			}
			row := chains[0].Row(399)
			if want, _ := b.target.LogDensity(t.Context(), row[:b.target.Dim()]); math.Abs(row[b.target.Dim()]-want) > 1e-7 {
				t.Errorf("the stored log density is %g, want %g", row[b.target.Dim()], want)
			}
		})
	}
}

func TestSubspaceStepsDoNotShortenWithTheDimension(t *testing.T) {
	steps := func(size int) float64 {
		b := buildAuto(t, known.Projections{Size: size, Observed: bentReadings, Noise: 0.3, Bend: 0.5}, 0)
		return b.stat(b.chains(t, 30, 1), "n_steps").Mean
	}
	// Those of a leapfrog grow with the dimension's fourth root, which here is a factor of 2.
	if few, many := steps(260), steps(16*260); many > 1.4*few {
		t.Errorf("a trajectory takes %.1f steps, and %.1f in 16 times the dimensions", few, many)
	}
}

func TestASubspaceChainCanBeCutAnywhere(t *testing.T) {
	b := buildAuto(t, known.Projections{Size: 300, Observed: bentReadings, Noise: 0.3, Bend: 0.5}, 0)
	request := sdk.AdvanceRequest{Start: b.starts[0], Seed: 1, Warmup: 5, Until: 10}
	whole := b.advance(t, request).Draws.Data
	var cut []float64
	for _, request.Until = range []int{1, 5, 7, 10} {
		segment := b.advance(t, request)
		request.State, cut = segment.State, append(cut, segment.Draws.Data...)
	}
	if !slices.Equal(whole, cut) {
		t.Error("the draws differ")
	}
}

func TestChainsOfFormat2KeepToNUTS(t *testing.T) {
	wantMethod(t, buildAuto(t, known.Projections{Size: maxTemperedDim + 1, Observed: bentReadings, Noise: 0.3, Bend: 0.5}, 2), "NUTS")
}
