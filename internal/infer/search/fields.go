package search

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/dataspace"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// runCollapsed searches the few coefficients that are left once large linear fields are
// integrated out. Its modes have the fields at their conditional mean, and no covariance.
func runCollapsed(ctx context.Context, target *sdk.Target, o Options) (Result, error) {
	p, err := dataspace.New(target)
	if err != nil {
		return Result{}, err
	}
	r, err := searchKept(ctx, p, o)
	if err != nil {
		return r, err
	}
	whole := func(kept []float64, stream *rand.Rand) []float64 {
		point := make([]float64, target.Dim())
		if err == nil {
			_, err = p.Draw(ctx, kept, stream, false, point)
		}
		return point
	}
	for k, mode := range r.Modes {
		r.Modes[k] = sdk.Mode{Point: whole(mode.Point, nil), Weight: mode.Weight, Image: mode.Image}
	}
	stream := rand.New(rand.NewPCG(o.Seed, 0x636f6c6c61707365))
	for k, start := range r.Starts {
		r.Starts[k] = whole(start, stream)
	}
	for k, symmetry := range r.Symmetries {
		r.Symmetries[k].From = linalg.Indices(target.Dim())
		for j, from := range symmetry.From {
			r.Symmetries[k].From[p.Kept[j]] = p.Kept[from]
		}
	}
	return r, err
}

func searchKept(ctx context.Context, p *dataspace.Problem, o Options) (Result, error) {
	if len(p.Kept) == 0 {
		return Result{Starts: make([][]float64, o.Chains), Modes: []sdk.Mode{{Weight: 1}}, Ridge: []int{0}}, nil
	}
	collapsed, err := p.Collapsed()
	if err != nil {
		return Result{}, err
	}
	o.Start, o.Hints = p.KeptOf(o.Start), slices.Clone(o.Hints)
	for k, hint := range o.Hints {
		o.Hints[k] = p.KeptOf(hint)
	}
	return Run(ctx, collapsed, o)
}
