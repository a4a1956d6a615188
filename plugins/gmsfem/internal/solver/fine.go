package solver

import (
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
)

// FineSize returns the size of the fine space.
func FineSize(p *aquifer.Problem) Size {
	size := LatticeSize(p, len(p.Grid.X), len(p.Grid.Y), len(fem.Marked(p.Free)))
	size.Basis, size.Projecting = 0, size.Matrix
	return size
}

// fineSpace has one bilinear hat for each free node.
type fineSpace struct {
	grid fem.Grid
	free []int32
	view *fem.View
}

// Fine returns the full-order space.
func Fine(p *aquifer.Problem) Space {
	free := fem.Marked(p.Free)
	return &fineSpace{grid: p.Grid, free: free, view: p.Grid.View(free, free)}
}

func (s *fineSpace) Pattern() (*sparse.Matrix, sparse.Options) {
	i, j := s.grid.Lattice(s.free)
	return &s.view.Pattern, sparse.Options{I: i, J: j}
}

func (s *fineSpace) Ridge() []float64 { return nil }

func (s *fineSpace) Project(values []float64, a fem.Operator) { s.view.Fill(values, a) }

func (s *fineSpace) Rows(nodes []int32) Rows {
	rows := fineRows{count: len(nodes)}
	dof := 0
	for k, node := range nodes {
		for dof < len(s.free) && s.free[dof] < node {
			dof++
		}
		if dof == len(s.free) || s.free[dof] != node {
			continue
		}
		if last := len(rows.runs) - 1; last >= 0 && rows.runs[last].ends(k, dof) {
			rows.runs[last].length++
		} else {
			rows.runs = append(rows.runs, run{row: k, dof: dof, length: 1})
		}
	}
	return rows
}

// run is consecutive rows that are consecutive degrees of freedom.
type run struct{ row, dof, length int }

func (r run) ends(row, dof int) bool { return r.row+r.length == row && r.dof+r.length == dof }

type fineRows struct {
	count int
	runs  []run
}

func (f fineRows) Lift(nodal, coefficients []float64, width int) {
	done := 0
	for _, r := range f.runs {
		clear(nodal[done : r.row*width])
		done = r.row*width + copy(nodal[r.row*width:], coefficients[r.dof*width:][:r.length*width])
	}
	clear(nodal[done : f.count*width])
}

func (f fineRows) Restrict(coefficients, nodal []float64, width int) {
	for _, r := range f.runs {
		linalg.Axpy(1, nodal[r.row*width:][:r.length*width], coefficients[r.dof*width:])
	}
}
