package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

func TestConformance(t *testing.T) {
	sdktest.Run(t, plugin(),
		sdktest.Case{Type: "transect", Body: schema().Example},
		sdktest.Case{Type: "transect", Body: "length = 1\ntransmissivity = 1 + x\nrecharge = prior.b * x\neast = exp(prior.a)"},
	)
}

// With T = eˣ, recharge 3 and the heads 1 and 2 at the ends of [0, 2], the
// solution is h = 1 + 3x·e⁻ˣ + c(1 − e⁻ˣ), where c makes h(2) = 2.
func TestErrorIsOfSecondOrder(t *testing.T) {
	c := (1 - 6*math.Exp(-2)) / (1 - math.Exp(-2))
	sites := sdk.Sites{Count: 6, X: []float64{0, 0.01, 0.4, 1, 1.7, 2}}
	for _, cells := range []int{20, 80, 320} {
		body := fmt.Sprintf("length = 2\ncells = %d\ntransmissivity = exp(x)\nrecharge = 3\nwest = 1\neast = 2", cells)
		model, err := newTransect(t.Context(), sdk.ModelRequest{Config: sdktest.Config(t, schema(), body, nil), Sites: sites})
		if err != nil {
			t.Fatal(err)
		}
		predictions, err := model.Evaluate(t.Context(), [][]float64{nil})
		if err != nil {
			t.Fatal(err)
		}
		for i, x := range sites.X {
			want := 1 + 3*x*math.Exp(-x) + c*(1-math.Exp(-x))
			if got := predictions[0].Values[i]; !(math.Abs(got-want) <= 4/float64(cells*cells)) {
				t.Errorf("%d cells: h(%g) = %.8g, want %.8g", cells, x, got, want)
			}
		}
	}
}
