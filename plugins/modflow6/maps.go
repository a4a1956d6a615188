package modflow6

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/edit"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/flow"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/program"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// mapped returns the cells that maps show, which are the active ones.
func (s *study) mapped() (cells []int) {
	for cell, active := range s.sim.Grid.Active {
		if active {
			cells = append(cells, cell)
		}
	}
	return cells
}

// Mesh implements sdk.Mapper.
func (s *study) Mesh(context.Context) (mesh sdk.Mesh, _ error) {
	g, cells := s.sim.Grid, s.mapped()
	if !g.HasCoordinates() {
		return mesh, nil
	}
	layers, outlines := layersOf(g), slices.Repeat([]int{-1}, g.PerLayer())
	for _, cell := range cells {
		column := cell % g.PerLayer()
		if outlines[column] < 0 {
			corners := g.Outline(cell)
			outlines[column], mesh.Corners = len(mesh.Corners), append(mesh.Corners, len(corners))
			for _, corner := range corners {
				mesh.X, mesh.Y = append(mesh.X, corner.X), append(mesh.Y, corner.Y)
			}
		}
		mesh.Outline, mesh.Layer = append(mesh.Outline, outlines[column]), append(mesh.Layer, layers[cell]+1)
	}
	for _, site := range s.sites.Sites {
		index, found := -1, false
		// A screen over several cells is shown in the one that counts most.
		if len(site.Gauges) > 0 && readsHead(site.Gauges[0]) {
			index, found = slices.BinarySearch(cells, site.Gauges[slices.Index(site.Weights, slices.Max(site.Weights))].ID)
		}
		if !found {
			index = -1
		}
		mesh.Sites = append(mesh.Sites, index)
	}
	return mesh, nil
}

// layersOf returns each cell's layer from 0. A DISU grid has none, so there a cell lies one below those above it,
// which MODFLOW wants numbered first.
func layersOf(g *grid.Grid) []int {
	layers := make([]int, g.Len())
	for cell := range layers {
		layers[cell] = g.Layer(cell)
	}
	for _, face := range g.Faces {
		if g.Kind == grid.Unstructured && face.Direction == grid.Vertical {
			layers[face.M] = max(layers[face.M], layers[face.N]+1)
		}
	}
	return layers
}

// CellValues implements sdk.Mapper.
func (m *solved) CellValues(ctx context.Context, point []float64) (sdk.CellValues, error) {
	w := m.take(point)
	defer m.workers.Put(w)
	all, err := w.Heads(ctx)
	if failure, failed := errors.AsType[*flow.Failure](err); failed {
		return sdk.CellValues{Failure: failure.Error()}, nil
	} else if err != nil {
		return sdk.CellValues{}, err
	}
	return m.cellValues(w.editor, pick(all, m.mapped())), nil
}

// CellValues implements sdk.Mapper.
func (m *delegated) CellValues(ctx context.Context, point []float64) (sdk.CellValues, error) {
	dir, err := os.MkdirTemp("", "bayesflow-map-")
	if err != nil {
		return sdk.CellValues{}, err
	}
	defer os.RemoveAll(dir)
	editor, cells := m.edits.NewEditor(), m.mapped()
	editor.Point = point
	steps, err := program.Run(ctx, m.source, fileEdits(editor), m.command, dir, program.Wanted{Cells: cells})
	if failure, failed := errors.AsType[*program.Failure](err); failed {
		return sdk.CellValues{Failure: failure.Reason}, nil
	} else if err != nil {
		return sdk.CellValues{}, err
	}
	heads, bottoms := steps[len(steps)-1].Heads, editor.Values(m.sim.Elevations.Bottom, 0)
	for k, cell := range cells {
		if m.sim.Flow.Converts(cell) && heads[k] < bottoms[cell] {
			heads[k] = math.NaN()
		}
	}
	return m.cellValues(editor, heads), nil
}

func pick(values []float64, cells []int) []float64 {
	picked := make([]float64, len(cells))
	for k, cell := range cells {
		picked[k] = values[cell]
	}
	return picked
}

// cellValues returns the heads of the mapped cells, and then the edited variables. Packages of one type share a map.
func (s *study) cellValues(editor *edit.Editor, heads []float64) sdk.CellValues {
	quantities := []sdk.Quantity{{Name: "head", Values: heads}}
	if steps := s.sim.Steps; len(steps) > 1 {
		quantities[0].Name = fmt.Sprintf("head at t = %.6g", steps[len(steps)-1].End)
	}
	variables := map[string][]*simulation.Variable{}
	for _, c := range s.edits.Chains {
		name := c.Package.Type + "." + c.Variable.Name
		if variables[name] == nil {
			byFactors := slices.Contains([]string{"k", "k22", "k33", "ss", "cond", "rhk", "hk_skin"}, c.Variable.Name)
			quantities = append(quantities, sdk.Quantity{Name: name, Log: byFactors})
		}
		variables[name] = append(variables[name], c.Variable)
	}
	cells := s.mapped()
	for k := 1; k < len(quantities); k++ {
		quantities[k].Values = pick(s.cellMeans(editor, variables[quantities[k].Name]), cells)
	}
	return sdk.CellValues{Quantities: quantities}
}

// cellMeans returns the mean of the variables' entries in each cell, or NaN, each at the last step at which it has any.
func (s *study) cellMeans(editor *edit.Editor, variables []*simulation.Variable) []float64 {
	sums, counts := make([]float64, s.sim.Grid.Len()), make([]float64, s.sim.Grid.Len())
	for _, v := range variables {
		step := len(s.sim.Steps) - 1
		for step > 0 && len(v.SpanAt(step).Values) == 0 {
			step--
		}
		span := v.SpanAt(step)
		for entry, value := range editor.Values(v, step) {
			if cell := span.Cell(entry); cell >= 0 {
				sums[cell] += value
				counts[cell]++
			}
		}
	}
	for cell := range sums {
		sums[cell] /= counts[cell]
	}
	return sums
}
