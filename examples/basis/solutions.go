package main

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// levels is the time levels that are kept of each solution.
const levels = 8

type solutions struct {
	// Model is the projection, once it is built.
	sdk.Model
	request  sdk.ReductionRequest
	upstream sdk.Projectable
}

// newSolutions runs while planning, so the solves wait for Build.
func newSolutions(_ context.Context, request sdk.ReductionRequest) (sdk.Model, error) {
	upstream, ok := request.Upstream.Model.(sdk.Projectable)
	if !ok || !request.Upstream.Model.Info().Projectable {
		return nil, request.Config.Errorf("model", "%s does not offer its equations", request.Upstream.Address).
			Fix(`Set model to a forward "darcy" or "modflow6" block.`)
	}
	return &solutions{request: request, upstream: upstream}, nil
}

func (m *solutions) Info() sdk.ModelInfo {
	full := m.request.Upstream.Model.Info()
	info := sdk.ModelInfo{
		Summary: "the span of some solutions", Advice: "Raise draws.", Solves: m.request.Config.Int("draws"),
		Linear: full.Linear, ConditionallyLinear: full.ConditionallyLinear, Gradient: full.Gradient, FixedSites: full.FixedSites,
	}
	if m.Model != nil {
		info.Size, info.Cost = m.Model.Info().Size, m.Model.Info().Cost
	}
	return info
}

func (m *solutions) Build(ctx context.Context) error {
	points, err := m.request.Unknowns.Draw(ctx, rand.New(rand.NewPCG(m.request.Seed, 0)), m.request.Config.Int("draws"))
	if err != nil {
		return err
	}
	taken, err := m.upstream.Snapshots(ctx, sdk.SnapshotRequest{Points: points, Levels: levels})
	if err != nil {
		return err
	}
	if len(taken.Heads) == 0 {
		return errors.New("the model fails at every draw")
	}
	// The basis has one part, which covers the whole mesh.
	whole := sdk.LocalBasis{Functions: sdk.NewMatrix(len(taken.Heads[0]), len(taken.Heads))}
	for node, row := range whole.Functions.RowViews() {
		whole.Nodes = append(whole.Nodes, int32(node))
		for k, heads := range taken.Heads {
			row[k] = heads[node]
		}
	}
	m.Model, err = m.upstream.Project(ctx, sdk.ProjectRequest{Basis: []sdk.LocalBasis{whole}, Tolerance: 1e-4, Cache: m.request.Cache})
	return err
}

func (m *solutions) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	return m.Model.(sdk.Differentiable).Gradient(ctx, point, seed)
}
