package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"golang.org/x/sync/errgroup"

	"github.com/bayesflow-go/bayesflow/internal/infer/diagnostics"
)

const (
	// maxErrors is the distance from the truth, in standard errors, at which a
	// statistic fails. A normal estimate is that far once in 150,000 times.
	maxErrors = 4.5
	// leastESS is the ESS below which standard errors mean too little.
	leastESS = 100
)

// budget says how far a problem is sampled: to an ESS, within a number of draws in each chain.
type budget struct {
	chains, maxWarmup, maxDraws int
	ess                         float64
}

// budget is smaller where a step costs a call. An ESS of 2000 exposes an error
// of about 0.1 sd in a mean, or 15% in a variance.
func (p *problem) budget() budget {
	if p.called {
		return budget{chains: 2, maxWarmup: 200, maxDraws: 10_000, ess: 200}
	}
	return budget{chains: 4, maxWarmup: 10_000, maxDraws: 50_000, ess: 2000}
}

// estimate is the mean of each statistic, and its ESS.
type estimate struct{ mean, ess statistics }

func (e estimate) leastESS() float64 { return min(e.ess[0], e.ess[1], e.ess[2], e.ess[3], e.ess[4]) }

func (t *trial) checkPosterior(ctx context.Context) (string, error) {
	b := t.budget()
	warmup, chains := min(cmp.Or(t.sampler.Info().Warmup, 1000), b.maxWarmup), make([]*chain, b.chains)
	for i := range chains {
		chains[i] = t.newChain(i, warmup, 1)
	}
	var e estimate
	draws := int(b.ess) / 2
	for {
		group, ctx := errgroup.WithContext(ctx)
		for _, c := range chains {
			group.Go(func() error { return c.advance(ctx, t.sampler, warmup+draws) })
		}
		if err := group.Wait(); err != nil {
			return "", err
		}
		if e = t.estimate(chains); e.leastESS() >= b.ess || draws == b.maxDraws {
			break
		}
		draws = min(int(float64(draws)*min(1.2*b.ess/e.leastESS(), 6)), b.maxDraws)
	}
	return t.judge(ctx, chains[0], e, draws*b.chains)
}

// checkPopulation deals out the members, in both processes.
func (t *trial) checkPopulation(ctx context.Context) (string, error) {
	chains := make([]*chain, t.budget().chains)
	each := t.sampler.Info().Members / len(chains)
	if each == 0 {
		return "", fmt.Errorf("its Info has %d Members, which are too few for %d chains", t.sampler.Info().Members, len(chains))
	}
	for i := range chains {
		chains[i] = t.newChain(i, 0, 1)
		elsewhere := *chains[i]
		if err := errors.Join(chains[i].advance(ctx, t.sampler, each), elsewhere.advance(ctx, t.twin, each/2), elsewhere.advance(ctx, t.twin, each)); err != nil {
			return "", err
		}
		if !identical(chains[i].rows, elsewhere.rows) {
			return "", errors.New("the members differ in a new process, or when a chain is cut. Use only the request's Seed")
		}
	}
	if identical(chains[0].rows, chains[1].rows) {
		return "", errors.New("two chains store the same members. Deal them out by the state's Chain")
	}
	return t.judge(ctx, chains[0], t.estimate(chains), each*len(chains))
}

// judge checks one chain's rows, and an estimate from so many draws.
func (t *trial) judge(ctx context.Context, c *chain, e estimate, draws int) (string, error) {
	// A density of the sampler's own is not the target's, and may reach where the model fails.
	if !t.sampler.Info().OwnDensity {
		if err := t.checkRows(ctx, c); err != nil {
			return "", err
		}
	}
	note, err := t.compare(e, draws)
	if err != nil && t.approximate {
		return "", skip("it is declared approximate, and " + err.Error())
	}
	return note, err
}

func (t *trial) estimate(chains []*chain) (e estimate) {
	var series [len(statisticNames)][][]float64
	a, b := t.model.indices()
	columns := t.sampler.Columns()
	draws := len(chains[0].rows) / columns
	for k, c := range chains {
		for i := range series {
			series[i] = append(series[i], make([]float64, draws))
		}
		for j := range draws {
			for i, value := range t.truth.statistics(c.rows[j*columns+a], c.rows[j*columns+b]) {
				series[i][k][j] = value
				e.mean[i] += value / float64(draws*len(chains))
			}
		}
	}
	var analyzer diagnostics.Analyzer
	for i := range series {
		// The ESS of a chain that never moves is NaN.
		if e.ess[i] = analyzer.MeanESS(series[i]); !(e.ess[i] >= 1) {
			e.ess[i] = 1
		}
	}
	return e
}

// checkRows checks that a chain's draws have a density, and that it is the one stored beside them.
func (t *trial) checkRows(ctx context.Context, c *chain) error {
	target, columns := t.posterior.Target.Clone(), t.sampler.Columns()
	for first := 0; first < len(c.rows); first += columns {
		point, stored := c.rows[first:first+target.Dim()], c.rows[first+target.Dim()]
		switch logDensity, err := target.LogDensity(ctx, point); {
		case err != nil:
			return err
		case math.IsInf(logDensity, -1):
			return fmt.Errorf("it stored the point %.6g, which lies outside the prior or where the model fails", point)
		case math.Abs(stored-logDensity) > 1e-6*(1+math.Abs(logDensity)):
			return fmt.Errorf("it stored the log density %.8g for the point %.6g, where the target's is %.8g", stored, point, logDensity)
		}
	}
	return nil
}

func (t *trial) compare(e estimate, draws int) (string, error) {
	worst, distance := 0, 0.0
	for i := range e.mean {
		if d := math.Abs(e.mean[i]-t.truth.mean[i]) * math.Sqrt(e.ess[i]) / t.truth.sd[i]; !(d <= distance) {
			worst, distance = i, d
		}
	}
	switch {
	case e.leastESS() < leastESS:
		return "", fmt.Errorf("the chains do not mix: %d draws have an ESS of %.0f, and %d is needed", draws, e.leastESS(), leastESS)
	case !(distance <= maxErrors):
		return "", fmt.Errorf("the %s is %.4g and should be %.4g, which is %.1f standard errors away",
			statisticNames[worst], e.mean[worst], t.truth.mean[worst], distance)
	default:
		return fmt.Sprintf("within %.1f standard errors at an ESS of %.0f", distance, e.leastESS()), nil
	}
}
