package modflow6

import (
	"context"
	"fmt"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/flow"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// spanned is a model whose Newton steps keep to a span. Where those do not settle, as they may not around
// dry cells, the whole model is solved. To fail there would cut those points out of the posterior.
type spanned struct {
	projected, whole *solved
	info             sdk.ModelInfo
}

// within takes a span around some point, at which it finds what an evaluation costs.
func (m *solved) within(ctx context.Context, span *flow.Span, centre []float64) (sdk.Model, error) {
	// Assembling the fine equations takes about this share of a solve, and a nonlinear step this many iterations.
	const assembly, iterations = 0.15, 4
	work := span.Operations() * float64(m.problem.Steps())
	if !m.problem.Layout.Linear() {
		work *= iterations
	}
	s := &spanned{projected: &solved{study: m.study, problem: m.problem, reference: m.reference, span: span}, whole: m}
	s.info = sdk.ModelInfo{Summary: fmt.Sprintf("%d functions", span.Dim()), Size: span.Dim(), Gradient: m.info.Gradient, Cost: assembly*m.info.Cost + work}
	trial, err := s.projected.Evaluate(ctx, [][]float64{centre})
	if err == nil && trial[0].Failure != "" {
		s.info.Cost += m.info.Cost
	}
	return s, err
}

func (s *spanned) Info() sdk.ModelInfo { return s.info }

func (s *spanned) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions, err := s.projected.Evaluate(ctx, points)
	if err != nil {
		return nil, err
	}
	var failed [][]float64
	var owners []int
	for i, p := range predictions {
		if p.Failure != "" {
			failed, owners = append(failed, points[i]), append(owners, i)
		}
	}
	again, err := s.whole.Evaluate(ctx, failed)
	for k, p := range again {
		predictions[owners[k]] = p
	}
	return predictions, err
}

func (s *spanned) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	prediction, gradient, err := s.projected.Gradient(ctx, point, seed)
	if err == nil && prediction.Failure != "" {
		return s.whole.Gradient(ctx, point, seed)
	}
	return prediction, gradient, err
}
