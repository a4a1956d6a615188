package dataspace

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The collapsed target has an observation of 0 for each residual z, and one more for the residual √(d + C), where C
// keeps the square above zero. Their noise is tinyNoise, whose normalising constant makes up for C. So the search
// sees a least-squares problem, and the evidence is right.
const tinyNoise = 0x1p-100

// Collapsed returns the posterior of the kept coefficients, of which there must be some.
func (p *Problem) Collapsed() (*sdk.Target, error) {
	var kept sdk.Unknowns
	for _, u := range p.target.Unknowns() {
		if !slices.Contains(p.Names, u.Name) {
			kept = kept.Add(u.Name, u.Prior)
		}
	}
	count := p.target.Sites() + 1
	noise := slices.Repeat([]float64{tinyNoise}, count)
	return sdk.NewTarget(sdk.Posterior{Unknowns: kept, Likelihood: sdk.Likelihood{Observed: make([]float64, count), Noise: noise}, Model: collapsedModel{p}})
}

type collapsedModel struct{ *Problem }

// InPlace tells the cost model that an evaluation takes no call.
func (m collapsedModel) InPlace() bool { return true }

func (m collapsedModel) Info() sdk.ModelInfo {
	// In the unit of a model's cost, dense products are denseGain times as fast as other work.
	const denseGain, perKernel, perNeighbour = 10, 20, 2
	sites := float64(m.target.Sites())
	work := sites*sites*sites/3/denseGain + 10*sites*sites
	for _, f := range m.fields {
		if size := float64(f.Prior.Size); !f.rigid && f.cells != nil {
			work += perKernel * float64(len(f.cells)*len(f.cells)) / 2
		} else if !f.rigid {
			work += sites * size * (perNeighbour*float64(f.Prior.Matern.Neighbours) + sites/denseGain)
		}
	}
	if len(m.target.Posterior().ClosedForm.Rest) == 0 {
		work += cost.OfTarget(m.target).Operations()
	}
	return sdk.ModelInfo{Summary: "the readings' normal distribution, with the fields integrated out", Cost: work}
}

func (m collapsedModel) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	return predictions, linalg.ForContext(ctx, len(points), func(_, k int) error {
		return m.at(points[k], func(w *worker) (err error) {
			predictions[k], err = w.collapse(ctx)
			return err
		})
	})
}

func (w *worker) collapse(ctx context.Context) (sdk.Prediction, error) {
	s, err := w.system(ctx, false)
	if err != nil {
		return sdk.Prediction{}, err
	}
	if s.failure != "" {
		return sdk.Prediction{Failure: s.failure}, nil
	}
	z, d, failure := w.whiten(s)
	if square := d - 2*float64(len(z)+1)*math.Log(tinyNoise) - math.Log(2*math.Pi); failure == "" && square > 0 {
		z = append(z, math.Sqrt(square))
		floats.Scale(tinyNoise, z)
		return sdk.Prediction{Values: z}, nil
	}
	if failure == "" {
		failure = "the readings' variances are below 1e-60"
	}
	return sdk.Prediction{Failure: failure}, nil
}
