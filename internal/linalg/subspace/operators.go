package subspace

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Matrix views a matrix of the sdk as one that can multiply.
func Matrix(a sdk.Sparse) *sparse.Matrix {
	n := max(len(a.Start)-1, 0)
	return &sparse.Matrix{Rows: n, Cols: n, Start: a.Start, Index: a.Index, Value: a.Value}
}

// Sparse is the reverse of [Matrix].
func Sparse(a *sparse.Matrix) sdk.Sparse {
	return sdk.Sparse{Start: a.Start, Index: a.Index, Value: a.Value}
}

// CheckOperators says what is wrong with the shapes of a model's operators.
func CheckOperators(o sdk.Operators) error {
	nodes := len(o.Stiffness.Start) - 1
	if err := checkSparse(o.Stiffness, nodes); err != nil {
		return fmt.Errorf("the stiffness %w", err)
	}
	if len(o.Storage.Start) > 0 {
		if err := checkSparse(o.Storage, nodes); err != nil {
			return fmt.Errorf("the storage %w", err)
		}
		if !(o.Duration > 0) {
			return errors.New("there is a storage, and no duration")
		}
	}
	for _, axis := range [][]float64{o.X, o.Y, o.Z} {
		if len(axis) != 0 && len(axis) != nodes || linalg.FirstNonFinite(axis) >= 0 {
			return fmt.Errorf("an axis does not have a finite coordinate for each of %d nodes", nodes)
		}
	}
	return nil
}

func checkSparse(a sdk.Sparse, rows int) error {
	if rows < 1 || len(a.Start) != rows+1 || a.Start[0] != 0 || !slices.IsSorted(a.Start) || int(a.Start[rows]) != len(a.Index) || len(a.Value) != len(a.Index) {
		return errors.New("does not have a row for each node")
	}
	for i := range rows {
		if !ascends(a.Index[a.Start[i]:a.Start[i+1]], rows) {
			return fmt.Errorf("has columns in row %d that do not ascend, or are no nodes", i)
		}
	}
	if linalg.FirstNonFinite(a.Value) >= 0 {
		return errors.New("is not finite")
	}
	return nil
}

// ascends reports whether some indices rise strictly, from 0 on and below an end.
func ascends(indices []int32, end int) bool {
	last := int32(-1)
	for _, i := range indices {
		if i <= last {
			return false
		}
		last = i
	}
	return int(last) < end
}

// Within returns a matrix without the rows and columns of the nodes that are not kept. The others keep their numbers.
func Within(a *sparse.Matrix, kept []bool) *sparse.Matrix {
	m := &sparse.Matrix{Rows: a.Rows, Cols: a.Cols, Start: make([]int32, 1, a.Rows+1), Index: make([]int32, 0, len(a.Index)), Value: make([]float64, 0, len(a.Index))}
	for i := range a.Rows {
		for k := a.Start[i]; kept[i] && k < a.Start[i+1]; k++ {
			if kept[a.Index[k]] {
				m.Index, m.Value = append(m.Index, a.Index[k]), append(m.Value, a.Value[k])
			}
		}
		m.Start = append(m.Start, int32(len(m.Index)))
	}
	return m
}

// KeptSteps marks about so many of some steps, which count from 0: half of them evenly spread,
// and half crowded towards the start, where heads change fastest. The last is always kept.
func KeptSteps(steps, count int) []bool {
	kept, half := make([]bool, steps), max(count/2, 1)
	for k := range half {
		kept[int(math.Ceil(float64(steps)*float64(k+1)/float64(half)))-1] = true
		kept[int(math.Round(math.Pow(float64(steps), float64(k)/float64(half))))-1] = true
	}
	return kept
}
