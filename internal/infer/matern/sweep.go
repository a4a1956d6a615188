package matern

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// A run of at least leastVector points, at most mostStride apart, goes through the
// vector kernels, which then also work on the points between.
const leastVector, mostStride = 8, 4

func (r run) vectorised() bool { return r.count >= leastVector && r.stride <= mostStride }

// span returns the number of points from the first of a run to its last.
func (r run) span() int { return int((r.count-1)*r.stride + 1) }

// gather writes the weighted sum of the neighbours of each point of a run to sums, at the point's distance from the first.
func (r run) gather(offsets []int32, weights, values, sums []float64) {
	sums = sums[:r.span()]
	if r.vectorised() {
		clear(sums)
		for k, offset := range offsets {
			linalg.Axpy(weights[k], values[r.first+offset:][:len(sums)], sums)
		}
		return
	}
	for i := 0; i < len(sums); i += int(r.stride) {
		sums[i] = weigh(offsets, weights, values, int(r.first)+i)
	}
}

func weigh(offsets []int32, weights, values []float64, point int) float64 {
	var even, odd float64
	weights = weights[:len(offsets)]
	for k := 1; k < len(offsets); k += 2 {
		even += weights[k-1] * values[point+int(offsets[k-1])]
		odd += weights[k] * values[point+int(offsets[k])]
	}
	if k := len(offsets) - 1; k%2 == 0 {
		even += weights[k] * values[point+int(offsets[k])]
	}
	return even + odd
}

func spread(offsets []int32, weights, values []float64, point int) {
	if v := values[point]; v != 0 {
		for k, offset := range offsets {
			values[point+int(offset)] += weights[k] * v
		}
	}
}

// Colour overwrites normals z with the field L z.
func (r *Root) Colour(values []float64) {
	sums := make([]float64, len(r.coordinates[0]))
	for _, run := range r.runs {
		st, sd := &r.stencils[run.stencil], r.errors[run.stencil]
		weights := r.of(st)
		run.gather(st.offsets[:st.settled], weights, values, sums)
		offsets, weights := st.offsets[st.settled:], weights[st.settled:]
		for i, end := 0, run.span(); i < end; i += int(run.stride) {
			point := int(run.first) + i
			sum := sums[i] + sd*values[point]
			for k := len(offsets) - 1; k >= 0; k-- {
				sum += weights[k] * values[point+int(offsets[k])]
			}
			values[point] = sum
		}
	}
}

// Whiten overwrites a field with the normals that give it.
func (r *Root) Whiten(values []float64) {
	sums := make([]float64, len(r.coordinates[0]))
	for _, run := range slices.Backward(r.runs) {
		st := &r.stencils[run.stencil]
		run.gather(st.offsets, r.of(st), values, sums)
		for i, end := 0, run.span(); i < end; i += int(run.stride) {
			values[int(run.first)+i] = (values[int(run.first)+i] - sums[i]) / r.errors[run.stencil]
		}
	}
}

// Pull overwrites derivatives g by the field with those by the normals, Lᵀg.
func (r *Root) Pull(adjoint []float64) {
	// A lone derivative decays along the rows, and would turn subnormal and slow.
	const tiny = 1e-280
	own := make([]float64, len(r.coordinates[0]))
	for _, run := range slices.Backward(r.runs) {
		st, sd, vectorised := &r.stencils[run.stencil], r.errors[run.stencil], run.vectorised()
		weights, later, span, largest := r.of(st), 0, run.span(), 0.0
		if vectorised {
			later = st.settled
			clear(own[:span])
		}
		for i := span - 1; i >= 0; i -= int(run.stride) {
			point := int(run.first) + i
			if math.Abs(adjoint[point]) < tiny {
				adjoint[point] = 0
				continue
			}
			spread(st.offsets[later:], weights[later:], adjoint, point)
			own[i], largest = adjoint[point], 1
			adjoint[point] *= sd
		}
		for k := 0; k < later && largest > 0; k++ {
			linalg.Axpy(weights[k], own[:span], adjoint[run.first+st.offsets[k]:])
		}
	}
}

// Slopes returns the derivatives of gᵀL z by the logarithm of each stretch, given z, L z and Lᵀg.
func (r *Root) Slopes(normals, field, pulled []float64) []float64 {
	sums, totals := make([]float64, len(r.coordinates[0])), make([]float64, len(r.slopes()))
	for by, slopes := range r.slopes() {
		for _, run := range r.runs {
			st, sd := &r.stencils[run.stencil], r.errors[run.stencil]
			run.gather(st.offsets, slopes.of(st), field, sums)
			for i, end := 0, run.span(); i < end; i += int(run.stride) {
				point := int(run.first) + i
				totals[by] += pulled[point] * (sums[i]/sd + slopes.logErrors[run.stencil]*normals[point])
			}
		}
	}
	return totals
}
