package dataspace

import (
	"errors"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// errorCovariance evaluates R. It serves one goroutine.
type errorCovariance struct {
	series []sdk.Correlation
	// programs holds the sd and the time of each.
	programs [][2]*sdk.Program
}

func newErrorCovariance(l *sdk.Likelihood, unknowns sdk.Unknowns) (*errorCovariance, error) {
	e := &errorCovariance{series: l.Correlated}
	for _, c := range l.Correlated {
		sd, sdErr := c.SD.Bind(unknowns, sdk.Places{Count: 1})
		time, timeErr := c.Time.Bind(unknowns, sdk.Places{Count: 1})
		if err := errors.Join(sdErr, timeErr); err != nil {
			return nil, err
		}
		e.programs = append(e.programs, [2]*sdk.Program{sd, time})
	}
	return e, nil
}

func (e *errorCovariance) clone() *errorCovariance {
	clone := &errorCovariance{series: e.series}
	for _, pair := range e.programs {
		clone.programs = append(clone.programs, [2]*sdk.Program{pair[0].Clone(), pair[1].Clone()})
	}
	return clone
}

// each visits the entries of R's upper triangle that are not zero, given the roots of its diagonal.
func (e *errorCovariance) each(point, sd []float64, visit func(i, j int, covariance float64)) {
	for i, v := range sd {
		visit(i, i, v*v)
	}
	for k, c := range e.series {
		spread, time := e.programs[k][0].Scalar(point, 0), e.programs[k][1].Scalar(point, 0)
		decays := make([]float64, len(c.Gaps))
		for a, gap := range c.Gaps {
			decays[a] = math.Exp(-gap / time)
		}
		for a, i := range c.Sites {
			share := 1.0
			// Below this a correlation changes no sum, and would soon turn subnormal and slow.
			const least = 1e-30
			for b := a + 1; b < len(c.Sites) && share*decays[b] > least; b++ {
				share *= decays[b]
				visit(min(i, c.Sites[b]), max(i, c.Sites[b]), spread*spread*share)
			}
		}
	}
}

// addProduct adds R v to dst.
func (e *errorCovariance) addProduct(point, sd, v, dst []float64) {
	e.each(point, sd, func(i, j int, covariance float64) {
		if dst[i] += covariance * v[j]; i != j {
			dst[j] += covariance * v[i]
		}
	})
}

// size returns Σ (v/sd)².
func size(v, sd []float64) (sum float64) {
	for i, s := range sd {
		sum += v[i] / s * v[i] / s
	}
	if !linalg.Finite(sum) {
		return math.Inf(1)
	}
	return sum
}
