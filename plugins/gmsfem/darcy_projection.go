package gmsfem

import (
	"context"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/solver"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The nodes of a darcy model, as an [sdk.Projectable], are all those of its grid.

func (d *darcy) Operators(_ context.Context, point []float64) (sdk.Operators, error) {
	return d.problem.Matrices(point), nil
}

func (d *darcy) Snapshots(ctx context.Context, request sdk.SnapshotRequest) (sdk.Snapshots, error) {
	return solver.TakeSnapshots(ctx, d.problem, request)
}

// Project leaves unknown properties to package galerkin. With known ones darcy's own solver
// does better, since it tabulates its response, and only it can move a well.
func (d *darcy) Project(ctx context.Context, request sdk.ProjectRequest) (sdk.Model, error) {
	if !d.problem.FixedCoefficients() && d.problem.IsNetwork() {
		return d.network.Project(ctx, request)
	}
	space, size, err := solver.Span(d.problem, request.Basis)
	if err != nil {
		return nil, err
	}
	return d.solveIn(ctx, size, func() solver.Space { return space }, request.Cache)
}

func (d *darcy) solveIn(ctx context.Context, size solver.Size, space func() solver.Space, cache sdk.Cache) (sdk.Model, error) {
	model := solver.New(solver.Request{Problem: d.problem, Size: size, Evaluations: d.request.Evaluations, Cache: cache, Space: space})
	return model, model.Build(ctx)
}

// onBoxes projects a darcy model as the paper does: on patches that are boxes of
// coarse cells, with the fine matrices assembled at each point.
type onBoxes struct {
	*darcy
	// layout has no patches.
	layout solver.Basis
}

func (o onBoxes) Project(ctx context.Context, request sdk.ProjectRequest) (sdk.Model, error) {
	b, across := o.layout, len(o.problem.Grid.X)
	for _, part := range request.Basis {
		first, last := int(part.Nodes[0]), int(part.Nodes[len(part.Nodes)-1])
		b.Patches = append(b.Patches, solver.Patch{Box: fem.Box{I0: first % across, I1: last % across, J0: first / across, J1: last / across}, Functions: part.Functions})
	}
	return o.solveIn(ctx, b.Size(o.problem), func() solver.Space { return b.Space(o.problem.Grid) }, request.Cache)
}

// plan returns the Info of a projection of at most some size.
func (o onBoxes) plan(size solver.Size) sdk.ModelInfo {
	return solver.New(solver.Request{Problem: o.problem, Size: size, Evaluations: o.request.Evaluations}).Info()
}
