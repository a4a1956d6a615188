package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// projectionTolerance is the relative gap allowed where a projection should be exact.
	projectionTolerance = 1e-5
	// allLevels asks for more time levels than an example has.
	allLevels = 1000
)

// checkProjection rests on this: a Galerkin projection is exact if its basis holds the solution.
func (m *subject) checkProjection(ctx context.Context) (string, error) {
	if !m.model.Info().Projectable {
		return "", skip("it offers none")
	}
	operators, err := m.model.Operators(ctx, m.points[0])
	if refused(err) {
		return "", skip("it refuses for the example: " + err.Error())
	} else if err != nil {
		return "", err
	} else if operators.Failure != "" {
		return "", fmt.Errorf("it has no operators where it has values: %s", operators.Failure)
	}
	if err := errors.Join(checkSymmetric("stiffness", operators.Stiffness), checkSymmetric("storage", operators.Storage)); err != nil {
		return "", err
	}
	basis, err := m.spanOfSolutions(ctx, operators.Stiffness)
	if err != nil {
		return "", err
	}
	projection, err := m.model.Project(ctx, sdk.ProjectRequest{Basis: []sdk.LocalBasis{basis}})
	if err != nil {
		return "", err
	}
	values, err := valuesAt(ctx, projection, m.points[:2]...)
	if err != nil {
		return "", fmt.Errorf("its projection: %w", err)
	}
	if miss := max(gap(values[0], m.values[0]), gap(values[1], m.values[1])); !(miss <= projectionTolerance) {
		return "", fmt.Errorf("projected on its own solutions it is off by a relative %.2g, so its equations are not those that Evaluate solves", miss)
	}
	if err := m.checkProjectedGradient(ctx, projection); err != nil {
		return "", err
	}
	return fmt.Sprintf("exact on %d of its own solutions", basis.Functions.Cols), repeats(ctx, m.model, m.points, m.values, "after it was projected")
}

func checkSymmetric(name string, matrix sdk.Sparse) error {
	if len(matrix.Start) == 0 {
		return nil
	}
	a := subspace.Matrix(matrix)
	if mirror := a.Transpose(); !slices.Equal(a.Index, mirror.Index) || !(gap(mirror.Value, a.Value) <= roundoff) {
		return fmt.Errorf("its %s is not symmetric", name)
	}
	return nil
}

// spanOfSolutions returns an orthonormal basis of the heads at two points, and of the adjoints of the sum of the values.
func (m *subject) spanOfSolutions(ctx context.Context, stiffness sdk.Sparse) (basis sdk.LocalBasis, err error) {
	ones := sdk.Matrix{Rows: 1, Cols: len(m.values[0]), Data: slices.Repeat([]float64{1}, len(m.values[0]))}
	taken, err := m.model.Snapshots(ctx, sdk.SnapshotRequest{Points: m.points[:2], Levels: allLevels, Weights: []sdk.Matrix{ones, ones}})
	nodes := len(stiffness.Start) - 1
	if err != nil {
		return basis, err
	} else if len(taken.Heads) < 2 || len(taken.Adjoints) != len(taken.Heads) || len(taken.Heads[0]) != nodes {
		return basis, fmt.Errorf("two points with one row of weights each gave %d heads and %d adjoints, which must be as many, and each have %d nodes", len(taken.Heads), len(taken.Adjoints), nodes)
	}
	var kept [][]float64
	for _, field := range slices.Concat(taken.Heads, taken.Adjoints) {
		for node, v := range field {
			if v != 0 && stiffness.Start[node] == stiffness.Start[node+1] {
				return basis, fmt.Errorf("a snapshot is not zero at node %d, whose row of the stiffness is empty", node)
			}
		}
		before := floats.Norm(field, 2)
		for _, earlier := range slices.Concat(kept, kept) {
			linalg.Axpy(-linalg.Dot(earlier, field), earlier, field)
		}
		if norm := math.Sqrt(linalg.Dot(field, field)); norm > roundoff*before {
			floats.Scale(1/norm, field)
			kept = append(kept, field)
		}
	}
	basis.Functions = sdk.NewMatrix(nodes, len(kept))
	for node, row := range basis.Functions.RowViews() {
		basis.Nodes = append(basis.Nodes, int32(node))
		for k, field := range kept {
			row[k] = field[node]
		}
	}
	return basis, nil
}

// checkProjectedGradient needs the adjoints in the basis too, and so checks those.
func (m *subject) checkProjectedGradient(ctx context.Context, projection sdk.Model) error {
	if !m.model.Info().Gradient {
		return nil
	} else if !projection.Info().Gradient {
		return errors.New("it has a gradient, and its projection has none")
	}
	seed := sdk.AdjointSeed{Base: slices.Repeat([]float64{1}, len(m.values[0]))}
	_, want, err := m.model.Gradient(ctx, m.points[0], seed)
	if err != nil {
		return err
	}
	_, got, err := projection.(sdk.Differentiable).Gradient(ctx, m.points[0], seed)
	if err == nil && (len(got) != len(want) || !(gap(got, want) <= gradientTolerance)) {
		return errors.New("projected on its own solutions and adjoints, it has another gradient")
	}
	return err
}
