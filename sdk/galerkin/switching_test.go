package galerkin_test

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// The coefficients of a ditch: the conductance between its cells, its recharge, and how far its drains are raised.
func ditchLaw(k int, p []complex128) complex128 { return exp(p[k]) }

// ditch is a row of cells whose drains take ever more water over a range of heads, and then no more. Such laws can send Newton's method in circles.
func ditch(stream *rand.Rand, nodes int) galerkin.Equations {
	e := galerkin.Equations{Nodes: nodes, Coefficients: dim, Loads: make([]galerkin.Load, 1)}
	e.Choose = func(chosen []int) galerkin.Evaluator { return evaluator{ditchLaw, chosen, new(atomic.Int64)} }
	load := &e.Loads[0]
	for node := range nodes {
		e.Conductances = append(e.Conductances, galerkin.Link{From: node, To: node - 1, Coefficient: 0, Weight: 1})
		load.Inflows = append(load.Inflows, galerkin.Inflow{Node: node, Coefficient: 1, Weight: 1})
		conductance, level := math.Exp(3*stream.NormFloat64()), 1+8*stream.Float64()
		load.Switches = append(load.Switches,
			galerkin.Switch{Node: node, Coefficient: galerkin.Known, Weight: conductance, Level: galerkin.Level{Coefficient: 2, Weight: level}},
			galerkin.Switch{Node: node, Coefficient: galerkin.Known, Weight: -conductance, Level: galerkin.Level{Coefficient: 2, Weight: level + 2/conductance}})
	}
	e.Conductances[0].To = galerkin.Outside
	for site := range sites - 1 {
		e.Readings = append(e.Readings, galerkin.Reading{Site: site, Node: nodes - 1 - 2*site, Coefficient: galerkin.Known, Weight: 1})
	}
	for _, s := range load.Switches {
		e.SwitchReadings = append(e.SwitchReadings, galerkin.SwitchReading{Site: sites - 1, Switch: s})
	}
	return e
}

// shoot is the truth: it finds the head at the closed end, by bisection, from which the balances lead to a head of 0 outside.
func shoot(e galerkin.Equations, point []float64) []float64 {
	heads, drained := make([]float64, e.Nodes), 0.0
	outside := func(head float64) float64 {
		flow := 0.0
		drained = 0
		for node := e.Nodes - 1; node >= 0; node-- {
			heads[node], flow = head, flow+math.Exp(point[1])
			for _, s := range e.Loads[0].Switches[2*node:][:2] {
				taken := s.Weight * max(head-s.Level.Weight*math.Exp(point[2]), 0)
				flow, drained = flow-taken, drained+taken
			}
			head -= flow / math.Exp(point[0])
		}
		return head
	}
	for low, high := 0.0, 1e3; high-low > 1e-12; {
		if middle := (low + high) / 2; outside(middle) > 0 {
			high = middle
		} else {
			low = middle
		}
	}
	return []float64{heads[e.Nodes-1], heads[e.Nodes-3], heads[e.Nodes-5], drained}
}

func TestSwitchesSettleOnTheSolution(t *testing.T) {
	const nodes, step = 8, 1e-6
	stream, seed := rand.New(rand.NewPCG(3, 3)), []float64{1, -2, 0.5, 1}
	for trial := range 200 {
		e, point := ditch(stream, nodes), []float64{0.3 * stream.NormFloat64(), 0.3 * stream.NormFloat64(), 0.3 * stream.NormFloat64()}
		model := galerkin.New(request(), func() (galerkin.Equations, error) { return e, nil })
		got, gradient, err := project(t, model, identity(nodes), 0).(sdk.Differentiable).Gradient(t.Context(), point, sdk.AdjointSeed{Base: seed})
		want := shoot(e, point)
		if err != nil || got.Failure != "" || !floats.EqualApprox(got.Values, want, 1e-4) {
			t.Fatalf("trial %d: values %v, want %v; error %v", trial, got, want, err)
		}
		if taken, err := model.Snapshots(t.Context(), sdk.SnapshotRequest{Points: [][]float64{point}, Levels: 1}); err != nil || len(taken.Heads) != 1 || math.Abs(taken.Heads[0][nodes-1]-want[0]) > 1e-5 {
			t.Errorf("trial %d: the whole network has the heads %v, want %v at its end; error %v", trial, taken.Heads, want[0], err)
		}
		direction := []float64{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}
		at := func(share float64) float64 {
			moved, _ := project(t, model, identity(nodes), 0).Evaluate(t.Context(), [][]float64{floats.AddScaledTo(make([]float64, dim), point, share, direction)})
			return floats.Dot(seed, moved[0].Values)
		}
		if slope := (at(step) - at(-step)) / (2 * step); math.Abs(floats.Dot(gradient, direction)-slope) > 1e-3*(1+math.Abs(slope)) {
			t.Errorf("trial %d: the slope is %g, want %g", trial, floats.Dot(gradient, direction), slope)
		}
	}
}
