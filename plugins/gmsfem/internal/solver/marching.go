package solver

import (
	"context"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// marching predicts by a forward march for each point.
type marching struct {
	*discretisation
	// width is that of every block, so that a column's rounding does not depend
	// on the batch. Points share a block only under fixed coefficients.
	width int
}

func (m marching) evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	return predictions, m.eachBlock(ctx, len(points), func(w *worker, first, end int) (err error) {
		var marched []int
		w.columns = w.columns[:0]
		for i := first; i < end; i++ {
			if err = w.addPoint(points[i], false); err == nil {
				marched = append(marched, i)
			} else if predictions[i], err = rejected(err); err != nil {
				return err
			}
		}
		if len(marched) == 0 {
			return nil
		}
		outcome := w.forward(ctx, m.width, nil)
		for c, i := range marched {
			if outcome == nil {
				predictions[i] = w.predict(m.Problem, points[i], w.columns[c].values)
			} else if predictions[i], err = rejected(outcome); err != nil {
				return err
			}
		}
		return nil
	})
}

// eachBlock shares count points out among workers, a block at a time.
func (m marching) eachBlock(ctx context.Context, count int, body func(w *worker, first, end int) error) error {
	return m.inParallel(ctx, count, m.width/m.Tests, m.width, body)
}

// addPoint appends a point to the columns, unless it fails.
func (w *worker) addPoint(point []float64, keep bool) error {
	if err := w.place(point); err != nil {
		return err
	}
	if err := w.assemble(point, keep); err != nil {
		return err
	}
	w.columns = append(w.columns, column{point: point, values: make([]float64, w.Sites)})
	return nil
}

// marchOne marches a single point, in readiness for an adjoint march.
func (w *worker) marchOne(ctx context.Context, point []float64, width int, visit func(int, []float64)) (sdk.Prediction, error) {
	w.columns = w.columns[:0]
	if err := w.addPoint(point, true); err != nil {
		return rejected(err)
	}
	if err := w.forward(ctx, width, visit); err != nil {
		return rejected(err)
	}
	return w.predict(w.Problem, point, w.columns[0].values), nil
}

func (m marching) gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	w := m.workers.Take(m.newWorker)
	defer m.workers.Put(w)
	prediction, err := w.marchOne(ctx, point, m.width, w.recordStates(m.width))
	if prediction.Values == nil {
		return prediction, nil, err
	}
	weights, gradient := seed.At(prediction.Values), make([]float64, len(point))
	w.addReadoutGradient(m.Problem, point, weights, gradient)
	return prediction, gradient, w.addGradient(ctx, point, weights, gradient)
}

// respondByMarches fills a response of affine features with one forward march for each.
//
// That is how Jiang and Ou (2016) compute the columns of H in eq. (25).
func (m marching) respondByMarches(ctx context.Context, l *layout) (sdk.Matrix, error) {
	points, response := l.affinePoints(m.Problem, l.linear), sdk.NewMatrix(l.rows, m.Sites)
	err := m.eachBlock(ctx, len(points), func(w *worker, first, end int) error {
		w.columns = w.columns[:0]
		for i := first; i < end; i++ {
			w.columns = append(w.columns, column{point: points[i], values: response.Row(i)})
		}
		return w.forward(ctx, (end-first)*m.Tests, nil)
	})
	difference(response)
	return response, err
}
