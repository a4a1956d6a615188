package linsolve

import "github.com/bayesflow-go/bayesflow/internal/linalg/sparse"

// routingPlan eliminates the trailing rows of
//
//	[A B] [x]   [b]
//	[C T] [y] = [c]
//
// exactly, which leaves (A − BT⁻¹C)x = b − BT⁻¹c: diffusion, but for a few terms, and in one unit.
type routingPlan struct {
	block    block
	symbolic *sparse.Symbolic
	mirror   []int32
	links    []link
}

// link is an entry of C, and the entry of B that faces it.
type link struct{ row, cell, c, b int32 }

func newRoutingPlan(s *system) *routingPlan {
	p := &routingPlan{block: newBlock(s.Matrix, span(s.leading, s.Rows))}
	p.symbolic, p.mirror = analyzeFactor(p.block.pattern), p.block.pattern.Mirror()
	for row, i := range p.block.rows {
		for q := s.Start[i]; int(s.Index[q]) < s.leading; q++ {
			l := link{int32(row), s.Index[q], q, q}
			if !s.symmetric {
				l.b = s.mirror[q]
			}
			p.links = append(p.links, l)
		}
	}
	return p
}

// routing is a routingPlan with the values of a matrix or its transpose. Its
// methods take vectors of cells in which cell i lies at position[i].
type routing struct {
	*routingPlan
	lu         *sparse.LU
	transposed bool
	b, c       []float64 // of each link
	t, y       []float64
}

func (p *routingPlan) newRouting() *routing {
	return &routing{
		routingPlan: p, lu: p.symbolic.NewLU(p.mirror),
		b: make([]float64, len(p.links)), c: make([]float64, len(p.links)), y: make([]float64, len(p.block.rows)),
	}
}

func (r *routing) update(values []float64, transposed bool) error {
	for k, l := range r.links {
		r.b[k], r.c[k] = values[l.b], values[l.c]
	}
	if r.transposed = transposed; transposed {
		r.b, r.c = r.c, r.b
	}
	return r.lu.Factor(r.block.values(&r.t, values))
}

// reduce subtracts BT⁻¹c from b.
func (r *routing) reduce(b, c []float64, position []int32) {
	copy(r.y, c)
	r.invert(r.y)
	for k, l := range r.links {
		b[position[l.cell]] -= r.b[k] * r.y[l.row]
	}
}

// feedBack subtracts BT⁻¹Cx from ax.
func (r *routing) feedBack(ax, x []float64, position []int32) {
	clear(r.y)
	for k, l := range r.links {
		r.y[l.row] += r.c[k] * x[position[l.cell]]
	}
	r.reduce(ax, r.y, position)
}

// route sets y = T⁻¹(c − Cx).
func (r *routing) route(y, c, x []float64, position []int32) {
	copy(y, c)
	for k, l := range r.links {
		y[l.row] -= r.c[k] * x[position[l.cell]]
	}
	r.invert(y)
}

func (r *routing) invert(y []float64) {
	if r.transposed {
		r.lu.SolveTransposed(y, 1)
	} else {
		r.lu.Solve(y, 1)
	}
}
