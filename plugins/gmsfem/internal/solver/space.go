// Package solver predicts the observations of an [aquifer.Problem] in a Galerkin
// space: the fine one, or any subspace of it. With the basis as the columns of
// R, the solved heads are v = Rα, and each step is
//
//	(K̃ + B̃/Δt) αⁿ = B̃ αⁿ⁻¹/Δt + Rᵀfⁿ,   K̃ = RᵀKR,   B̃ = RᵀBR.
package solver

import (
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
)

// Space is a basis R whose functions vanish at all nodes that are not free. It
// may be used from several goroutines.
type Space interface {
	// Pattern returns the pattern of RᵀAR, and how to order its factorisation.
	Pattern() (*sparse.Matrix, sparse.Options)
	// Ridge returns, for functions that may be linearly dependent, the share by
	// which each diagonal entry of RᵀAR is raised before it is factored.
	Ridge() []float64
	// Project writes the entries of RᵀAR to values, in the order of the pattern.
	Project(values []float64, a fem.Operator)
	// Rows returns the rows of R at some ascending nodes.
	Rows(nodes []int32) Rows
}

// Rows is some rows of a basis R. Its blocks are row-major, of the given width.
type Rows interface {
	// Lift computes nodal = R·coefficients.
	Lift(nodal, coefficients []float64, width int)
	// Restrict computes coefficients += Rᵀ·nodal.
	Restrict(coefficients, nodal []float64, width int)
}

// Size estimates the work in a space before it is made.
type Size struct {
	Dim int
	// Matrix, Factor and Basis count the entries of RᵀAR, its Cholesky factor and R.
	Matrix, Factor, Basis float64
	// Factoring and Projecting are the operations of one factorisation and one RᵀAR.
	Factoring, Projecting float64
}

// LatticeSize returns the size of a space with some functions at each point of
// a lattice, coupled to the eight points around.
func LatticeSize(p *aquifer.Problem, nx, ny, dim int) Size {
	n, nodes, across := float64(dim), float64(p.Grid.Nodes()), float64(min(nx, ny))
	each := max(n/float64(nx*ny), 1)
	// A row of the factor is as long as the band or, after nested dissection, a logarithm.
	row := min(n, each*min(across+2, 6*math.Log2(across+1)))
	overlap := each * float64(min(nx, 2)*min(ny, 2))
	return Size{
		Dim: dim, Matrix: n * min(9*each, n), Factor: n * row, Basis: nodes * overlap,
		Factoring: n * each * each * across * min(across, 20), Projecting: 2 * nodes * overlap * (9 + overlap),
	}
}
