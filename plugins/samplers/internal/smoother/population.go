package smoother

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// batchValues bounds the coefficients in one call to the model.
	batchValues = 1 << 25
	// priorTries bounds the batches that are drawn from the prior.
	priorTries = 3
	// A member whose squared residuals sum to wildFactor times the upper quartile would swamp the covariances, and is replaced.
	wildFactor = 100
)

// member is a place in white coordinates, and the model's values there.
type member struct{ x, values []float64 }

// population holds the members that the model has solved, of size that are wanted.
type population struct {
	space   *white.Space
	stream  *rand.Rand
	size    int
	members []member

	solves, failures int
	// failure is the reason for the latest.
	failure string
}

func (p *population) drawFromPrior(ctx context.Context) error {
	for try := 0; try < priorTries && len(p.members) < p.size; try++ {
		places, err := p.space.Target.Unknowns().Draw(ctx, p.stream, p.size-len(p.members))
		if err != nil {
			return err
		}
		for k, point := range places {
			places[k] = p.space.Whiten(point)
			// A vague prior's draws of a noise may underflow, and are drawn again before they are used.
			for i, v := range places[k] {
				if !linalg.Finite(v) {
					places[k][i] = 0
				}
			}
		}
		if err := p.admit(ctx, places); err != nil {
			return err
		}
	}
	return p.checkAlive()
}

// admit solves the model at some places, and makes members of those where it succeeds.
func (p *population) admit(ctx context.Context, places [][]float64) error {
	for batch := range slices.Chunk(places, max(batchValues/p.space.Dim(), 1)) {
		points := sdk.NewMatrix(len(batch), p.space.Dim()).RowViews()
		for k, x := range batch {
			p.space.Point(x, points[k])
		}
		predictions, err := p.space.Target.Predict(ctx, points)
		if err != nil {
			return err
		}
		for k, prediction := range predictions {
			if p.solves++; prediction.Failure == "" && linalg.Finite(floats.Dot(prediction.Values, prediction.Values)) {
				p.members = append(p.members, member{batch[k], prediction.Values})
			} else {
				p.failures, p.failure = p.failures+1, cmp.Or(prediction.Failure, "its values overflow")
			}
		}
	}
	return nil
}

func (p *population) checkAlive() error {
	if len(p.members) >= FewestMembers || len(p.members) == p.size {
		return nil
	}
	return fmt.Errorf("only %d of %d members could be solved, which is too few for an update. Narrow the priors, or raise members. One failed because %s",
		len(p.members), p.size, cmp.Or(p.failure, "it lay far from the data"))
}

func (p *population) places() (places [][]float64) {
	for _, m := range p.members {
		places = append(places, m.x)
	}
	return places
}

// assimilate takes in some shares of the data's precision, and solves the members again. Those that are lacking are replaced.
func (p *population) assimilate(ctx context.Context, residuals sdk.Matrix, shares []float64, localise bool) error {
	squares := sumsOfSquares(residuals)
	limit := wildFactor * max(slices.Sorted(slices.Values(squares))[3*len(squares)/4], float64(residuals.Cols))
	var places [][]float64
	weighted := sdk.Matrix{Cols: residuals.Cols}
	for k, m := range p.members {
		if !(squares[k] <= limit) {
			continue
		}
		for i, r := range residuals.Row(k) {
			weighted.Data = append(weighted.Data, r*math.Sqrt(shares[i]))
		}
		places, weighted.Rows = append(places, m.x), weighted.Rows+1
	}
	if err := update(ctx, places, weighted, p.stream, localise); err != nil {
		return err
	}
	p.members = nil
	if err := p.admit(ctx, append(places, p.replacements(places)...)); err != nil {
		return err
	}
	return p.checkAlive()
}

func (p *population) refill(ctx context.Context) error {
	return p.admit(ctx, p.replacements(p.places()))
}

// replacements draws as many places as are lacking, from the Gaussian with the mean and covariance of the others.
func (p *population) replacements(others [][]float64) [][]float64 {
	places, weights, count := sdk.NewMatrix(p.size-len(others), p.space.Dim()).RowViews(), make([]float64, len(others)), float64(len(others))
	for _, x := range places {
		for k := range weights {
			weights[k] = p.stream.NormFloat64() / math.Sqrt(count-1)
		}
		floats.AddConst((1-floats.Sum(weights))/count, weights)
		for k, weight := range weights {
			linalg.Axpy(weight, others[k], x)
		}
	}
	return places
}

// logDensity returns the posterior's at x, given the model's values, and the log Jacobian. It writes the point to dst.
func (p *population) logDensity(ctx context.Context, x, values, dst []float64) (logDensity, logJacobian float64, err error) {
	target, residuals := p.space.Target, make([]float64, len(values))
	logJacobian = p.space.Point(x, dst)
	prior, err := target.LogPrior(ctx, dst)
	normaliser := target.Standardize(dst, values, residuals)
	if logDensity = prior + normaliser - floats.Dot(residuals, residuals)/2; !linalg.Finite(logDensity + logJacobian) {
		return math.Inf(-1), 0, err
	}
	return logDensity, logJacobian, err
}

// result turns the members into points, in their own memory.
func (p *population) result(ctx context.Context, iterations int) (Ensemble, error) {
	e, point := Ensemble{Iterations: iterations, Solves: p.solves, Failures: p.failures}, make([]float64, p.space.Dim())
	for _, m := range p.members {
		logDensity, _, err := p.logDensity(ctx, m.x, m.values, point)
		if err != nil {
			return e, err
		}
		if copy(m.x, point); linalg.Finite(logDensity) {
			e.Points, e.LogDensities = append(e.Points, m.x), append(e.LogDensities, logDensity)
		}
	}
	return e, nil
}
