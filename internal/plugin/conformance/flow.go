package conformance

import (
	"context"
	"math"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// flowCells is the cells along each side of the unit square, and flowSteps the steps to t = 1.
const flowCells, flowSteps = 16, 4

// flow is the suite's own model for reductions that project. The recharge b
// drains to the west side, through an east half of conductivity a and a west half of 1.
type flow struct {
	sdk.Projectable
	sdk.Differentiable
	// Model is the projection on a function for each cell, which is the model itself.
	sdk.Model
}

func newFlow(ctx context.Context, unknowns sdk.Unknowns) (*flow, error) {
	sites := exampleSites()
	network := galerkin.New(sdk.ModelRequest{Unknowns: unknowns, Sites: sites}, func() (galerkin.Equations, error) {
		return flowEquations(sites, entries{unknowns.Find("a").Offset, unknowns.Find("b").Offset}), nil
	})
	var cells sdk.ProjectRequest
	for cell := range int32(flowCells * flowCells) {
		cells.Basis = append(cells.Basis, sdk.LocalBasis{Nodes: []int32{cell}, Functions: sdk.Matrix{Rows: 1, Cols: 1, Data: []float64{1}}})
	}
	whole, err := network.Project(ctx, cells)
	if err != nil {
		return nil, err
	}
	return &flow{network, whole.(sdk.Differentiable), whole}, nil
}

func (f *flow) Info() sdk.ModelInfo {
	info := f.Model.Info()
	info.Summary, info.Figures, info.ConditionallyLinear = "a test model of flow", nil, []string{"b"}
	return info
}

func flowEquations(sites sdk.Sites, inputs entries) galerkin.Equations {
	const n, a, b, area = flowCells, 0, 1, 1.0 / (flowCells * flowCells)
	e := galerkin.Equations{Nodes: n * n, Coefficients: len(inputs), Choose: inputs.choose, Loads: []galerkin.Load{{Last: flowSteps - 1}}}
	for range flowSteps {
		e.Steps = append(e.Steps, 1.0/flowSteps)
	}
	for cell := range n * n {
		i, j, conductivity := cell%n, cell/n, galerkin.Known
		if i >= n/2 {
			conductivity = a
		}
		west := galerkin.Link{From: cell, To: cell - 1, Coefficient: conductivity, Weight: 1}
		if i == 0 {
			west.To, west.Weight = galerkin.Outside, 2
		}
		if e.Conductances = append(e.Conductances, west); j > 0 {
			e.Conductances = append(e.Conductances, galerkin.Link{From: cell, To: cell - n, Coefficient: conductivity, Weight: 1})
		}
		e.X, e.Y = append(e.X, (float64(i)+0.5)/n), append(e.Y, (float64(j)+0.5)/n)
		e.Storages = append(e.Storages, galerkin.Link{From: cell, To: galerkin.Outside, Coefficient: galerkin.Known, Weight: area})
		e.Loads[0].Inflows = append(e.Loads[0].Inflows, galerkin.Inflow{Node: cell, Coefficient: b, Weight: 2 * e.Y[cell] * area})
	}
	for site := range sites.Count {
		e.Readings = append(e.Readings, galerkin.Reading{
			Site: site, Step: int(math.Round(sites.T[site]*flowSteps)) - 1, Node: int(sites.Y[site]*n)*n + int(sites.X[site]*n), Coefficient: galerkin.Known, Weight: 1,
		})
	}
	return e
}

// entries are coefficients that are some entries of a point.
type entries []int

func (e entries) choose(coefficients []int) galerkin.Evaluator {
	var chosen entries
	for _, c := range coefficients {
		chosen = append(chosen, e[c])
	}
	return chosen
}

func (e entries) Eval(point, dst []float64) (failure string) {
	for k, entry := range e {
		dst[k] = point[entry]
	}
	return ""
}

func (e entries) AddGradient(_, weights, gradient []float64) {
	for k, entry := range e {
		gradient[entry] += weights[k]
	}
}
