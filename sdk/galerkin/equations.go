// Package galerkin makes a confined flow model an [sdk.Projectable], so that the
// reductions "gmsfem" and "pod", and any other basis, can reduce it.
//
// The model lists its [Equations] as a network: links between nodes, inflows and
// readings. Each is a weight times one of the model's coefficients, and only those
// depend on the unknowns. The package does the rest:
//
//   - Coefficients that keep their ratio, as those of a zone do, become one term of
//     the projected matrices, exactly (classes.go).
//   - Under a tolerance, the others are interpolated from a few of them, region by region
//     (interpolation.go). An evaluation then computes those few, and does not touch the mesh.
//   - What cannot be interpolated is projected at each evaluation (operator.go).
//   - Steps are backward Euler, and gradients come from an adjoint march (march.go).
//   - Drains and rivers may switch on and off (switching.go).
package galerkin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// Known stands for a coefficient that is 1.
	Known = -1
	// Outside stands for a node whose head is 0 in a [Link], and 1 in a [Reading].
	Outside = -1
)

// Equations are a network through which water flows. With K and B the matrices
// of its conductances and storages, and f the inflows, step n solves
//
//	K uⁿ + B (uⁿ − uⁿ⁻¹)/Δt = fⁿ
//
// from u = 0. An initial head h is thus the inflow B·h/Δt in the first step. A fixed head h is no
// node: a conductance c to it is a link to [Outside], and the inflow c·h. Nodes without a link take no part.
type Equations struct {
	// Nodes counts the nodes. X, Y and Z are as in [sdk.Operators].
	Nodes   int
	X, Y, Z []float64
	// Conductances and Storages must give positive semidefinite matrices, though single weights may be negative.
	Conductances, Storages []Link
	// Steps holds each Δt, or 0 for a steady step. If it is empty, there is one steady step.
	Steps []float64
	// Tests counts the experiments that differ only in their loads. Zero means one.
	Tests    int
	Loads    []Load
	Readings []Reading
	// SwitchReadings add to the same sites.
	SwitchReadings []SwitchReading

	// Coefficients counts those that depend on the unknowns.
	Coefficients int
	// Choose returns an evaluator of some of them, which ascend. It may be called from several goroutines.
	Choose func(coefficients []int) Evaluator
	// Jumps says that some coefficient is not continuous in the unknowns, as where
	// the edge of a zone is unknown. None is then inferred from others.
	Jumps bool
}

// Link carries the flow Weight·c·(u[From] − u[To]) out of From and into To, where c is its coefficient. Among the
// storages that is a volume, and To is [Outside] unless the mass matrix is consistent.
type Link struct {
	From, To, Coefficient int
	Weight                float64
}

// Load is inflows and switches in the steps from First to Last, which count from 0.
type Load struct {
	First, Last int
	// Tests are those in which it acts, from 0. If there are none, it acts in all.
	Tests    []int
	Inflows  []Inflow
	Switches []Switch
}

// Switch takes the flow Weight·c·max(u − level, 0) out of a node or, if Below, Weight·c·max(level − u, 0).
// The sum of a node's flows to [Outside] must not fall as its head rises.
//
// A drain is a switch. But each one that flows costs time at every evaluation. So a drain that usually flows is
// better given as a link to [Outside], the inflow c·level, and a switch of the same weight that takes these back Below.
type Switch struct {
	Node, Coefficient int
	Weight            float64
	Level             Level
	Below             bool
}

// Level is a head: Weight times a coefficient.
type Level struct {
	Coefficient int
	Weight      float64
}

// SwitchReading adds the flow that a switch would take, after a step of a test, to a site.
type SwitchReading struct {
	Site, Step, Test int
	Switch
}

// Inflow is Weight times a coefficient.
type Inflow struct {
	Node, Coefficient int
	Weight            float64
}

// Reading adds Weight times a coefficient times the head at a node, after a step of a test, to a site.
type Reading struct {
	Site, Step, Test  int
	Node, Coefficient int
	Weight            float64
}

// Evaluator computes the chosen coefficients. It serves one goroutine. If the model has a gradient, it is a [Differentiator].
type Evaluator interface {
	// Eval writes their values at a point to dst, or says why the point is not valid.
	Eval(point, dst []float64) (failure string)
}

