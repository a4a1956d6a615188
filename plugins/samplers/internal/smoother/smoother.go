// Package smoother is the ensemble smoother with multiple data assimilation of Emerick and Reynolds (2013).
//
// Members are drawn from the prior. Each iteration solves them all, and moves them by a Kalman update
// that takes in a share of the data's precision. The shares grow geometrically (Rafiee and Reynolds 2017)
// and sum to 1, so the result is exact for a linear model as the members grow many. The updates are made in
// white coordinates, so members keep to their bounds.
package smoother

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// FewestMembers is the least with which an update is made.
	FewestMembers = 8
	// Under an unknown noise, iterations are added while over unspentShare of the data's precision is left.
	unspentShare = 0.1
	// lastTries bounds the batches that replace failed members after the last update.
	lastTries = 2
)

// Options tune [Run].
type Options struct {
	Members, Iterations int
	Localise            bool
	Seed                uint64
}

// Ensemble is the result. It is stored in checkpoints under these names.
type Ensemble struct {
	Points       [][]float64
	LogDensities []float64
	// Iterations, Solves and Failures count what was done.
	Iterations, Solves, Failures int
}

// Run moves an ensemble from the prior towards the posterior. Its result depends only on the target and the options.
func Run(ctx context.Context, target *sdk.Target, o Options) (Ensemble, error) {
	space, err := white.New(ctx, target)
	if err != nil {
		return Ensemble{}, err
	}
	p := &population{space: space, stream: rand.New(rand.NewPCG(o.Seed, 0x736d6f6f7468)), size: o.Members}
	if err := p.drawFromPrior(ctx); err != nil {
		return Ensemble{}, err
	}
	noise, iterations := newNoise(space), 0
	// spent is the precision that has been taken in at each site, and reached the share of it all after each iteration.
	spent, reached := make([]float64, target.Sites()), []float64(nil)
	for ; iterations < 2*o.Iterations; iterations++ {
		if err := noise.draw(ctx, p); err != nil {
			return Ensemble{}, err
		}
		residuals, sd := noise.residuals(p)
		if reached == nil {
			reached = schedule(typicalSquare(residuals), o.Iterations)
		}
		shares := make([]float64, len(sd))
		for i := range shares {
			shares[i] = max(reached[min(iterations, o.Iterations-1)]-spent[i]*sd[i]*sd[i], 0)
			spent[i] += shares[i] / (sd[i] * sd[i])
		}
		if iterations >= o.Iterations && slices.Max(shares) < unspentShare {
			break
		}
		if err := p.assimilate(ctx, residuals, shares, o.Localise); err != nil {
			return Ensemble{}, err
		}
	}
	for try := 0; try < lastTries && len(p.members) < p.size; try++ {
		if err := p.refill(ctx); err != nil {
			return Ensemble{}, err
		}
	}
	if err := noise.draw(ctx, p); err != nil {
		return Ensemble{}, err
	}
	return p.result(ctx, iterations)
}

// typicalSquare returns the median over the members of their mean squared residual.
func typicalSquare(residuals sdk.Matrix) float64 {
	squares := sumsOfSquares(residuals)
	slices.Sort(squares)
	return squares[len(squares)/2] / float64(residuals.Cols)
}

func sumsOfSquares(residuals sdk.Matrix) (squares []float64) {
	for _, row := range residuals.RowViews() {
		squares = append(squares, floats.Dot(row, row))
	}
	return squares
}

// schedule returns the share of the data's precision that is in after each iteration. It grows
// geometrically to 1, from that at which the noise is as large as the prior's misfit.
func schedule(misfit float64, iterations int) []float64 {
	reached := make([]float64, iterations)
	for k := range reached {
		even := float64(k+1) / float64(iterations)
		reached[k] = min(math.Pow(max(misfit, 1), -float64(iterations-1-k)/float64(max(iterations-1, 1))), even)
	}
	return reached
}
