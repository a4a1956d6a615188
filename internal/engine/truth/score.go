package truth

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Score sets the estimates beside the true values, where those are known.
func (s Source) Score(ctx context.Context, estimates result.Unknowns, unknowns sdk.Unknowns) error {
	for _, u := range unknowns {
		truth, err := s.Values(ctx, u.Name)
		if err != nil {
			return err
		}
		if truth == nil {
			continue
		}
		estimates[u.Name].Truth = result.Numbers(truth)
		Compare(estimates[u.Name], u.Prior.Axes)
	}
	return nil
}

// Compare sets the error and the coverage of an estimate that has a truth.
func Compare(r *result.Unknown, axes []sdk.Axis) {
	truth, covered := result.Floats(r.Truth), 0.0
	lower, upper := r.Interval()
	for i, v := range r.Truth {
		if lower[i] <= v && v <= upper[i] {
			covered++
		}
	}
	gap := floats.SubTo(make([]float64, len(truth)), result.Floats(r.Mean), truth)
	r.RelativeError = new(result.Number(l2Norm(gap, axes) / l2Norm(truth, axes)))
	r.Coverage = new(result.Number(covered / float64(len(truth))))
}

// l2Norm is √(vᵀMv), where M is the product of the axes' mass matrices. So it is
// the L2 norm of a field as a function, and the Euclidean norm of a list.
func l2Norm(values []float64, axes []sdk.Axis) float64 {
	weighted, stride := values, 1
	for _, axis := range axes {
		if len(axis.Points) > 1 {
			before := weighted
			weighted = make([]float64, len(values))
			for i, v := range before {
				switch k := i / stride % axis.Len(); {
				case axis.Cells:
					weighted[i] = (axis.Points[k+1] - axis.Points[k]) * v
				case k+1 < axis.Len():
					width, next := axis.Points[k+1]-axis.Points[k], before[i+stride]
					weighted[i] += width * (2*v + next) / 6
					weighted[i+stride] += width * (v + 2*next) / 6
				}
			}
		}
		stride *= axis.Len()
	}
	return math.Sqrt(floats.Dot(values, weighted))
}
