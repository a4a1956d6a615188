package dataspace

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Draw writes a whole point to dst, with the fields drawn given the kept coefficients, or at their conditional
// mean if stream is nil. It returns the joint log density there. Many says that many draws will follow, so that set-up pays.
func (p *Problem) Draw(ctx context.Context, kept []float64, stream *rand.Rand, many bool, dst []float64) (logDensity float64, err error) {
	err = p.at(kept, func(w *worker) error {
		s, err := w.systemForDraws(ctx, many)
		if err != nil {
			return err
		}
		if s.failure != "" {
			return errors.New(s.failure)
		}
		logDensity, err = w.draw(ctx, s, stream, dst)
		return err
	})
	return logDensity, err
}

func (w *worker) systemForDraws(ctx context.Context, many bool) (*system, error) {
	if len(w.Kept) > 0 {
		return w.system(ctx, many)
	}
	w.moveParameters()
	w.shared.Lock()
	defer w.shared.Unlock()
	if w.only == nil || many && !w.only.ofRoots && w.only.failure == "" {
		s, err := w.system(ctx, many)
		if err != nil {
			return nil, err
		}
		w.only = s
	}
	return w.only, nil
}

func (w *worker) draw(ctx context.Context, s *system, stream *rand.Rand, dst []float64) (float64, error) {
	copy(dst, w.point)
	var normals [][]float64
	for _, f := range w.fields {
		z := f.Coefficients(dst)
		for i := range z {
			if z[i] = 0; stream != nil {
				z[i] = stream.NormFloat64()
			}
		}
		normals = append(normals, z)
	}
	predicted := slices.Clone(s.predicted)
	if stream != nil {
		w.addResponse(normals, predicted)
	}
	posterior, gap := w.target.Posterior(), slices.Clone(predicted)
	if err := posterior.Likelihood.Simulate(posterior.Unknowns, w.point, stream, gap); err != nil {
		return 0, err
	}
	floats.SubTo(gap, posterior.Likelihood.Observed, gap)
	change, left, err := w.solve(s, gap)
	if err != nil {
		return 0, err
	}
	levels, err := w.fitLevels(s, &change, left)
	if err != nil {
		return 0, err
	}
	// The fields and their levels now make up all of the gap but what is left.
	floats.Add(predicted, gap)
	floats.Sub(predicted, left)
	for j, f := range w.fields {
		if floats.Add(normals[j], change.normals[j]); f.root != nil {
			f.multiply(w.point, w.parameters[j], false, normals[j])
			floats.Add(normals[j], f.Prior.Location)
			floats.AddConst(levels[0], normals[j])
			levels = levels[1:]
		}
	}
	logPrior, err := w.target.LogPrior(ctx, dst)
	normaliser := w.target.Standardize(dst, predicted, gap)
	return logPrior + normaliser - linalg.Dot(gap, gap)/2, err
}

// fitLevels returns the free levels that best close a gap, given its solution, from which it takes their part.
func (w *worker) fitLevels(s *system, change *update, left []float64) ([]float64, error) {
	var columns, lefts [][]float64
	var solutions []update
	for _, f := range w.fields {
		if f.level != nil {
			solution, left, err := w.solve(s, f.level)
			if err != nil {
				return nil, err
			}
			columns, solutions, lefts = append(columns, f.level), append(solutions, solution), append(lefts, left)
		}
	}
	if columns == nil {
		return nil, nil
	}
	normal, levels := mat.NewDense(len(columns), len(columns), nil), mat.NewVecDense(len(columns), nil)
	for a, column := range columns {
		levels.SetVec(a, linalg.Dot(column, change.weights))
		for b, solution := range solutions {
			normal.Set(a, b, linalg.Dot(column, solution.weights))
		}
	}
	if levels.SolveVec(normal, mat.VecDenseCopyOf(levels)) != nil {
		return nil, errors.New(freeLevel)
	}
	for a, solution := range solutions {
		change.add(-levels.AtVec(a), solution)
		linalg.Axpy(-levels.AtVec(a), lefts[a], left)
	}
	return levels.RawVector().Data, nil
}
