package flow

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/linsolve"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Failure says why there is no solution at a point. Any other error is that of a context.
type Failure struct{ Cause error }

func (f *Failure) Error() string { return f.Cause.Error() }
func (f *Failure) Unwrap() error { return f.Cause }

// Result is what the sites read.
type Result struct {
	Values []float64
	// DrySites lists those that lay in a dry cell, and DriedCells counts the cells that left the model.
	DrySites   []int
	DriedCells int
}

// Solver solves a problem at the point that its edits hold. It serves one goroutine.
type Solver struct {
	*Problem
	system *balance.System
	newton newton
	// old and x are the states before and after the step in hand.
	old, x []float64
	// start is the state from which each method tries to close a step.
	start []float64

	tape  tape
	sweep balance.Sweep
	// loads is memory for the adjoint's right-hand sides.
	loads []float64

	// span is nil unless the heads keep to one.
	span *Span
	// afterStep and afterAdjoint, if set, see each step's solution, and its multipliers for so many seeds.
	afterStep    func(step int)
	afterAdjoint func(step, seeds int)
}

// NewSolver returns a solver under some edits.
func (p *Problem) NewSolver(edits map[*simulation.Variable]balance.Edit) *Solver {
	s := &Solver{Problem: p, system: p.Layout.NewSystem(edits), old: make([]float64, p.Layout.Len), x: make([]float64, p.Layout.Len)}
	s.newton = newNewton(s.system, s.x)
	return s
}

// Reads reports whether a variable enters the equations.
func (s *Solver) Reads(v *simulation.Variable) bool { return s.system.Reads(v) }

// Check returns the [*balance.Impossible] that makes the edits' point so, if there is one. It solves nothing.
func (s *Solver) Check() error {
	err := s.system.Load(s.x)
	for step := 0; err == nil && step < s.Steps(); step++ {
		err = s.system.Begin(step, s.x, s.x)
	}
	return err
}

// Prepare analyses the matrix at the edits' point, which must be possible. For a nonlinear model it solves
// the reference there, from which all later solves start. It is no error if that does not converge.
func (s *Solver) Prepare(ctx context.Context) error {
	// The plan is for the last step, as most are like it, and for an aquifer in which every face conducts.
	if err := cmp.Or(s.system.Load(s.x), s.system.Begin(s.Steps()-1, slices.Clone(s.x), s.x)); err != nil {
		return err
	}
	s.system.Assemble(balance.Mode{Lagged: true, MinSaturation: typicalSaturation})
	typical := *s.Layout.Pattern
	typical.Value = slices.Clone(s.system.Matrix)
	if s.plan = linsolve.Analyze(&typical, s.options()); s.Layout.Linear() {
		return nil
	}
	var reference [][]float64
	_ = s.march(ctx, min(s.Steps(), max(s.stateBytes/(8*len(s.x)), 1)), func(step int) {
		if step == 0 {
			reference = keep(reference, s.old)
		}
		reference = keep(reference, s.x)
	})
	s.reference = reference
	return ctx.Err()
}

// march solves the first steps, and calls visit while the system holds each one's solution.
func (s *Solver) march(ctx context.Context, steps int, visit func(step int)) error {
	if err := s.system.Load(s.x); err != nil {
		return &Failure{err}
	}
	s.newton.linear.reset(s.plan)
	for step := range steps {
		if err := s.advance(ctx, step); err != nil {
			return err
		}
		visit(step)
	}
	return nil
}

// advance solves a step, from the state in x.
func (s *Solver) advance(ctx context.Context, step int) error {
	copy(s.old, s.x)
	if err := s.system.Begin(step, s.old, s.x); err != nil {
		return &Failure{err}
	}
	err := s.close(ctx, step)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		steps := s.Layout.Simulation.Steps
		first := slices.IndexFunc(steps, func(k simulation.Step) bool { return k.Period == steps[step].Period })
		return &Failure{fmt.Errorf("the heads do not converge in step %d of period %d: %w", step-first+1, steps[step].Period+1, err)}
	}
	return nil
}

// Solve returns what the sites read. Its error is a [*Failure], or the context's.
func (s *Solver) Solve(ctx context.Context) (Result, error) { return s.solve(ctx, func(int) {}) }

func (s *Solver) solve(ctx context.Context, visit func(step int)) (Result, error) {
	result := Result{Values: make([]float64, s.sites)}
	err := s.march(ctx, s.Steps(), func(step int) {
		for _, r := range s.readings[step] {
			value, dry := s.system.Read(r.gauge), s.system.ReadsDry(r.gauge)
			for _, share := range r.shares {
				if result.Values[share.site] += share.weight * value; dry {
					result.DrySites = append(result.DrySites, share.site)
				}
			}
		}
		if visit(step); s.afterStep != nil {
			s.afterStep(step)
		}
	})
	slices.Sort(result.DrySites)
	result.DrySites, result.DriedCells = slices.Compact(result.DrySites), s.Layout.CountDry(s.x)
	return result, err
}

// Heads returns the head of each cell at the end of the simulation, or NaN where the cell is inactive or dry.
func (s *Solver) Heads(ctx context.Context) ([]float64, error) {
	if err := s.march(ctx, len(s.Layout.Simulation.Steps), func(int) {}); err != nil {
		return nil, err
	}
	return s.system.WetHeads(), nil
}
