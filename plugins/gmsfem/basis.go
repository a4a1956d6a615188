package gmsfem

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// basis is functions on overlapping patches, and where a model's projection on them is to hold.
type basis struct {
	Patches []patch
	// Points and Tolerance are as in [sdk.ProjectRequest].
	Points    [][]float64
	Tolerance float64
}

// patch is functions that vanish outside some ascending nodes, and at those that are not solved for.
type patch struct {
	Nodes []int32
	// Functions has a row for each node and a column for each function.
	Functions sdk.Matrix
	// Unity is the patch's part in a partition of unity, at the same nodes.
	Unity []float64
	// Modes counts the leading functions that come from the patch's own eigenproblem.
	Modes int
}

func (b *basis) dim() (dim int) {
	for _, p := range b.Patches {
		dim += p.Functions.Cols
	}
	return dim
}

// clone returns a basis whose patches may be replaced.
func (b *basis) clone() *basis {
	clone := *b
	clone.Patches = slices.Clone(b.Patches)
	return &clone
}

func (b *basis) request(cache sdk.Cache) sdk.ProjectRequest {
	request := sdk.ProjectRequest{Points: b.Points, Tolerance: b.Tolerance, Cache: cache}
	for _, p := range b.Patches {
		request.Basis = append(request.Basis, sdk.LocalBasis{Nodes: p.Nodes, Functions: p.Functions})
	}
	return request
}
