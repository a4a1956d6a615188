package sdk_test

import (
	"context"
	"fmt"
	"log"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// doubling predicts twice its one coefficient, at one site.
type doubling struct{}

func (doubling) Info() sdk.ModelInfo { return sdk.ModelInfo{} }

func (doubling) Evaluate(_ context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	for i, point := range points {
		predictions[i].Values = []float64{2 * point[0]}
	}
	return predictions, nil
}

// plainWalk is a sampler and its kernel: Metropolis with a fixed step.
type plainWalk struct{ target *sdk.Target }

func (plainWalk) Info() sdk.SamplerInfo { return sdk.SamplerInfo{} }

func (plainWalk) Kernel(target *sdk.Target) sdk.Kernel { return plainWalk{target} }

func (w plainWalk) Step(ctx context.Context, state *sdk.State) error {
	proposal := []float64{state.Point[0] + state.Rand.NormFloat64()}
	logDensity, err := w.target.LogDensity(ctx, proposal)
	if err == nil && -state.Rand.ExpFloat64() < logDensity-state.LogDensity {
		state.Point, state.LogDensity = proposal, logDensity
	}
	return err
}

// A chain runs without the engine. A standard normal prior and the observation
// 2u = 3 ± 1 give a posterior mean of 6/5.
func ExampleAdvance() {
	prior := sdk.Prior{Family: sdk.Normal, Size: 1, Location: []float64{0}, Scale: []float64{1}}
	target, err := sdk.NewTarget(sdk.Posterior{
		Unknowns: sdk.Unknowns{}.Add("u", prior), Model: doubling{},
		Likelihood: sdk.Likelihood{Observed: []float64{3}, Noise: []float64{1}},
	})
	if err != nil {
		log.Fatal(err)
	}
	request := sdk.AdvanceRequest{Start: []float64{0}, Seed: 1, Warmup: 100, Until: 20_100}
	segment, err := sdk.Advance(context.Background(), plainWalk{}, target, request)
	if err != nil {
		log.Fatal(err)
	}
	sum := 0.0
	for _, row := range segment.Draws.RowViews() {
		sum += row[0]
	}
	fmt.Printf("%d draws with a mean of %.1f\n", segment.Draws.Rows, sum/float64(segment.Draws.Rows))
	// Output: 20000 draws with a mean of 1.2
}

// A model binds each formula once, and evaluates it at every point.
func ExampleFormula_Bind() {
	unknowns := sdk.Unknowns{}.Add("slope", sdk.Prior{Family: sdk.Uniform, Size: 1, Lower: []float64{0}, Upper: []float64{5}})
	// This is what Config.Formula returns for prior.slope * x.
	formula := sdk.Formula{Op: "mul", Args: []sdk.Formula{{Op: sdk.OpUnknown, Name: "slope"}, {Op: sdk.OpX}}}
	program, err := formula.Bind(unknowns, sdk.Places{Count: 3, X: []float64{1, 2, 4}})
	if err != nil {
		log.Fatal(err)
	}
	point, values, gradient := []float64{1.5}, make([]float64, 3), make([]float64, 1)
	program.Eval(point, 0, values)
	program.AddGradient(point, 0, []float64{1, 1, 1}, gradient)
	fmt.Println(values, gradient)
	// Output: [1.5 3 6] [7]
}
