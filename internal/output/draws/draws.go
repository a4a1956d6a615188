// Package draws reads the stored chains of one sampler, a part at a time, to
// summarise them and to write them as netCDF.
package draws

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// chunkValues is the number of values that are read or expanded at once.
const chunkValues = 1 << 15

// Source is one chain. A row holds the point, its log density and the sampler's statistics.
type Source interface {
	// ReadRows fills dst with whole rows, starting at first. It is safe for concurrent use.
	ReadRows(first int, dst []float64) error
}

// Set is the first Rows draws of each of some chains.
type Set struct {
	Unknowns sdk.Unknowns
	Stats    []string
	Chains   []Source
	Rows     int
	// Brief is set if some unknowns are [Summarised]. The rows are then a part of the draws.
	Brief *Brief
}

func (s Set) columns() int { return s.Unknowns.Dim() + 1 + len(s.Stats) }

// scan passes a chain to visit in chunks, each of which may be expanded to `width` values a row.
func (s Set) scan(chain, width int, visit func(first int, chunk sdk.Matrix) error) error {
	width = max(width, s.columns())
	step := min(max(chunkValues/width, min(16, 32*chunkValues/width), 1), s.Rows)
	buffer := make([]float64, step*s.columns())
	for first := 0; first < s.Rows; first += step {
		rows := min(step, s.Rows-first)
		chunk := sdk.Matrix{Rows: rows, Cols: s.columns(), Data: buffer[:rows*s.columns()]}
		if err := s.Chains[chain].ReadRows(first, chunk.Data); err != nil {
			return err
		}
		if err := visit(first, chunk); err != nil {
			return err
		}
	}
	return nil
}

// expand returns values [low, high) of an unknown for each row of a chunk, reusing buffer.
func expand(u *sdk.Unknown, low, high int, chunk sdk.Matrix, buffer []float64) sdk.Matrix {
	values := sdk.Matrix{Rows: chunk.Rows, Cols: high - low, Data: slices.Grow(buffer[:0], chunk.Rows*(high-low))}
	basis := u.Prior.Basis
	var field []float64
	for i := range chunk.Rows {
		switch {
		case u.Prior.Matern != nil:
			field = slices.Grow(field[:0], u.Prior.Size)[:u.Prior.Size]
			u.Values(chunk.Row(i), field)
			values.Data = append(values.Data, field[low:high]...)
		case basis.Empty():
			values.Data = append(values.Data, u.Coefficients(chunk.Row(i))[low:high]...)
		default:
			values.Data = append(values.Data, u.Prior.Mean[low:high]...)
		}
	}
	if !basis.Empty() {
		coefficients := blas64.General{Rows: chunk.Rows, Cols: basis.Cols, Stride: chunk.Cols, Data: chunk.Data[u.Offset:]}
		modes := sdk.Matrix{Rows: high - low, Cols: basis.Cols, Data: basis.Data[low*basis.Cols : high*basis.Cols]}
		linalg.Gemm(blas.NoTrans, blas.Trans, 1, coefficients, modes.General(), 1, values.General())
	}
	return values
}

// Series returns values [low, high) of an unknown as series[value][chain][draw].
func (s Set) Series(u *sdk.Unknown, low, high int) ([][][]float64, error) {
	series := make([][][]float64, high-low)
	for k := range series {
		series[k] = sdk.NewMatrix(len(s.Chains), s.Rows).RowViews()
	}
	errs := make([]error, len(s.Chains))
	linalg.For(len(s.Chains), func(_, chain int) {
		var values sdk.Matrix
		errs[chain] = s.scan(chain, high-low, func(first int, chunk sdk.Matrix) error {
			values = expand(u, low, high, chunk, values.Data)
			for k := range series {
				for i, dst := 0, series[k][chain][first:first+values.Rows]; i < len(dst); i++ {
					dst[i] = values.Data[i*values.Cols+k]
				}
			}
			return nil
		})
	})
	return series, errors.Join(errs...)
}

