package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// transect is the model. It never changes, so calls may overlap.
type transect struct {
	sdk.Projectable
	jumps                                bool
	cells                                int
	width                                float64
	sites                                []float64
	transmissivity, recharge, west, east *sdk.Program
	linear                               []string
}

func newTransect(_ context.Context, request sdk.ModelRequest) (sdk.Model, error) {
	config := request.Config
	length, cells := config.Number("length"), config.Int("cells")
	m := &transect{cells: cells, width: length / float64(cells), sites: request.Sites.X, linear: linearUnknowns(config)}
	errs := []error{checkSites(request, length)}
	bind := func(name string, at sdk.Places) *sdk.Program {
		program, err := config.Formula(name).Bind(request.Unknowns, at)
		if fault, ok := errors.AsType[*sdk.Error](err); ok {
			err = config.Errorf(name, "%s", fault.Problem).Fix("%s", fault.Remedy)
		}
		errs, m.jumps = append(errs, err), m.jumps || !config.Formula(name).Differentiable()
		return program
	}
	centres := sdk.Places{Count: cells}
	for i := range cells {
		centres.X = append(centres.X, (float64(i)+0.5)*m.width)
	}
	m.transmissivity, m.recharge = bind("transmissivity", centres), bind("recharge", centres)
	m.west, m.east = bind("west", sdk.Places{Count: 1}), bind("east", sdk.Places{Count: 1})
	m.Projectable = galerkin.New(request, m.equations)
	return m, errors.Join(errs...)
}

func checkSites(request sdk.ModelRequest, length float64) error {
	if request.Sites.X == nil {
		return request.Config.Errorf("", "the observations have no x").Fix("Give each a column x.")
	}
	var outside []int
	for i, x := range request.Sites.X {
		if x < 0 || x > length {
			outside = append(outside, i)
		}
	}
	if outside != nil {
		return request.Sites.Errorf(outside, "x = %g is off the line", request.Sites.X[outside[0]]).Fix("Keep x from 0 to %g.", length)
	}
	return nil
}

// linearUnknowns are those whose effect on the heads is a fixed matrix. An
// unknown transmissivity scales the effect of all others, and leaves none.
func linearUnknowns(config sdk.Config) []string {
	if len(config.Formula("transmissivity").Unknowns()) > 0 {
		return nil
	}
	loads := sdk.Formula{Op: "add", Args: []sdk.Formula{
		config.Formula("recharge"), {Op: "add", Args: []sdk.Formula{config.Formula("west"), config.Formula("east")}},
	}}
	nonlinear := loads.Nonlinear()
	return slices.DeleteFunc(loads.Unknowns(), func(name string) bool { return slices.Contains(nonlinear, name) })
}

func (m *transect) Info() sdk.ModelInfo {
	return sdk.ModelInfo{Summary: fmt.Sprintf("%d cells", m.cells), Linear: m.linear, Size: m.cells, Cost: 50 * float64(m.cells), Projectable: true}
}

// inputs holds the values of the formulas at a point. It serves one goroutine.
type inputs struct {
	programs                 [4]*sdk.Program
	transmissivity, recharge []float64
	width, west, east        float64
}

func (m *transect) newInputs() *inputs {
	return &inputs{
		programs: [4]*sdk.Program{m.transmissivity.Clone(), m.recharge.Clone(), m.west.Clone(), m.east.Clone()},
		width:    m.width, transmissivity: make([]float64, m.cells), recharge: make([]float64, m.cells),
	}
}

func (in *inputs) at(point []float64) (failure string) {
	in.programs[0].Eval(point, 0, in.transmissivity)
	in.programs[1].Eval(point, 0, in.recharge)
	in.west, in.east = in.programs[2].Scalar(point, 0), in.programs[3].Scalar(point, 0)
	if slices.ContainsFunc(in.transmissivity, func(v float64) bool { return !(v > 0) }) {
		return "the transmissivity is not positive everywhere"
	}
	return ""
}

func (m *transect) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	in, predictions := m.newInputs(), make([]sdk.Prediction, len(points))
	for k, point := range points {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if predictions[k].Failure = in.at(point); predictions[k].Failure != "" {
			continue
		}
		heads := solve(m.width, in.transmissivity, in.recharge, in.west, in.east)
		for _, x := range m.sites {
			i, share := bracket(m.cells, x/m.width)
			predictions[k].Values = append(predictions[k].Values, heads[i]+share*(heads[i+1]-heads[i]))
		}
	}
	return predictions, nil
}
