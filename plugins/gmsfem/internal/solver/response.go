package solver

import (
	"context"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// response predicts without a solve: the features of a point times a table,
// with a row for each feature and a column for each site.
//
// For linear unknowns the table is H and I in Jiang and Ou (2016), eq. (25).
type response struct {
	*aquifer.Problem
	*layout
	table   sdk.Matrix
	readers linalg.Pool[*featureReader]
}

// featureReader is the scratch space of one goroutine.
type featureReader struct {
	*response
	evaluators
	features, x, y buffer
}

func newResponse(p *aquifer.Problem, l *layout, table sdk.Matrix) *response {
	return &response{Problem: p, layout: l, table: table}
}

func (r *response) newReader() *featureReader {
	return &featureReader{response: r, evaluators: newEvaluators(r.Problem)}
}

func (r *response) evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	// The points of a chunk share one pass over the table.
	const chunk = 48
	predictions := make([]sdk.Prediction, len(points))
	return predictions, linalg.ForContext(ctx, (len(points)+chunk-1)/chunk, func(_, k int) error {
		f := r.readers.Take(r.newReader)
		defer r.readers.Put(f)
		end := min((k+1)*chunk, len(points))
		f.predictAll(points[k*chunk:end], predictions[k*chunk:end])
		return nil
	})
}

func (f *featureReader) predictAll(points [][]float64, predictions []sdk.Prediction) {
	features, values := f.features.zeros(len(points)*f.dense), sdk.NewMatrix(len(points), f.Sites)
	for i, point := range points {
		if err := f.place(point); err != nil {
			predictions[i].Failure = err.Error()
			continue
		}
		f.read(point, features[i*f.dense:][:f.dense], values.Row(i))
	}
	// Each row of this product is the same whatever the others.
	linalg.Gemm(blas.NoTrans, blas.NoTrans, 1, fem.Block(features, len(points), f.dense), fem.Block(f.table.Data, f.dense, f.Sites), 1, values.General())
	for i, point := range points {
		if predictions[i].Failure == "" {
			predictions[i] = f.predict(f.Problem, point, values.Row(i))
		}
	}
}

// eachPeriod visits the groups of features that are not affine, with their first row and their time.
func (f *featureReader) eachPeriod(visit func(k, row int, t float64)) {
	for k, s := range f.segments {
		for period := 0; s.kind != affine && period < s.periods; period++ {
			visit(k, s.row+period*s.count, f.TimeOf(&f.Loads[k], f.Loads[k].First+period))
		}
	}
}

// read computes the dense features of a point, and adds the windowed wells to its values.
func (f *featureReader) read(point, features, values []float64) {
	features[0] = 1
	for k, i := range f.linear {
		features[1+k] = point[i]
	}
	f.eachPeriod(func(k, row int, t float64) {
		s, e := &f.segments[k], f.loads[k]
		if s.kind == nodal {
			e.Eval(point, t, features[row:][:s.count])
			return
		}
		rate := 1.0
		if !hasKnownRate(&f.Loads[k]) {
			rate = e.Program.Scalar(point, t)
		}
		if s.kind == windowed {
			f.addWindow(values, k, row, rate, e.Shape.X.Value, e.Shape.Y.Value)
			return
		}
		x, y := f.compress(k, e.Shape.X.Value, e.Shape.Y.Value)
		for j, v := range y {
			linalg.Axpy(rate*v, x, features[row+j*len(x):])
		}
	})
}

// compress returns two profiles of well k in its basis.
func (f *featureReader) compress(k int, x, y []float64) (cx, cy []float64) {
	basis, shape, box := f.segments[k].basis, f.loads[k].Shape, f.Loads[k].Input.Well.Box
	return coordinates(&f.x, basis.x, shape.X.From-box.I0, x), coordinates(&f.y, basis.y, shape.Y.From-box.J0, y)
}

// addWindow adds to values the response to rate·x⊗y, on the nodes that well k covers.
func (f *featureReader) addWindow(values []float64, k, row int, rate float64, x, y []float64) {
	shape, box := f.loads[k].Shape, f.Loads[k].Input.Well.Box
	for j, v := range y {
		first := row + box.Node(shape.X.From, shape.Y.From+j)
		linalg.Gemv(blas.Trans, rate*v, fem.Block(f.table.Data[first*f.Sites:], len(x), f.Sites), x, 1, values)
	}
}

func (r *response) gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	f := r.readers.Take(r.newReader)
	defer r.readers.Put(f)
	var prediction [1]sdk.Prediction
	if f.predictAll([][]float64{point}, prediction[:]); prediction[0].Values == nil {
		return prediction[0], nil, ctx.Err()
	}
	weights, gradient := seed.At(prediction[0].Values), make([]float64, len(point))
	f.addReadoutGradient(r.Problem, point, weights, gradient)
	byFeature := f.features.take(r.dense)
	linalg.Gemv(blas.NoTrans, 1, fem.Block(r.table.Data, r.dense, r.Sites), weights, 0, byFeature)
	for k, i := range r.linear {
		gradient[i] += byFeature[1+k]
	}
	f.eachPeriod(func(k, row int, t float64) {
		s, e := &r.segments[k], f.loads[k]
		if s.kind == nodal {
			e.AddGradient(point, t, byFeature[row:][:s.count], gradient)
			return
		}
		e.AddWellGradient(point, t, hasKnownRate(&r.Loads[k]), gradient, func(x, y []float64) (sum float64) {
			if s.kind == windowed {
				values := f.x.zeros(r.Sites)
				f.addWindow(values, k, row, 1, x, y)
				return linalg.Dot(values, weights)
			}
			x, y = f.compress(k, x, y)
			for j, v := range y {
				sum += v * linalg.Dot(x, byFeature[row+j*len(x):])
			}
			return sum
		})
	})
	return prediction[0], gradient, ctx.Err()
}
