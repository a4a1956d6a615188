package multigrid

import "github.com/bayesflow-go/bayesflow/internal/linalg/kernel"

// smoother is a matrix L + D + U in a layout, with its Gauss–Seidel sweeps.
// The first colour has nothing in L, and the last nothing in U.
type smoother struct {
	*layout
	values  []float64
	inverse []float64 // the end of values, where the diagonal is inverted; zero in padding
}

func newSmoother(l *layout) smoother {
	values := kernel.Aligned(len(l.columns) + l.size)
	return smoother{l, values, values[len(l.columns):]}
}

// set takes the values of a matrix, and reports whether its diagonal has an inverse.
func (m *smoother) set(values []float64) bool {
	to, values := m.values, values[:len(m.slot)]
	for p, q := range m.slot {
		to[q] = values[p]
	}
	rows := 0
	for k, d := range m.inverse {
		if d != 0 {
			m.inverse[k] = 1 / d
			rows++
		}
	}
	return rows == len(m.position)
}

// sweep sets y = scale∘(b − Tx) for a triangle T, on as many rows as y has, from a position on.
func (m *smoother) sweep(y []float64, from int, triangle []int32, x, b, scale []float64) {
	kernel.Active.SlicedRows(-1, triangle[from/lanes:][:len(y)/lanes+1], m.columns, m.values, x, b, scale, y)
}

// forward solves (L + D)x = b.
func (m *smoother) forward(x, b []float64) { m.sweep(x[:m.size], 0, m.lower, x, b, m.inverse) }

// restrict sums the residual that forward leaves, −Ux, over groups.
func (m *smoother) restrict(coarse []float64, parent []int32, x, work []float64) {
	const block = 512 // rows whose residuals stay in the nearest cache
	clear(coarse)
	for from, end := 0, m.colours[len(m.colours)-2]; from < end; from += block {
		residual := work[:min(block, end-from)]
		m.sweep(residual, from, m.upper, x, nil, nil)
		addAt(coarse, parent[from:][:len(residual)], residual)
	}
}

// backward adds to x the correction of its group, sweeps it from the last colour to the first, and sets ax to Ax.
func (m *smoother) backward(x, ax, b, correction []float64, parent []int32) {
	last, second := len(m.colours)-2, m.colours[1]
	for i, g := range parent[:m.colours[last]] { // nothing reads the last colour before it is swept
		x[i] += correction[g]
	}
	// With x₀ before the sweep, (D + U)x = b − Lx₀, so that Ax = b − Lx₀ + Lx.
	m.sweep(ax[second:m.size], second, m.lower, x, b[second:], nil)
	copy(ax, b[:second])
	for c := last; c >= 0; c-- {
		from, to := m.colours[c], m.colours[c+1]
		m.sweep(x[from:to], from, m.upper, x, ax[from:], m.inverse[from:])
	}
	kernel.Active.SlicedRows(1, m.lower[second/lanes:], m.columns, m.values, x, ax[second:], nil, ax[second:])
}
