package solver

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
)

// Snapshots solves a problem in the fine space, for making bases.
type Snapshots struct {
	marching
	// kept marks the steps whose heads are returned.
	kept []bool
}

// NewSnapshots keeps the heads of about the given number of steps: half of them
// evenly spread, and half crowded towards the start, where heads change fastest.
func NewSnapshots(ctx context.Context, p *aquifer.Problem, count int) (*Snapshots, error) {
	d, err := discretise(ctx, p, Fine(p), false)
	if err != nil {
		return nil, err
	}
	s := &Snapshots{marching: marching{discretisation: d, width: p.Tests}, kept: make([]bool, p.Time.Steps()+1)}
	steps, half := float64(p.Time.Steps()), max(count/2, 1)
	for k := range half {
		s.kept[int(math.Ceil(steps*float64(k+1)/float64(half)))] = true
		s.kept[int(math.Round(math.Pow(steps, float64(k)/float64(half))))] = true
	}
	return s, nil
}

// Take returns the solved heads at all nodes, for each point, kept step and test.
// Given weights on the sites for each point, it also returns the adjoint heads
// of Σ weights·values, each summed over the steps back to the previous kept one.
// A point that fails has none.
func (s *Snapshots) Take(ctx context.Context, points, weights [][]float64) (heads, adjoints [][]float64, err error) {
	forward, backward := make([][][]float64, len(points)), make([][][]float64, len(points))
	err = s.eachBlock(ctx, len(points), func(w *worker, i, _ int) error {
		prediction, err := w.marchOne(ctx, points[i], s.width, func(step int, state []float64) {
			if s.kept[step] {
				forward[i] = append(forward[i], w.split(state)...)
			}
		})
		if prediction.Values == nil {
			forward[i] = nil
			return err
		}
		if weights == nil {
			return nil
		}
		seed := func(step int) []float64 { return w.seeds(step, s.width, weights[i]) }
		return w.backward(ctx, s.Time.Steps(), s.width, seed, func(a adjoint) {
			if a.step == 1 || s.kept[a.step-1] {
				backward[i] = append(backward[i], w.split(a.sum)...)
				clear(a.sum)
			}
		})
	})
	return slices.Concat(forward...), slices.Concat(backward...), err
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
