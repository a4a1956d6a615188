// Package flow solves a MODFLOW 6 simulation at a point: it marches through the steps, finds the heads that
// close each step's balance, reads the sites, and gives gradients by the adjoint equations.
package flow

import (
	"slices"
	"sort"

	"github.com/bayesflow-go/bayesflow/internal/linalg/linsolve"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// stateBytes bounds the states that the reference keeps, and those that one solver keeps for a gradient.
const stateBytes = 256 << 20

// Site is a weighted sum of gauges at a time. One without gauges reads 0.
type Site struct {
	Gauges  []balance.Gauge
	Weights []float64
	Time    float64
}

// reading is a gauge at the end of a step, with its share in some sites.
type reading struct {
	gauge  balance.Gauge
	shares []share
}

type share struct {
	site   int
	weight float64
}

// Problem is a simulation with its sites. After [Solver.Prepare], goroutines may share it.
type Problem struct {
	Layout *balance.Layout
	sites  int
	// readings has those of each step, up to the last that is read.
	readings [][]reading
	// stateBytes is the constant, but for tests.
	stateBytes int

	plan *linsolve.Plan
	// reference has the states of one solution, the initial one first. It may end early.
	reference [][]float64
}

// NewProblem places the sites in time. Their values are linear between the ends of steps, and constant before the first.
func NewProblem(layout *balance.Layout, sites []Site) *Problem {
	p := &Problem{Layout: layout, sites: len(sites), readings: make([][]reading, 1), stateBytes: stateBytes}
	type key struct {
		step  int
		gauge balance.Gauge
	}
	known := map[key]int{}
	for i, site := range sites {
		for _, part := range StepsAround(layout.Simulation.Steps, site.Time) {
			for len(p.readings) <= part.Step {
				p.readings = append(p.readings, nil)
			}
			readings := &p.readings[part.Step]
			for k, gauge := range site.Gauges {
				at, ok := known[key{part.Step, gauge}]
				if !ok {
					at, known[key{part.Step, gauge}] = len(*readings), len(*readings)
					*readings = append(*readings, reading{gauge: gauge})
				}
				(*readings)[at].shares = append((*readings)[at].shares, share{i, part.Weight * site.Weights[k]})
			}
		}
	}
	return p
}

// StepShare is the weight of a step's end in a value at some time.
type StepShare struct {
	Step   int
	Weight float64
}

// StepsAround returns the one or two steps between whose ends a time lies.
func StepsAround(steps []simulation.Step, time float64) []StepShare {
	// A time that is this close to the end of a step, relative to its length, is that end as a file rounds it.
	const sameTime = 1e-9
	k := min(sort.Search(len(steps), func(k int) bool { return steps[k].End+sameTime*steps[k].Length >= time }), len(steps)-1)
	if early := (steps[k].End - time) / steps[k].Length; k > 0 && early > sameTime {
		return []StepShare{{k - 1, early}, {k, 1 - early}}
	}
	return []StepShare{{k, 1}}
}

// Steps returns the number of steps that the sites need.
func (p *Problem) Steps() int { return len(p.readings) }

func (p *Problem) options() linsolve.Options {
	l := p.Layout
	options := linsolve.Options{Symmetric: l.Symmetric(), Trailing: l.Len - l.Heads, Solves: 1}
	if l.Linear() {
		lengths := slices.CompactFunc(slices.Clone(l.Simulation.Steps[:p.Steps()]), func(a, b simulation.Step) bool {
			return a.Transient == b.Transient && (!a.Transient || a.Length == b.Length)
		})
		options.Solves = p.Steps() / len(lengths)
	}
	return options
}

// Estimate returns the floating-point operations of one solve, and the bytes that a solver holds.
func (p *Problem) Estimate() (flops, bytes float64) {
	// An entry of the matrix takes about this long to assemble, and a nonlinear step this many iterations.
	const flopsPerEntry, flopsPerRouted, newtonIterations, bytesPerEntry = 40, 5000, 4, 40
	l, options := p.Layout, p.options()
	flops, bytes = linsolve.Estimate(l.Pattern, options)
	flops += flopsPerEntry*float64(len(l.Pattern.Index)) + flopsPerRouted*float64(l.Len-l.Cells)
	if !l.Linear() {
		flops *= newtonIterations
	}
	return flops * float64(p.Steps()), bytes + bytesPerEntry*float64(len(l.Pattern.Index))
}
