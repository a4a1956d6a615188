package dataspace

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/laplacian"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// Where a reading rests on at most fewCells on average, its covariances come straight from the kernel.
	fewCells = 16
	// heldValues bounds the entries of H M where it is formed.
	heldValues = 1 << 23
)

// field is one that is integrated out, with its H and its M.
type field struct {
	*sdk.Unknown
	rows []sdk.SparseRow
	// cells lists the values that a reading rests on, and local has the rows by their places in it. Both are nil unless these are few.
	cells []int
	local []sdk.SparseRow

	parameters *parameters
	// root and level, which is H times the constant field, are set for a Markov random field.
	root  *laplacian.Root
	level []float64
	// rigid says that the kept coefficients only scale M. The covariances of its readings are then made once, at the typical point.
	rigid            bool
	typicalScale     float64
	byRoot, byKernel func() sdk.Matrix
}

func newField(unknowns sdk.Unknowns, response sdk.FieldResponse, typical []float64) (f *field, err error) {
	f = &field{Unknown: unknowns.Find(response.Name), rows: response.Rows}
	if f.Prior.Lattice != nil {
		// Any finite spread of the level will do, beside the free one.
		f.root = laplacian.NewRoot(f.Prior.Lattice, 1/float64(f.Prior.Size))
		for _, row := range f.rows {
			f.level = append(f.level, floats.Sum(row.Weights))
		}
	} else {
		f.findCells()
	}
	if f.parameters, err = newParameters(f, unknowns); err != nil {
		return nil, err
	}
	own := f.parameters.clone()
	own.moveTo(typical)
	f.rigid, f.typicalScale = own.rigid, own.scale()
	f.byRoot = sync.OnceValue(func() sdk.Matrix { return f.covarianceByRoot(typical, own) })
	f.byKernel = sync.OnceValue(func() sdk.Matrix { return f.covarianceByKernel(own) })
	return f, nil
}

func (f *field) findCells() {
	var cells []int
	for _, row := range f.rows {
		if cells = append(cells, row.Indices...); len(row.Indices) < len(row.Weights) || len(cells) > fewCells*len(f.rows) {
			return
		}
	}
	slices.Sort(cells)
	f.cells = slices.Compact(cells)
	for i := 0; f.cells != nil && i < len(f.rows); i++ {
		local := sdk.SparseRow{Weights: f.rows[i].Weights}
		for _, cell := range f.rows[i].Indices {
			place, _ := slices.BinarySearch(f.cells, cell)
			local.Indices = append(local.Indices, place)
		}
		f.local = append(f.local, local)
	}
}

// respond adds H times some values to dst.
func respond(rows []sdk.SparseRow, values, dst []float64) {
	for site, row := range rows {
		if len(row.Indices) == 0 {
			dst[site] += linalg.Dot(row.Weights, values)
		}
		for k, i := range row.Indices {
			dst[site] += row.Weights[k] * values[i]
		}
	}
}

func addRow(factor float64, row sdk.SparseRow, dst []float64) {
	if len(row.Indices) == 0 {
		linalg.Axpy(factor, row.Weights, dst)
	}
	for k, i := range row.Indices {
		dst[i] += factor * row.Weights[k]
	}
}

// multiply overwrites v with M v or Mᵀv, at a point whose parameters are at hand.
func (f *field) multiply(point []float64, at *parameters, transposed bool, v []float64) {
	switch {
	case f.root == nil:
		f.Multiply(point, transposed, v)
		return
	case transposed:
		f.root.SolveTransposed(v)
	default:
		f.root.Solve(v)
	}
	floats.Scale(at.scale(), v)
}

// covarianceByRoot returns H M MᵀHᵀ, of which only the upper triangle counts.
func (f *field) covarianceByRoot(point []float64, at *parameters) sdk.Matrix {
	sites, size := len(f.rows), f.Prior.Size
	covariance := sdk.NewMatrix(sites, sites)
	if sites*size <= heldValues {
		product := sdk.NewMatrix(sites, size)
		linalg.For(sites, func(_, site int) {
			addRow(1, f.rows[site], product.Row(site))
			f.multiply(point, at, true, product.Row(site))
		})
		linalg.Gemm(blas.NoTrans, blas.Trans, 1, product.General(), product.General(), 0, covariance.General())
		return covariance
	}
	scratch := sdk.NewMatrix(min(linalg.Workers(), sites), size)
	linalg.For(sites, func(worker, site int) {
		v := scratch.Row(worker)
		clear(v)
		addRow(1, f.rows[site], v)
		f.multiply(point, at, true, v)
		f.multiply(point, at, false, v)
		respond(f.rows[site:], v, covariance.Row(site)[site:])
	})
	return covariance
}

// covariance returns that of the field's part in the readings as a factor and an upper triangle, and whether it is
// M's own. It may instead be the kernel's, which M nearly meets, unless the former is wanted and is made only once.
func (f *field) covariance(point []float64, at *parameters, wantRoot bool) (factor float64, upper sdk.Matrix, ofRoot bool) {
	factor = math.Pow(at.scale()/f.typicalScale, 2)
	switch {
	case f.rigid && (f.cells == nil || wantRoot):
		return factor, f.byRoot(), true
	case f.rigid:
		return factor, f.byKernel(), false
	case f.cells == nil:
		return 1, f.covarianceByRoot(point, at), true
	default:
		return 1, f.covarianceByKernel(at), false
	}
}
