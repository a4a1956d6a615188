// Package grid holds the geometry of a MODFLOW 6 model, in one form for DIS, DISV and DISU.
//
// Cells count from 0 in the order of the model's arrays, inactive ones included.
package grid

// Kind is the package that describes a grid.
type Kind string

// The kinds of grid.
const (
	Structured   Kind = "DIS"
	Vertices     Kind = "DISV"
	Unstructured Kind = "DISU"
)

// Grid is the cells of a model and the faces between them.
type Grid struct {
	Kind Kind
	// Layers is 1 for DISU. Rows and Columns are 0 unless the kind is DIS.
	Layers, Rows, Columns int
	// Active says of each cell that its IDOMAIN is positive.
	Active []bool
	// Area is the plan area of each cell.
	Area []float64
	// Top and Bottom are each cell's elevations, as the files give them.
	Top, Bottom []float64
	// Faces join active cells, across pass-through cells too. They are sorted by N, and then by M.
	Faces []Face
	// Angled says that the faces have angles. Only a DISU without ANGLDEGX has none.
	Angled bool

	// Frame places the model's coordinates in the world.
	Frame Frame
	// Plan is the cells' shapes from above. It is nil for a DISU without vertices.
	Plan Plan
}

// Direction is MODFLOW's IHC.
type Direction uint8

// The directions of a face.
const (
	Vertical Direction = iota
	Horizontal
	// Staggered is horizontal, between cells whose elevations overlap only in part.
	Staggered
)

// Face is the connection of two cells, N < M.
type Face struct {
	N, M      int32
	Direction Direction
	// ReachN and ReachM are the distances from the cells' centres to a horizontal face.
	ReachN, ReachM float64
	// Width is that of a horizontal face, or the area of a vertical one.
	Width float64
	// Angle is that of a horizontal face's normal out of N, in radians from the model's x axis.
	Angle float64
}

// Len returns the number of cells.
func (g *Grid) Len() int { return len(g.Active) }

// PerLayer returns the number of cells in a layer.
func (g *Grid) PerLayer() int { return g.Len() / g.Layers }
