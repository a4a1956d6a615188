package verify

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

const (
	// The trial moves number movesPerNat over the threshold, from fewestMoves to mostMoves.
	movesPerNat, fewestMoves, mostMoves = 8, 128, 1024
	// Of those that end where the reduced model fails, the full one is solved at up to mostHoles.
	mostHoles = 32
	// allowedHoles is the share of the moves that may lead into holes, for each nat of the
	// threshold. Only the moves at its edge find a large hole, so they understate its mass.
	allowedHoles = 1.0 / 8
)

// move leads from a draw to a point nearby. logJacobian is the change in that of the free coordinates.
type move struct {
	from, to    []float64
	logJacobian float64
}

// holeShare returns the share of a chain's accepted moves on the full posterior that would end in holes: where only the
// reduced model fails. No draw lies in one, so the divergence at the draws cannot show them. A closed form has none.
func (v *Verifier) holeShare(ctx context.Context, points [][]float64, threshold, level float64) (float64, error) {
	if !v.reduced.Called() || v.own {
		return 0, nil
	}
	moves := v.trialMoves(points, cost.Held(v.reduced.Dim(), int(min(max(movesPerNat/threshold, fewestMoves), mostMoves))))
	var starts, ends [][]float64
	for _, m := range moves {
		starts, ends = append(starts, m.from), append(ends, m.to)
	}
	before, after := make([]float64, len(moves)), make([]float64, len(moves))
	if err := v.reduced.LogDensities(ctx, ends, after); err != nil || !slices.Contains(after, math.Inf(-1)) {
		return 0, err
	}
	if err := v.reduced.LogDensities(ctx, starts, before); err != nil {
		return 0, err
	}
	acceptance := func(k int, logDensity float64) float64 {
		return math.Exp(min(logDensity+moves[k].logJacobian-before[k], 0))
	}
	var failed []int
	kept, lost := 0.0, 0.0
	for k, logDensity := range after {
		if kept += acceptance(k, logDensity); math.IsInf(logDensity, -1) {
			failed = append(failed, k)
		}
	}
	solved := failed[:min(len(failed), mostHoles)]
	var holes [][]float64
	for _, k := range solved {
		holes = append(holes, ends[k])
	}
	if err := v.measure(ctx, holes); err != nil {
		return 0, err
	}
	for _, k := range solved {
		lost += acceptance(k, v.at(ends[k]).logDensity-level) * float64(len(failed)) / float64(len(solved))
	}
	return lost / max(lost+kept, 1), nil
}

// trialMoves adds the difference of two draws to a third, at the scale that suits a random walk (ter Braak 2006).
func (v *Verifier) trialMoves(points [][]float64, count int) (moves []move) {
	dim, stream := v.reduced.Dim(), rand.New(rand.NewPCG(1, 1))
	scale, free, other := 2.38/math.Sqrt(float64(2*dim)), make([]float64, dim), make([]float64, dim)
	for k := range count {
		m := move{from: points[k*len(points)/count], to: make([]float64, dim)}
		v.reduced.Unconstrain(m.from, free)
		m.logJacobian = -v.reduced.Constrain(free, m.to)
		for _, weight := range [2]float64{scale, -scale} {
			v.reduced.Unconstrain(points[stream.IntN(len(points))], other)
			floats.AddScaled(free, weight, other)
		}
		// A draw may have been rounded onto a bound.
		if m.logJacobian += v.reduced.Constrain(free, m.to); linalg.Finite(m.logJacobian + floats.Sum(free)) {
			moves = append(moves, m)
		}
	}
	return moves
}
