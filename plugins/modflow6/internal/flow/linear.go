package flow

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/linsolve"
)

// linear passes matrices on to the linear solver, but not the same one twice: the steps of a linear model mostly share theirs.
type linear struct {
	*linsolve.Solver
	values []float64
}

func (l *linear) reset(plan *linsolve.Plan) {
	if l.Solver == nil {
		l.Solver = plan.NewSolver()
	}
	l.Reset()
	l.values = l.values[:0]
}

func (l *linear) use(values []float64) {
	if !slices.Equal(l.values, values) {
		l.values = append(l.values[:0], values...)
		l.Update(l.values)
	}
}
