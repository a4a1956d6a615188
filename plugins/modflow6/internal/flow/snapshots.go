package flow

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// walk visits each step while the system holds it. Only a nonlinear model needs its solution for that.
func (s *Solver) walk(ctx context.Context, visit func(step int)) error {
	if !s.Layout.Linear() {
		return s.march(ctx, s.Steps(), visit)
	}
	err := s.system.Load(s.x)
	for step := 0; err == nil && step < s.Steps(); step++ {
		if err = s.system.Begin(step, s.x, s.x); err == nil {
			visit(step)
		}
	}
	if err != nil {
		return &Failure{err}
	}
	return nil
}

// Operators returns those of the last transient step, or else of the last. Those of other steps are added where
// that holds cells which they leave free. Its error is a [*Failure], or the context's.
func (s *Solver) Operators(ctx context.Context) (o sdk.Operators, err error) {
	typical := s.Steps() - 1
	for step, k := range s.Layout.Simulation.Steps[:s.Steps()] {
		if k.Transient {
			typical = step
		}
	}
	var others []sdk.Sparse
	err = s.walk(ctx, func(step int) {
		if step == typical {
			o = s.system.Operators()
		}
		if step+1 < s.Steps() && s.Layout.HoldsOtherCells(step+1) || step > 0 && s.Layout.HoldsOtherCells(step) {
			if k := s.system.Operators().Stiffness; !slices.ContainsFunc(others, func(known sdk.Sparse) bool { return slices.Equal(known.Start, k.Start) }) {
				others = append(others, k)
			}
		}
	})
	for _, k := range others {
		if err == nil && addsRows(o.Stiffness, k) {
			o.Stiffness = subspace.Sparse(sparse.Sum(subspace.Matrix(o.Stiffness), 1, subspace.Matrix(k)))
		}
	}
	return o, err
}

// addsRows reports whether b has a row that is empty in a.
func addsRows(a, b sdk.Sparse) bool {
	for row := range len(a.Start) - 1 {
		if a.Start[row] == a.Start[row+1] && b.Start[row] < b.Start[row+1] {
			return true
		}
	}
	return false
}

// Linearise returns the model as a network, or nil if it is none. Its error is a [*Failure], or the context's.
func (s *Solver) Linearise(ctx context.Context) (*balance.Linearisation, error) {
	if !s.Layout.Confined() {
		return nil, nil
	}
	network, err := s.linearise(ctx, true)
	if network == nil && err == nil && !s.Layout.Linear() {
		return s.linearise(ctx, false)
	}
	return network, err
}

func (s *Solver) linearise(ctx context.Context, anchored bool) (*balance.Linearisation, error) {
	network, holds := s.system.NewLinearisation(anchored), true
	err := s.walk(ctx, func(step int) {
		holds = holds && network.Add()
		for _, r := range s.readings[step] {
			for _, share := range r.shares {
				holds = holds && network.Read(r.gauge, share.site, share.weight)
			}
		}
	})
	if !holds {
		return nil, err
	}
	return network, err
}

// Begun returns the solver's system in the first step at the edits' point, which must be possible.
func (s *Solver) Begun() *balance.System {
	if s.system.Load(s.x) == nil {
		_ = s.system.Begin(0, s.x, s.x)
	}
	return s.system
}

// Snapshots returns the heads of the free cells at about so many steps, and the adjoints of
// some seeds at a point of some dimension. Its error is a [*Failure], or the context's.
func (s *Solver) Snapshots(ctx context.Context, levels int, seeds [][]float64, dim int) (taken sdk.Snapshots, err error) {
	kept, cells := subspace.KeptSteps(s.Steps(), levels), s.Layout.Cells
	defer func() { s.afterStep, s.afterAdjoint = nil, nil }()
	s.afterStep = func(step int) {
		if kept[step] {
			heads := slices.Clone(s.x[:cells])
			s.zeroHeld(heads, 1)
			taken.Heads = append(taken.Heads, heads)
		}
	}
	if _, err := s.Record(ctx); err != nil {
		return sdk.Snapshots{}, err
	}
	var sums []float64
	s.afterAdjoint = func(step, width int) {
		if sums == nil {
			sums = make([]float64, cells*width)
		}
		if linalg.Axpy(1, s.sweep.Multipliers[:len(sums)], sums); step > 0 && !kept[step-1] {
			return
		}
		s.zeroHeld(sums, width)
		for seed := range width {
			adjoint := make([]float64, cells)
			for cell := range adjoint {
				adjoint[cell] = sums[cell*width+seed]
			}
			taken.Adjoints = append(taken.Adjoints, adjoint)
		}
		sums = nil
	}
	if err := s.AddGradients(ctx, seeds, sdk.NewMatrix(len(seeds), dim).RowViews()); err != nil {
		return sdk.Snapshots{}, err
	}
	return taken, nil
}

// zeroHeld clears the rows of a block at the heads that are not free.
func (s *Solver) zeroHeld(block []float64, width int) {
	for node := range min(s.Layout.Heads, len(block)/width) {
		if !s.system.Free(node) {
			clear(block[node*width:][:width])
		}
	}
}
