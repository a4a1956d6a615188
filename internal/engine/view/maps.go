package view

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	maxMapLayers, maxMapQuantities = 6, 8
	// LeastMapDraws give an sd to within about a quarter.
	LeastMapDraws = 8
	// MostMapDraws give it to within a tenth.
	MostMapDraws = 48
)

// Maps returns the mean and the sd of a model's quantities over some draws or, if there are
// none, their values at the mean point. It is nil if the model does not know where its cells lie.
func Maps(ctx context.Context, model sdk.Mapper, sites sdk.Sites, draws [][]float64, mean []float64) (*result.Maps, error) {
	mesh, err := model.Mesh(ctx)
	r, ok := newRaster(&mesh)
	if err != nil || !ok {
		return nil, err
	}
	maps, sum := &result.Maps{X: r.x, Y: r.y, Draws: len(draws)}, &mapSum{cells: len(mesh.Layer)}
	placeSites(maps, r, sites)
	all := slices.Compact(slices.Sorted(slices.Values(mesh.Layer)))
	maps.LayerCount = len(all)
	for _, number := range chooseLayers(all, maps.SiteLayer) {
		cells := r.cells(number)
		layer := result.MapLayer{Number: number, Inside: make([]bool, len(cells))}
		for pixel, cell := range cells {
			layer.Inside[pixel] = cell >= 0
		}
		maps.Layers, sum.pixels = append(maps.Layers, layer), append(sum.pixels, cells...)
	}
	if len(draws) == 0 {
		draws = [][]float64{mean}
	}
	for _, point := range draws {
		values, err := model.CellValues(ctx, point)
		if err == nil {
			err = sum.add(values)
		}
		if err != nil {
			return nil, err
		}
	}
	maps.QuantityCount = sum.offered
	for _, m := range sum.quantities {
		maps.Quantities = append(maps.Quantities, m.pictures(len(maps.Layers), maps.Draws > 0))
	}
	return maps, nil
}

// placeSites puts each site at its own x and y, or else in the middle of its cell.
func placeSites(maps *result.Maps, r *raster, sites sdk.Sites) {
	maps.SiteX, maps.SiteY, maps.SiteLayer = make([]float64, sites.Count), make([]float64, sites.Count), make([]int, sites.Count)
	for site, cell := range r.mesh.Sites {
		if cell < 0 {
			continue
		}
		x, y := r.centre(cell)
		// A table may have a cell beside coordinates of another system, which the model ignores.
		if sites.X != nil && sites.Y != nil && linalg.Finite(sites.X[site]+sites.Y[site]) && sites.Coordinate(sdk.CoordinateCell).At(site) == nil {
			if xs, ys := r.outline(cell); within(xs, sites.X[site]) && within(ys, sites.Y[site]) {
				x, y = sites.X[site], sites.Y[site]
			}
		}
		maps.SiteX[site], maps.SiteY[site], maps.SiteLayer[site] = x, y, r.mesh.Layer[cell]
	}
}

func within(span []float64, v float64) bool { return slices.Min(span) <= v && v <= slices.Max(span) }

// chooseLayers takes those with the most readings, and fills up with an even selection.
func chooseLayers(all, ofSites []int) []int {
	readings := map[int]int{}
	for _, layer := range ofSites {
		readings[layer]++
	}
	chosen := slices.DeleteFunc(slices.Clone(all), func(layer int) bool { return readings[layer] == 0 })
	slices.SortStableFunc(chosen, func(a, b int) int { return cmp.Compare(readings[b], readings[a]) })
	for k := range maxMapLayers {
		if layer := all[k*(len(all)-1)/(maxMapLayers-1)]; !slices.Contains(chosen, layer) {
			chosen = append(chosen, layer)
		}
	}
	return slices.Sorted(slices.Values(chosen[:min(len(chosen), maxMapLayers)]))
}

// mapSum gathers the quantities at the pixels of one layer after another.
type mapSum struct {
	// pixels has the cell of each pixel, out of so many cells.
	pixels         []int
	cells, offered int
	quantities     []*moments
}

func (s *mapSum) add(values sdk.CellValues) error {
	if values.Failure != "" {
		// Leaving the draw out would bias the maps.
		return errors.New(values.Failure)
	}
	shown := values.Quantities[:min(len(values.Quantities), maxMapQuantities)]
	if s.quantities == nil {
		s.offered = len(values.Quantities)
		for _, q := range shown {
			n := len(s.pixels)
			s.quantities = append(s.quantities, &moments{name: q.Name, log: q.Log, count: make([]float64, n), mean: make([]float64, n), squares: make([]float64, n)})
		}
	}
	if !slices.EqualFunc(shown, s.quantities, func(q sdk.Quantity, m *moments) bool { return q.Name == m.name && len(q.Values) == s.cells }) {
		return fmt.Errorf("the model did not give the same quantities at every point, with a value for each of its %d cells", s.cells)
	}
	for k, q := range shown {
		for pixel, cell := range s.pixels {
			if cell >= 0 {
				s.quantities[k].add(pixel, q.Values[cell])
			}
		}
	}
	return nil
}

// moments are Welford's running sums for each pixel, over the draws in which it has a value.
type moments struct {
	name                 string
	log                  bool
	count, mean, squares []float64
}

func (m *moments) add(pixel int, v float64) {
	if m.log {
		v = math.Log10(v)
	}
	if linalg.Finite(v) {
		gap := v - m.mean[pixel]
		m.count[pixel]++
		m.mean[pixel] += gap / m.count[pixel]
		m.squares[pixel] += gap * (v - m.mean[pixel])
	}
}

// pictures uses up the sums.
func (m *moments) pictures(layers int, withSD bool) result.MapQuantity {
	for pixel, count := range m.count {
		// One value gives 0/0.
		m.squares[pixel] = math.Sqrt(m.squares[pixel] / (count - 1))
		if count == 0 {
			m.mean[pixel], m.squares[pixel] = math.NaN(), math.NaN()
		} else if m.log {
			m.mean[pixel] = math.Pow(10, m.mean[pixel])
		}
	}
	q, size := result.MapQuantity{Name: m.name, Log: m.log}, len(m.mean)/layers
	if q.Mean = slices.Collect(slices.Chunk(m.mean, size)); withSD {
		q.SD = slices.Collect(slices.Chunk(m.squares, size))
	}
	return q
}
