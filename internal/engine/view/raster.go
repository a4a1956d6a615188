package view

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// mapPixels along a map's longer side are about what the page shows, so that a map of a million cells stays small.
	mapPixels = 300
	// leastPixels along the shorter side keep the cells of a narrow strip apart.
	leastPixels = 75
)

// raster lays pixels over a mesh.
type raster struct {
	mesh *sdk.Mesh
	// starts has the first corner of each outline, and then their count.
	starts []int
	// x and y are the edges of the pixels.
	x, y []float64
}

// newRaster reports whether the mesh covers any area.
func newRaster(mesh *sdk.Mesh) (*raster, bool) {
	if len(mesh.Outline) == 0 {
		return nil, false
	}
	r := &raster{mesh: mesh, starts: make([]int, len(mesh.Corners)+1)}
	for k, count := range mesh.Corners {
		r.starts[k+1] = r.starts[k] + count
	}
	left, bottom := slices.Min(mesh.X), slices.Min(mesh.Y)
	width, height := slices.Max(mesh.X)-left, slices.Max(mesh.Y)-bottom
	if !(width > 0 && height > 0) || math.IsInf(width+height, 0) {
		return nil, false
	}
	edges := func(start, length float64) []float64 {
		all := make([]float64, 1+max(int(mapPixels*(length/max(width, height))), leastPixels))
		for i := range all {
			all[i] = start + length*float64(i)/float64(len(all)-1)
		}
		return all
	}
	r.x, r.y = edges(left, width), edges(bottom, height)
	return r, true
}

func (r *raster) outline(cell int) (x, y []float64) {
	k := r.mesh.Outline[cell]
	return r.mesh.X[r.starts[k]:r.starts[k+1]], r.mesh.Y[r.starts[k]:r.starts[k+1]]
}

// centre returns the mean of a cell's corners, which lies inside it if it is convex.
func (r *raster) centre(cell int) (float64, float64) {
	x, y := r.outline(cell)
	return floats.Sum(x) / float64(len(x)), floats.Sum(y) / float64(len(y))
}

// centresWithin returns the range of the pixels whose centres lie in [low, high).
func centresWithin(edges []float64, low, high float64) (first, end int) {
	count := float64(len(edges) - 1)
	index := func(v float64) int {
		return int(min(max(math.Ceil((v-edges[0])/(edges[len(edges)-1]-edges[0])*count-0.5), 0), count))
	}
	return index(low), index(high)
}

// cells returns the cell of a layer at each pixel's centre, or -1. It fills each outline by scan
// lines with the even-odd rule, in time linear in the corners and the pixels.
func (r *raster) cells(layer int) []int {
	columns := len(r.x) - 1
	cells := slices.Repeat([]int{-1}, columns*(len(r.y)-1))
	var crossings []float64
	// The first of overlapping cells is painted last.
	for cell, own := range slices.Backward(r.mesh.Layer) {
		if own != layer {
			continue
		}
		x, y := r.outline(cell)
		// A row to either side is tried too, so that rounding leaves no seam between two cells.
		first, end := centresWithin(r.y, slices.Min(y), slices.Max(y))
		for row := max(first-1, 0); row < min(end+1, len(r.y)-1); row++ {
			crossings = appendCrossings(crossings[:0], x, y, (r.y[row]+r.y[row+1])/2)
			for pair := range slices.Chunk(crossings, 2) {
				for column, last := centresWithin(r.x, pair[0], pair[1]); column < last; column++ {
					cells[row*columns+column] = cell
				}
			}
		}
	}
	return cells
}

// appendCrossings adds the x, ascending, at which an outline crosses a level of y. They come in pairs.
func appendCrossings(crossings, x, y []float64, level float64) []float64 {
	for k := range x {
		low, high := k, (k+1)%len(x)
		if y[low] > y[high] {
			low, high = high, low
		}
		if y[low] <= level && level < y[high] {
			crossings = append(crossings, x[low]+(x[high]-x[low])*(level-y[low])/(y[high]-y[low]))
		}
	}
	slices.Sort(crossings)
	return crossings
}
