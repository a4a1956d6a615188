package solver

import (
	"errors"
	"sync"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// anySpace is the space of a basis whose parts have any shape.
type anySpace struct {
	*subspace.Space
	view      *fem.View
	projector *subspace.Projector
	fine      sync.Pool
}

// Span returns the space of a basis on all nodes of the grid, and its size.
func Span(p *aquifer.Problem, basis []sdk.LocalBasis) (Space, Size, error) {
	space, err := subspace.New(p.Grid.Nodes(), basis)
	if err != nil {
		return nil, Size{}, err
	}
	for node, free := range p.Free {
		space.Row(node, func(int, []float64) {
			if !free {
				err = errors.New("a function of the basis is not zero at a node that is not solved for")
			}
		})
	}
	s := &anySpace{Space: space, view: p.Grid.FullView()}
	s.projector, s.fine.New = space.Projector(&s.view.Pattern), func() any { return new(buffer) }
	factor := float64(sparse.Analyze(s.Pattern()).Bytes()) / 8
	return s, Size{
		Dim: space.Dim(), Matrix: float64(len(s.projector.Pattern.Index)), Factor: factor, Basis: float64(space.Values()),
		Factoring: factor * factor / float64(space.Dim()), Projecting: s.projector.Operations(),
	}, err
}

func (s *anySpace) Pattern() (*sparse.Matrix, sparse.Options) {
	return &s.projector.Pattern, sparse.Options{}
}

func (s *anySpace) Project(values []float64, a fem.Operator) {
	scratch := s.fine.Get().(*buffer)
	defer s.fine.Put(scratch)
	fine := scratch.take(len(s.view.Pattern.Index))
	s.view.Fill(fine, a)
	s.projector.Project(values, fine)
}

func (s *anySpace) Rows(nodes []int32) Rows { return s.Space.Rows(nodes) }
