package solver

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// TakeSnapshots solves a problem in the fine space, and returns the solved heads at all nodes.
func TakeSnapshots(ctx context.Context, p *aquifer.Problem, request sdk.SnapshotRequest) (sdk.Snapshots, error) {
	d, err := discretise(ctx, p, Fine(p), false)
	if err != nil {
		return sdk.Snapshots{}, err
	}
	// Steps count from 1, and the first starts a sum of adjoints as a kept one does.
	m, kept := marching{discretisation: d, width: p.Tests}, append([]bool{true}, subspace.KeptSteps(p.Time.Steps(), request.Levels)...)
	heads, adjoints := make([][][]float64, len(request.Points)), make([][][]float64, len(request.Points))
	err = m.eachBlock(ctx, len(request.Points), func(w *worker, i, _ int) error {
		prediction, err := w.marchOne(ctx, request.Points[i], m.width, func(step int, state []float64) {
			if kept[step] {
				heads[i] = append(heads[i], w.split(state)...)
			}
		})
		if prediction.Values == nil {
			heads[i] = nil
			return err
		}
		for row := 0; len(request.Weights) > 0 && row < request.Weights[i].Rows && err == nil; row++ {
			seed := func(step int) []float64 { return w.seeds(step, m.width, request.Weights[i].Row(row)) }
			err = w.backward(ctx, p.Time.Steps(), m.width, seed, func(a adjoint) {
				if kept[a.step-1] {
					adjoints[i] = append(adjoints[i], w.split(a.sum)...)
					clear(a.sum)
				}
			})
		}
		return err
	})
	return sdk.Snapshots{Heads: slices.Concat(heads...), Adjoints: slices.Concat(adjoints...)}, err
}

// split returns the heads of each test at all nodes.
func (w *worker) split(block []float64) [][]float64 {
	nodal, heads := w.lift(&w.left, block, w.Tests), make([][]float64, w.Tests)
	for test := range heads {
		heads[test] = make([]float64, w.Grid.Nodes())
		for node := range heads[test] {
			heads[test][node] = nodal[node*w.Tests+test]
		}
	}
	return heads
}
