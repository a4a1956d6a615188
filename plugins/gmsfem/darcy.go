package gmsfem

import (
	"context"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/solver"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// darcy is the full-order model: the problem in the fine space.
type darcy struct {
	*solver.Model
	problem *aquifer.Problem
}

func newDarcy(_ context.Context, request sdk.ModelRequest) (sdk.Model, error) {
	p, err := aquifer.New(request)
	if err != nil {
		return nil, err
	}
	return &darcy{problem: p, Model: solver.New(solver.Request{
		Problem: p, Size: solver.FineSize(p), Evaluations: request.Evaluations, Cache: request.Cache,
		Space: func() solver.Space { return solver.Fine(p) },
	})}, nil
}

func (d *darcy) Info() sdk.ModelInfo {
	info := d.Model.Info()
	info.Warnings = d.problem.Warnings
	return info
}
