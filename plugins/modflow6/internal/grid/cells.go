package grid

import (
	"fmt"
	"sort"
	"strings"
)

// Layer returns the layer of a cell, from 0.
func (g *Grid) Layer(cell int) int { return cell / g.PerLayer() }

// IDNames names the numbers of a cell ID.
func (g *Grid) IDNames() []string {
	switch g.Kind {
	case Structured:
		return []string{"layer", "row", "column"}
	case Vertices:
		return []string{"layer", "cell"}
	default:
		return []string{"node"}
	}
}

// idBounds returns the largest of each number of a cell ID, and how many there are.
func (g *Grid) idBounds() ([3]int, int) {
	switch g.Kind {
	case Structured:
		return [3]int{g.Layers, g.Rows, g.Columns}, 3
	case Vertices:
		return [3]int{g.Layers, g.PerLayer()}, 2
	default:
		return [3]int{g.Len()}, 1
	}
}

// Cell returns the cell that has an ID as the files write it, from 1. It may be inactive.
func (g *Grid) Cell(id []int) (int, error) {
	bounds, n := g.idBounds()
	if len(id) != n {
		return 0, fmt.Errorf("a cell of a %s grid is [%s], but this has %d numbers", g.Kind, strings.Join(g.IDNames(), ", "), len(id))
	}
	cell := 0
	for i, number := range id {
		if number < 1 || number > bounds[i] {
			return 0, fmt.Errorf("%s %d is outside the grid, whose %[1]ss run from 1 to %[3]d", g.IDNames()[i], number, bounds[i])
		}
		cell = cell*bounds[i] + number - 1
	}
	return cell, nil
}

// ID returns a cell's ID as the files write it.
func (g *Grid) ID(cell int) []int {
	bounds, n := g.idBounds()
	id := make([]int, n)
	for i := n - 1; i >= 0; i-- {
		id[i], cell = cell%bounds[i]+1, cell/bounds[i]
	}
	return id
}

// Name writes a cell's ID for a message, as "(1, 5, 12)".
func (g *Grid) Name(cell int) string {
	return strings.NewReplacer("[", "(", " ", ", ", "]", ")").Replace(fmt.Sprint(g.ID(cell)))
}

// Face returns the index of the face between two cells, if they have one.
func (g *Grid) Face(a, b int) (int, bool) {
	n, m := int32(min(a, b)), int32(max(a, b))
	i := sort.Search(len(g.Faces), func(i int) bool { return g.Faces[i].N > n || g.Faces[i].N == n && g.Faces[i].M >= m })
	return i, i < len(g.Faces) && g.Faces[i].N == n && g.Faces[i].M == m
}
