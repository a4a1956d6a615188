package gmsfem

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/cover"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// errRejected says that the coefficients are not valid at a point.
var errRejected = errors.New("the coefficients are not valid at the point around which the basis is built")

// source is the model that is projected.
type source struct {
	sdk.Projectable
	info sdk.ModelInfo
	// tests counts its experiments, and steps is at least its time steps if it is transient.
	tests, steps int
}

// newSource takes the model itself where this plugin made it, which spares copying its matrices.
func newSource(upstream sdk.Upstream, sites sdk.Sites) (source, bool) {
	model := upstream.Local
	if model == nil {
		model = upstream.Model
	}
	projectable, ok := model.(sdk.Projectable)
	if !ok || !model.Info().Projectable {
		return source{}, false
	}
	s := source{Projectable: projectable, info: model.Info(), tests: max(len(slices.Compact(slices.Sorted(slices.Values(sites.Test)))), 1), steps: snapshotLevels}
	if full, ok := model.(*darcy); ok {
		s.tests, s.steps = full.problem.Tests, full.problem.Time.Steps()
	}
	return s, true
}

func upstreamSource(request sdk.ReductionRequest, reduction string) (source, error) {
	s, ok := newSource(request.Upstream, request.Sites)
	if !ok {
		return s, request.Config.Errorf("model", "%s projects the equations of a model that offers them, and %s is not one", reduction, request.Upstream.Address).
			Fix(`Set model to a forward "darcy" or "modflow6" block. The reduction "lsscm" takes any model.`)
	}
	return s, nil
}

// mesh is a source's matrices at one point.
type mesh struct {
	sdk.Operators
	stiffness *sparse.Matrix
	// energy is K + B/T, where T is the length of the run. It measures the functions of a basis.
	energy *sparse.Matrix
	// active lists the nodes that are solved for.
	active []int32
}

func (s source) meshAt(ctx context.Context, point []float64) (*mesh, error) {
	operators, err := s.Operators(ctx, point)
	if err != nil {
		return nil, err
	} else if operators.Failure != "" {
		return nil, fmt.Errorf("%w: %s", errRejected, operators.Failure)
	}
	m := &mesh{Operators: operators, stiffness: subspace.Matrix(operators.Stiffness)}
	if m.energy, m.active = m.stiffness, cover.Active(m.stiffness); m.transient() {
		m.energy = sparse.Sum(m.stiffness, 1/m.Duration, subspace.Matrix(m.Storage))
	}
	return m, nil
}

func (m *mesh) transient() bool { return len(m.Storage.Start) > 0 }

// fieldsEach returns about how many head fields one solution gives.
func (s source) fieldsEach(m *mesh, levels int) int {
	if !m.transient() {
		return s.tests
	}
	return s.tests * min(levels, s.steps)
}

// affords returns how many of some head fields fit in 256 MB.
func (m *mesh) affords(fields int) int { return min(fields, (1<<25)/m.stiffness.Rows) }

// snapshots checks that the fields fit the mesh, since a stranger's plugin may give them.
func (s source) snapshots(ctx context.Context, m *mesh, request sdk.SnapshotRequest) (sdk.Snapshots, error) {
	taken, err := s.Snapshots(ctx, request)
	if err == nil && slices.ContainsFunc(slices.Concat(taken.Heads, taken.Adjoints), func(field []float64) bool { return len(field) != m.stiffness.Rows }) {
		err = fmt.Errorf("the model's snapshots do not have a value for each of its %d nodes", m.stiffness.Rows)
	}
	return taken, err
}
