package smoother

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A correlation counts once its square is significance times what independent numbers would give.
	significance = 4.0
	// panelValues bounds the covariances that a worker holds at once.
	panelValues = 1 << 18
	// negligibleVariance is that of the residuals, in units of the noise's, below which a direction is not worth whitening.
	negligibleVariance = 1e-8
)

// update moves some places by x −= Cₓᵣ(Cᵣᵣ + I)⁻¹(r + e), where r are their residuals, which are
// lost, and e is standard normal. With S = (Cᵣᵣ + I)^−½, the gain is the covariance of x and Sr, times S.
//
// It is that covariance which is localised: Sr are the nearly uncorrelated combinations that lie closest
// to the readings themselves. As in Luo and Bhakta (2020) the correlation decides, so no distance is needed.
func update(ctx context.Context, places [][]float64, residuals sdk.Matrix, stream *rand.Rand, localise bool) error {
	count, sites, dim := len(places), residuals.Cols, len(places[0])
	innovations := sdk.NewMatrix(count, sites)
	for i := range innovations.Data {
		innovations.Data[i] = stream.NormFloat64()
	}
	centre(innovations)
	floats.Scale(math.Sqrt(float64(count)/float64(count-1)), innovations.Data)
	floats.Add(innovations.Data, residuals.Data)
	standardise(residuals)
	if err := whiten(residuals, innovations); err != nil {
		return err
	}
	// With many more members than coefficients, chance correlations add up to little.
	threshold := 0.0
	if localise {
		threshold = significance / float64(count-1) * min(float64(dim)/float64(count), 1)
	}
	variances, width := columnSquares(residuals), max(panelValues/max(sites, count), 1)
	return linalg.ForContext(ctx, (dim+width-1)/width, func(_, panel int) error {
		first, end := panel*width, min((panel+1)*width, dim)
		x, covariances := sdk.NewMatrix(count, end-first), sdk.NewMatrix(sites, end-first)
		for k, place := range places {
			copy(x.Row(k), place[first:end])
		}
		standardise(x)
		linalg.Gemm(blas.Trans, blas.NoTrans, 1, residuals.General(), x.General(), 0, covariances.General())
		taper(covariances, variances, columnSquares(x), threshold)
		linalg.Gemm(blas.NoTrans, blas.NoTrans, 1, innovations.General(), covariances.General(), 0, x.General())
		for k, place := range places {
			floats.Sub(place[first:end], x.Row(k))
		}
		return nil
	})
}

// whiten multiplies scaled deviations, and the innovations, by S. In the directions that the members are
// too few to span, the residuals are taken to vary as much as at an average site, and not to be fixed.
func whiten(deviations, innovations sdk.Matrix) error {
	unspanned := 1.0
	if deviations.Cols >= deviations.Rows {
		unspanned = 1 / math.Sqrt(1+floats.Dot(deviations.Data, deviations.Data)/float64(deviations.Cols))
	}
	directions, variances, err := laplace.Principal(sdk.Matrix{Rows: deviations.Rows, Cols: deviations.Cols, Data: slices.Clone(deviations.Data)}, negligibleVariance)
	if err != nil || directions.Empty() {
		return err
	}
	parts := sdk.NewMatrix(deviations.Rows, directions.Rows)
	for _, m := range [2]sdk.Matrix{deviations, innovations} {
		linalg.Gemm(blas.NoTrans, blas.Trans, 1, m.General(), directions.General(), 0, parts.General())
		for i := range parts.Data {
			parts.Data[i] *= 1/math.Sqrt(1+variances[i%parts.Cols]) - unspanned
		}
		linalg.Gemm(blas.NoTrans, blas.NoTrans, 1, parts.General(), directions.General(), unspanned, m.General())
	}
	return nil
}

// taper shrinks each covariance by the share of its squared correlation that is below a threshold, as the garrote of Breiman (1995) does.
func taper(covariances sdk.Matrix, ofRows, ofColumns []float64, threshold float64) {
	for i, row := range covariances.RowViews() {
		for j, c := range row {
			if chance := threshold * ofRows[i] * ofColumns[j]; c*c > chance {
				row[j] -= chance / c
			} else {
				row[j] = 0
			}
		}
	}
}

// centre takes each column's mean away.
func centre(m sdk.Matrix) {
	mean := make([]float64, m.Cols)
	for _, row := range m.RowViews() {
		linalg.Axpy(1/float64(m.Rows), row, mean)
	}
	for _, row := range m.RowViews() {
		floats.Sub(row, mean)
	}
}

// standardise centres the columns, and scales them so that their products are covariances.
func standardise(m sdk.Matrix) {
	centre(m)
	floats.Scale(1/math.Sqrt(float64(m.Rows-1)), m.Data)
}

func columnSquares(m sdk.Matrix) []float64 {
	squares := make([]float64, m.Cols)
	for _, row := range m.RowViews() {
		for j, v := range row {
			squares[j] += v * v
		}
	}
	return squares
}
