package gmsfem

import (
	"context"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/solver"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// darcy is the full-order model: the problem in the fine space.
type darcy struct {
	*solver.Model
	request sdk.ModelRequest
	problem *aquifer.Problem
	// network makes the projections of a problem that is one.
	network sdk.Projectable
}

func newDarcy(_ context.Context, request sdk.ModelRequest) (sdk.Model, error) {
	p, err := aquifer.New(request)
	if err != nil {
		return nil, err
	}
	return &darcy{request: request, problem: p, network: galerkin.New(request, p.Network), Model: fineModel(p, request.Evaluations, request.Cache)}, nil
}

func fineModel(p *aquifer.Problem, evaluations int, cache sdk.Cache) *solver.Model {
	return solver.New(solver.Request{
		Problem: p, Size: solver.FineSize(p), Evaluations: evaluations, Cache: cache,
		Space: func() solver.Space { return solver.Fine(p) },
	})
}

func (d *darcy) Info() sdk.ModelInfo {
	info := d.Model.Info()
	info.Warnings, info.Projectable = d.problem.Warnings, true
	return info
}
