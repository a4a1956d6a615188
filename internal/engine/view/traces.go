// Package view gathers the data behind a report's plots.
package view

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The amounts of data that go to the report.
const (
	maxTraces, traceLength = 12, 2000
	priorDraws             = 4000
)

// Traces returns the draws of a few chosen values, with their priors. The mean
// is that of the points, and the seed the run's.
func Traces(ctx context.Context, set draws.Set, mean []float64, seed uint64) ([]result.Trace, error) {
	values := Choose(set.Unknowns, maxTraces)
	traces, err := tracesOf(set, values)
	if err != nil {
		return nil, err
	}
	prior, err := newPriorSample(ctx, set.Unknowns, mean, digest.Seed(seed, "report"))
	for k := 0; k < len(values) && err == nil; k++ {
		traces[k].Log, traces[k].LogPrior, traces[k].Prior = values[k].logarithmic(), values[k].logPrior(ctx), prior.of(values[k])
	}
	return traces, err
}

// Outputs returns the draws of a few values of the outputs, which are the set's unknowns from first on.
func Outputs(set draws.Set, first int) ([]result.Trace, error) {
	var traces []result.Trace
	values := Choose(set.Unknowns[first:], maxTraces)
	// Those that need a summarised field have fewer draws than the others.
	for alike := range slices.Chunk(values, chunkOf(set, values)) {
		found, err := tracesOf(set, alike)
		if err != nil {
			return nil, err
		}
		traces = append(traces, found...)
	}
	for k := range traces {
		traces[k].Log = true
	}
	return traces, nil
}

// chunkOf returns how many of some values can be read together.
func chunkOf(set draws.Set, values []Value) int {
	if set.Brief != nil {
		return 1
	}
	return max(len(values), 1)
}

// tracesOf reads some values from all the draws, if the first is kept at all of them, and otherwise from the whole ones.
func tracesOf(set draws.Set, values []Value) ([]result.Trace, error) {
	read, drawn := slices.Clone(values), set.Drawn()
	if b := set.Brief; b != nil && b.Unknowns.Find(values[0].unknown.Name) != nil {
		for k, v := range values {
			if read[k] = v.in(b.Unknowns); b.Watched(v.unknown.Name) != nil {
				read[k].index = slices.Index(b.Watched(v.unknown.Name), v.index)
			}
		}
		set = b.Set
	}
	points, err := set.Spread(traceLength)
	if err != nil {
		return nil, err
	}
	traces := make([]result.Trace, len(values))
	for k, v := range values {
		traces[k] = result.Trace{Unknown: v.unknown.Name, Index: v.index, Label: v.Label(), Stride: int(math.Round(float64(drawn) / float64(len(points[0]))))}
	}
	for _, chain := range points {
		for k, series := range valuesAt(read, chain) {
			traces[k].Chains = append(traces[k].Chains, series)
		}
	}
	return traces, nil
}

// DrawPrior draws with each precision fixed at its value in a point. Under a
// vague hyperprior, nearly all draws would otherwise be absurdly large.
func DrawPrior(ctx context.Context, unknowns sdk.Unknowns, point []float64, seed uint64, n int) ([][]float64, error) {
	return unknowns.Given(point).Draw(ctx, rand.New(rand.NewPCG(seed, 0)), n)
}

// logPrior returns the marginal prior of a value that is a coefficient of an independent family, or nil.
func (v Value) logPrior(ctx context.Context) func(float64) float64 {
	p := v.unknown.Prior
	if !p.Basis.Empty() || p.Family == sdk.Gaussian || p.Family == sdk.Custom || p.Family == sdk.Hierarchical {
		return nil
	}
	for _, list := range []*[]float64{&p.Lower, &p.Upper, &p.Location, &p.Scale, &p.Shape, &p.Rate} {
		if len(*list) > v.index {
			*list = (*list)[v.index : v.index+1]
		}
	}
	p.Size, p.Axes = 1, nil
	target, err := marginal.Prior(sdk.Unknowns{}.Add(v.unknown.Name, p), v.unknown.Name)
	if err != nil {
		return nil
	}
	return func(value float64) float64 {
		// Only a custom prior can fail.
		density, _ := target.Clone().LogPrior(ctx, []float64{value})
		return density
	}
}
