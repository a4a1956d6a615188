package fem

// Element is the matrix of a form on one cell or edge, with a coefficient of 1.
type Element struct {
	// Size counts the nodes, which ascend.
	Size   int
	Nodes  [4]int32
	Matrix [4][4]float64
}

// Element returns element k of a form other than [Identity]. [Grid.Assemble] sums these.
func (g Grid) Element(form Form, k int) Element {
	if form >= West {
		edge := g.Edge(form, k)
		third, sixth := edge.Length/3, edge.Length/6
		return Element{Size: 2, Nodes: [4]int32{edge.Nodes[0], edge.Nodes[1]}, Matrix: [4][4]float64{{third, sixth}, {sixth, third}}}
	}
	partX, partY, partMass := form.parts()
	i, j := k%(len(g.X)-1), k/(len(g.X)-1)
	hx, hy := g.X[i+1]-g.X[i], g.Y[j+1]-g.Y[j]
	x, y, m := partX*hy/6/hx, partY*hx/6/hy, partMass*hx*hy/36
	// Two corners differ in their lowest bit along x, and in the next along y.
	byOffset := [4]float64{2*(x+y) + 4*m, y - 2*x + 2*m, x - 2*y + 2*m, m - x - y}
	e := Element{Size: 4, Nodes: g.Corners(k)}
	for a := range e.Size {
		for b := range e.Size {
			e.Matrix[a][b] = byOffset[a^b]
		}
	}
	return e
}
