package modflow6

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/flow"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// The nodes of a model, as an [sdk.Projectable], are all the cells of its grid.

// networks keeps the latest network of a confined model, and the point about which it was linearised.
type networks struct {
	mutex  sync.Mutex
	made   bool
	centre []float64
	// latest is nil if the model is no network there.
	latest sdk.Projectable
}

func (m *solved) Operators(ctx context.Context, point []float64) (sdk.Operators, error) {
	if err := m.Build(ctx); err != nil {
		return sdk.Operators{}, err
	}
	w := m.take(point)
	defer m.workers.Put(w)
	operators, err := w.Operators(ctx)
	if failure, ok := errors.AsType[*flow.Failure](err); ok {
		return sdk.Operators{Failure: failure.Error()}, nil
	}
	return operators, err
}

func (m *solved) Snapshots(ctx context.Context, request sdk.SnapshotRequest) (all sdk.Snapshots, err error) {
	if err := m.Build(ctx); err != nil {
		return all, err
	}
	each := make([]sdk.Snapshots, len(request.Points))
	err = linalg.ForContext(ctx, len(each), func(_, i int) (err error) {
		w := m.take(request.Points[i])
		defer m.workers.Put(w)
		var seeds [][]float64
		if len(request.Weights) > 0 {
			seeds = request.Weights[i].RowViews()
		}
		each[i], err = w.Snapshots(ctx, request.Levels, seeds, len(request.Points[i]))
		if _, failed := errors.AsType[*flow.Failure](err); failed {
			return nil
		}
		return err
	})
	for _, taken := range each {
		all.Heads, all.Adjoints = append(all.Heads, taken.Heads...), append(all.Adjoints, taken.Adjoints...)
	}
	return all, err
}

// Project leaves a confined model to package galerkin, whose evaluations do not touch the grid. Any other projects each
// Newton step. A confined model's rivers and drains are quickest in the state that they have amid the request's points.
func (m *solved) Project(ctx context.Context, request sdk.ProjectRequest) (sdk.Model, error) {
	if err := m.Build(ctx); err != nil {
		return nil, err
	}
	centre := m.reference
	if len(request.Points) > 0 && !m.problem.Layout.Linear() {
		centre = make([]float64, len(m.reference))
		for _, point := range request.Points {
			linalg.Axpy(1/float64(len(request.Points)), point, centre)
		}
	}
	if len(m.sites.Blank) == 0 {
		if network, err := m.networkAt(ctx, centre); err != nil {
			return nil, err
		} else if network != nil {
			return network.Project(ctx, request)
		}
	}
	w := m.take(centre)
	defer m.workers.Put(w)
	span, err := w.NewSpan(ctx, request.Basis)
	if err != nil {
		return nil, fmt.Errorf("projecting the model: %w", err)
	}
	return m.within(ctx, span, centre)
}

func (m *solved) networkAt(ctx context.Context, centre []float64) (sdk.Projectable, error) {
	n := &m.networks
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.made && slices.Equal(n.centre, centre) {
		return n.latest, nil
	}
	w := m.take(centre)
	defer m.workers.Put(w)
	linearisation, err := w.Linearise(ctx)
	if err != nil {
		return nil, err
	}
	if n.made, n.centre, n.latest = true, centre, nil; linearisation != nil {
		equations := linearisation.Equations(func() *balance.System {
			editor := m.edits.NewEditor()
			editor.Point = m.reference
			return m.problem.NewSolver(editor.ByVariable).Begun()
		}, m.edits.Sample)
		equations.Jumps = !m.edits.Differentiable()
		n.latest = galerkin.New(m.request, func() (galerkin.Equations, error) { return equations, nil })
	}
	return n.latest, nil
}
