package gmsfem

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/cover"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/eigen"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A neighbourhood keeps usualModes, which give a uniform medium its level and two slopes.
	// It keeps more where one of its first searchedModes eigenvalues is gap times the one before:
	// each channel, lens or layer that is cut off from the rest has a mode below such a gap.
	usualModes, searchedModes, gap = 3, 10, 4
)

// spectral makes the patches χᵢψᵢₗ on any mesh, from its matrix alone.
type spectral struct {
	config sdk.Config
	// cells is empty and modes is 0 where the block leaves them open.
	cells []int
	modes int
}

// plannedPatches returns about how many neighbourhoods a mesh of so many nodes gets.
func (s spectral) plannedPatches(nodes int) int {
	if len(s.cells) == 0 {
		return cover.Usual(nodes)
	}
	count := 1
	for _, cells := range s.perAxis() {
		count *= min(cells, 1<<16) + 1
	}
	return min(count, max(nodes, 1))
}

func (s spectral) perAxis() []int {
	if len(s.cells) == 1 {
		return []int{s.cells[0], s.cells[0]}
	}
	return s.cells
}

func (s spectral) neighbourhoods(m *mesh) ([]cover.Neighbourhood, error) {
	lattice := cover.FindLattice(m.active, [3][]float64{m.X, m.Y, m.Z})
	switch {
	case lattice == nil:
		return cover.Graph(m.stiffness, s.plannedPatches(len(m.active))), nil
	case len(s.cells) == 0:
		return lattice.Cover(lattice.CellsFor(cover.Usual(len(m.active)))), nil
	}
	cells := lattice.CellsOf(float64(max(lattice.Spans[0], lattice.Spans[1], 1)) / float64(slices.Max(s.cells)))
	for axis, count := range s.perAxis() {
		if span := lattice.Spans[axis]; count > span && (span > 0 || count > 1 && len(s.cells) > 1) {
			return nil, s.config.Errorf("cells", "%d coarse cells along %c are more than the %d between the model's nodes", count, "xyz"[axis], span).
				Fix("Use fewer, or leave cells out: a coarse cell should span ten fine ones or more.")
		}
		cells[axis] = min(count, lattice.Spans[axis])
	}
	return lattice.Cover(cells), nil
}

// patchesOf returns [spectral.patches] at any point.
func (s spectral) patchesOf(from source) func(context.Context, []float64) ([]patch, error) {
	return func(ctx context.Context, point []float64) ([]patch, error) {
		m, err := from.meshAt(ctx, point)
		if err != nil {
			return nil, err
		}
		return s.patches(ctx, m)
	}
}

func (s spectral) patches(ctx context.Context, m *mesh) ([]patch, error) {
	neighbourhoods, err := s.neighbourhoods(m)
	if err != nil {
		return nil, err
	}
	values := 0
	for _, n := range neighbourhoods {
		values += len(n.Nodes) * s.modes
	}
	if values > maxValues/8 {
		return nil, s.config.Errorf("modes", "the basis would take %d values, above the limit of %d", values, maxValues/8).Fix("Use fewer modes.")
	}
	if neighbourhoods, err = cover.Harmonic(ctx, m.stiffness, neighbourhoods); err != nil {
		return nil, err
	}
	patches, solvers := make([]patch, len(neighbourhoods)), make([]eigen.Solver, linalg.Workers())
	return patches, linalg.ForContext(ctx, len(patches), func(worker, i int) error {
		n := neighbourhoods[i]
		modes, err := s.lowestModes(&solvers[worker], m.stiffness, n.Nodes)
		if err != nil {
			return err
		}
		// The exact constant comes first, so that the basis holds any level of head without error.
		unity := sdk.Matrix{Rows: len(n.Nodes), Cols: 1, Data: n.Unity}
		for k, row := range modes.RowViews() {
			for l := range row {
				row[l] *= n.Unity[k]
			}
		}
		product := newInnerProduct(m.energy, n.Nodes)
		product.normalise(modes)
		rest, err := product.missing(unity, modes)
		count := rest.above(negligibleEnergy)
		if s.modes > 0 {
			count = min(count, s.modes-1)
		}
		patches[i] = patch{Nodes: n.Nodes, Unity: n.Unity, Functions: appendColumns(unity, rest.vectors, count), Modes: 1 + count}
		return err
	})
}

// lowestModes solves Aψ = λ·diag(A)·ψ in a neighbourhood that is closed to the rest of the mesh. That is
// the paper's eigenproblem with a lumped mass, as in spectral multigrid (Chartier et al. 2003). The
// neighbourhood keeps its fixed heads and rivers, so their drawdown is among its modes.
func (s spectral) lowestModes(solver *eigen.Solver, stiffness *sparse.Matrix, nodes []int32) (sdk.Matrix, error) {
	a, diagonal := cover.Neumann(stiffness, nodes)
	mass, count := *a, s.modes
	mass.Value = make([]float64, len(a.Value))
	for i, d := range diagonal {
		mass.Value[a.Place(i, i)] = d
	}
	if count == 0 {
		count = searchedModes
	}
	values, vectors, err := solver.Lowest(eigen.Pencil{
		A: a, S: &mass, Factor: sparse.Analyze(a, sparse.Options{Threads: 1}).NewCholesky(),
		// This is Weyl's law for a plane mesh.
		Scale: math.Pi * float64(count) / float64(len(nodes)),
		Guess: func(block []float64, width int) {
			noise := rand.New(rand.NewPCG(1, 2))
			for k := range block {
				if block[k] = noise.Float64() - 0.5; k%width == 0 {
					block[k] = 1
				}
			}
		},
	}, count)
	modes := sdk.Matrix{Rows: len(nodes), Cols: len(values), Data: vectors}
	if s.modes == 0 {
		modes = appendColumns(sdk.Matrix{}, modes, belowGap(values))
	}
	return modes, err
}

// belowGap returns how many of some ascending eigenvalues to keep.
func belowGap(values []float64) int {
	for count := len(values) - 1; count > usualModes; count-- {
		if values[count] > gap*values[count-1] {
			return count
		}
	}
	return usualModes
}
