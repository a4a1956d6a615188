package flow

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/linsolve"
)

// linearSolver is a [linsolve.Solver], or its like in a [Span].
type linearSolver interface {
	Reset()
	Update(values []float64)
	Solve(x, b []float64, accuracy float64) error
	SolveTransposed(x, b []float64, accuracy float64) error
	SolveManyTransposed(x, b []float64, n int, accuracy float64) error
}

// linear passes matrices on to the linear solver, but not the same one twice: the steps of a linear model mostly share theirs.
type linear struct {
	linearSolver
	values []float64
}

func (l *linear) reset(plan *linsolve.Plan) {
	if l.linearSolver == nil {
		l.linearSolver = plan.NewSolver()
	}
	l.forget()
}

// forget makes the next solve start afresh.
func (l *linear) forget() {
	l.Reset()
	l.values = l.values[:0]
}

func (l *linear) use(values []float64) {
	if !slices.Equal(l.values, values) {
		l.values = append(l.values[:0], values...)
		l.Update(l.values)
	}
}
