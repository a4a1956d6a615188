package grid

import "math"

// bins is a spatial index: a square lattice, with about as many bins as there are cells, of
// which each lists the cells whose boxes meet it.
type bins struct {
	box           Box
	side          float64
	columns, rows int
	cells         [][]int32
}

func newBins(p *Polygons) bins {
	b := bins{box: emptyBox()}
	for _, point := range p.hull() {
		b.box.add(point)
	}
	width, height, n := b.box.Max.X-b.box.Min.X, b.box.Max.Y-b.box.Min.Y, float64(len(p.Corners))
	b.side = max(math.Sqrt(width/n)*math.Sqrt(height), width/n, height/n)
	b.columns, b.rows = 1, 1
	if b.side > 0 && !math.IsInf(b.side, 0) {
		b.columns, b.rows = int(width/b.side)+1, int(height/b.side)+1
	}
	b.cells = make([][]int32, b.columns*b.rows)
	for cell, corners := range p.Corners {
		box := emptyBox()
		for _, vertex := range corners {
			box.add(p.Vertices[vertex])
		}
		left, bottom := b.locate(box.Min)
		right, top := b.locate(box.Max)
		for row := bottom; row <= top; row++ {
			for bin := row*b.columns + left; bin <= row*b.columns+right; bin++ {
				b.cells[bin] = append(b.cells[bin], int32(cell))
			}
		}
	}
	return b
}

// locate returns the bin nearest to a point.
func (b *bins) locate(p Point) (column, row int) {
	along := func(offset float64, count int) int {
		if at := offset / b.side; at > 0 {
			return int(min(at, float64(count-1)))
		}
		return 0
	}
	return along(p.X-b.box.Min.X, b.columns), along(p.Y-b.box.Min.Y, b.rows)
}

// near returns, in rising order, cells among which are all that hold a point.
func (b *bins) near(p Point) []int32 {
	column, row := b.locate(p)
	return b.cells[row*b.columns+column]
}