// column describes a part of a row as if it were an unknown without an expansion.
func column(offset, size int) *sdk.Unknown {
	return &sdk.Unknown{Offset: offset, Prior: sdk.Prior{Size: size}}
}

// Point returns one draw.
func (s Set) Point(chain, row int) ([]float64, error) {
	values, dim := make([]float64, s.columns()), s.Unknowns.Dim()
	return values[:dim:dim], s.Chains[chain].ReadRows(row, values)
}

// LogDensity returns that which is stored with one draw.
func (s Set) LogDensity(chain, row int) (float64, error) {
	values := make([]float64, s.columns())
	err := s.Chains[chain].ReadRows(row, values)
	return values[s.Unknowns.Dim()], err
}

// Each visits all draws in order. The point is only lent.
func (s Set) Each(visit func(chain, row int, point []float64)) error {
	dim := s.Unknowns.Dim()
	for chain := range s.Chains {
		err := s.scan(chain, 0, func(first int, chunk sdk.Matrix) error {
			for i := range chunk.Rows {
				visit(chain, first+i, chunk.Row(i)[:dim])
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Spread returns `count` evenly spaced points from each chain, or all if there
// are fewer, as points[chain][k]. The points for one count include those for half of it.
func (s Set) Spread(count int) ([][][]float64, error) {
	points := make([][][]float64, len(s.Chains))
	for chain := range s.Chains {
		for _, row := range s.SpreadRows(count) {
			point, err := s.Point(chain, row)
			if err != nil {
				return nil, err
			}
			points[chain] = append(points[chain], point)
		}
	}
	return points, nil
}

// SpreadRows returns the rows that [Set.Spread] takes of each chain.
func (s Set) SpreadRows(count int) []int {
	rows := make([]int, min(count, s.Rows))
	for k := range rows {
		rows[k] = k * s.Rows / len(rows)
	}
	return rows
}

// Pooled returns about `count` points in all, spread over the chains.
func (s Set) Pooled(count int) ([][]float64, error) {
	points, err := s.Spread((count + len(s.Chains) - 1) / len(s.Chains))
	return slices.Concat(points...), err
}

// Totals is what one pass over the draws gives.
type Totals struct {
	// Mean is the mean point, and Best the one of greatest log density.
	Mean, Best []float64
	// Sums holds each statistic summed over all draws, and Last its last value in each chain.
	Sums map[string]float64
	Last map[string][]float64
}

// Totals reads all draws once. Under a Brief, Mean and Best are those of the whole ones.
func (s Set) Totals() (Totals, error) {
	totals, err := s.totalsOfRows()
	if err != nil || s.Brief == nil {
		return totals, err
	}
	all, err := s.Brief.Totals()
	totals.Sums, totals.Last = all.Sums, all.Last
	return totals, err
}

func (s Set) totalsOfRows() (Totals, error) {
	dim, best := s.Unknowns.Dim(), math.Inf(-1)
	sums := make([]float64, s.columns())
	totals := Totals{Best: make([]float64, dim), Sums: map[string]float64{}, Last: map[string][]float64{}}
	for chain := range s.Chains {
		err := s.scan(chain, 0, func(first int, chunk sdk.Matrix) error {
			for i := range chunk.Rows {
				row := chunk.Row(i)
				for k, v := range row {
					sums[k] += v
				}
				if row[dim] > best {
					best = row[dim]
					copy(totals.Best, row)
				}
			}
			for k := 0; k < len(s.Stats) && first+chunk.Rows == s.Rows; k++ {
				totals.Last[s.Stats[k]] = append(totals.Last[s.Stats[k]], chunk.Row(chunk.Rows - 1)[dim+1+k])
			}
			return nil
		})
		if err != nil {
			return totals, err
		}
	}
	for k, name := range s.Stats {
		totals.Sums[name] = sums[dim+1+k]
	}
	totals.Mean = sums[:dim]
	floats.Scale(1/float64(s.Rows*len(s.Chains)), totals.Mean)
	return totals, nil
}
