package search_test

import (
	"math"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/infer/search"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The guide's error moves both of two equal modes, and makes one far too light for its own search to report.
func TestFollowingFindsAModeThatTheGuideHides(t *testing.T) {
	const noise = 0.003
	mirrored := func(x []float64) []float64 { return []float64{4 * (x[0] - 0.5) * (x[0] - 0.5), x[1], x[1] * x[1]} }
	model := &function{cost: 1e9, predict: func(x []float64) sdk.Prediction { return sdk.Prediction{Values: mirrored(x)} }}
	rough := &function{cost: 1, predict: func(x []float64) sdk.Prediction {
		values := mirrored(x)
		values[0], values[2] = values[0]+0.03, values[2]+0.05*(0.8-x[0])
		return sdk.Prediction{Values: values}
	}}
	observed := mirrored([]float64{0.8, 0.4})
	guide := rough.target(t, observed, noise)
	own, err := search.Run(t.Context(), guide, search.Options{Chains: 1, Seed: 1})
	if err != nil || len(own.Modes) != 1 {
		t.Fatalf("the guide has %d modes; error %v", len(own.Modes), err)
	}
	r, found, err := search.Following(t.Context(), model.target(t, observed, noise), guide, search.Options{Chains: 4, Seed: 1, Hints: modes.Points(own.Modes)})
	if err != nil || !found || len(r.Modes) != 2 || len(r.Starts) != 4 || model.count.Load() > 20 {
		t.Fatalf("found %v in %d solves: %+v; error %v", found, model.count.Load(), r.Modes, err)
	}
	for _, mode := range r.Modes {
		if math.Abs(math.Abs(mode.Point[0]-0.5)-0.3) > noise || math.Abs(mode.Weight-0.5) > 0.1 {
			t.Errorf("a mode at %v has the weight %g", mode.Point, mode.Weight)
		}
	}
}
