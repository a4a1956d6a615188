package sdk

import "context"

// Mapper is a forward model that can show its cells in a report, on a grid of any shape.
type Mapper interface {
	// Mesh describes the cells, and solves nothing. It has none if the model does not know where they lie.
	Mesh(ctx context.Context) (Mesh, error)
	// CellValues returns the same quantities at every point. It may cost as much as one evaluation.
	CellValues(ctx context.Context, point []float64) (CellValues, error)
}

// Mesh is a model's cells as seen from above.
type Mesh struct {
	// X and Y are the corners of one outline after another, in the coordinates of the sites.
	X, Y []float64
	// Corners counts those of each outline, which are at least three.
	Corners []int
	// Outline and Layer have an entry for each cell: its outline from 0, and its layer from 1.
	// Where cells of one layer overlap, the first is seen.
	Outline, Layer []int
	// Sites has the cell of each site, or -1 for one that lies in no single cell. It may be nil.
	Sites []int
}

// CellValues is what a [Mapper] shows at one point.
type CellValues struct {
	Quantities []Quantity
	// Failure, if not empty, says why there are none.
	Failure string
}

// Quantity is a state or a property in each cell of a [Mesh].
type Quantity struct {
	// Name is short, as "head at t = 365" or "npf.k".
	Name string
	// Values is NaN in a cell that has none.
	Values []float64
	// Log says that the values are positive and vary by factors, so that their logarithms are averaged.
	Log bool
}