// Differentiator is an [Evaluator] with derivatives.
type Differentiator interface {
	// AddGradient adds that of Σ weights·values to gradient. It follows an Eval of the same point.
	AddGradient(point, weights, gradient []float64)
}

// New returns the methods of [sdk.Projectable] for a model to embed. The request is that
// of the model. The equations are asked for once, and only if the model is projected.
func New(request sdk.ModelRequest, equations func() (Equations, error)) sdk.Projectable {
	return lazy(sync.OnceValues(func() (*network, error) {
		e, err := equations()
		if err != nil {
			return nil, err
		}
		return newNetwork(e, request)
	}))
}

type lazy func() (*network, error)

func (l lazy) Operators(_ context.Context, point []float64) (sdk.Operators, error) {
	n, err := l()
	if err != nil {
		return sdk.Operators{}, err
	}
	return n.operators(point), nil
}

func (l lazy) Snapshots(ctx context.Context, request sdk.SnapshotRequest) (sdk.Snapshots, error) {
	n, err := l()
	if err != nil {
		return sdk.Snapshots{}, err
	}
	return takeSnapshots(ctx, request, n.withFineMarch)
}

func (l lazy) Project(ctx context.Context, request sdk.ProjectRequest) (sdk.Model, error) {
	n, err := l()
	if err != nil {
		return nil, err
	}
	return n.project(ctx, request)
}

// check finds indices that are out of range, which are a bug in the model.
func (e *Equations) check(sites int) error {
	within := func(i, first, end int) bool { return i >= first && i < end }
	coefficient := func(c int) bool { return within(c, Known, e.Coefficients) }
	badLink := func(l Link) bool {
		return !within(l.From, 0, e.Nodes) || !within(l.To, Outside, e.Nodes) || l.From == l.To || !coefficient(l.Coefficient)
	}
	badSwitch := func(s Switch) bool {
		return !within(s.Node, 0, e.Nodes) || !coefficient(s.Coefficient) || !coefficient(s.Level.Coefficient)
	}
	badSite := func(site, step, test int) bool {
		return !within(site, 0, sites) || !within(step, 0, len(e.Steps)) || !within(test, 0, e.Tests)
	}
	badLoad := func(l Load) bool {
		return !within(l.First, 0, len(e.Steps)) || !within(l.Last, l.First, len(e.Steps)) || slices.ContainsFunc(l.Switches, badSwitch) ||
			slices.ContainsFunc(l.Tests, func(test int) bool { return !within(test, 0, e.Tests) }) ||
			slices.ContainsFunc(l.Inflows, func(in Inflow) bool { return !within(in.Node, 0, e.Nodes) || !coefficient(in.Coefficient) })
	}
	badReading := func(r Reading) bool {
		return badSite(r.Site, r.Step, r.Test) || !within(r.Node, Outside, e.Nodes) || !coefficient(r.Coefficient)
	}
	kinds := []string{"conductance", "storage", "load", "reading", "switch reading"}
	for kind, k := range []int{
		slices.IndexFunc(e.Conductances, badLink), slices.IndexFunc(e.Storages, badLink), slices.IndexFunc(e.Loads, badLoad), slices.IndexFunc(e.Readings, badReading),
		slices.IndexFunc(e.SwitchReadings, func(r SwitchReading) bool { return badSite(r.Site, r.Step, r.Test) || badSwitch(r.Switch) }),
	} {
		if k >= 0 {
			return fmt.Errorf("%s %d of the equations has an index out of range", kinds[kind], k)
		}
	}
	switch {
	case len(e.Conductances) == 0:
		return errors.New("the equations have no conductance")
	case e.Coefficients > 0 && e.Choose == nil:
		return errors.New("the equations have coefficients, and no Choose")
	case slices.ContainsFunc(e.Steps, func(dt float64) bool { return !(dt >= 0) }):
		return errors.New("the equations have a step that is negative")
	case slices.ContainsFunc([][]float64{e.X, e.Y, e.Z}, func(axis []float64) bool { return axis != nil && len(axis) != e.Nodes }):
		return errors.New("the equations lack the coordinate of some node")
	default:
		return nil
	}
}
