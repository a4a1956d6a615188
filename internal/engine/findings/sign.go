package findings

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/search"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A block's sign is tried if the fit leaves over poorShare of its variance or, where something
	// else is amiss, over doubtfulShare of its variance in time.
	poorShare, doubtfulShare = 0.25, 0.05
	// Turned readings must gain leastGain nats, which chance gives less than once in a thousand, and leave at
	// most turnedShare of the squared error. Nor may they leave over flatShare times what a constant at each place does.
	leastGain, turnedShare, flatShare = 7, 0.5, 1.5
	// mostSingleBlocks bounds the blocks that are tried by themselves.
	mostSingleBlocks = 6
	// A search screens from leastScreened to mostScreened points, and takes about searchFactor times as many evaluations.
	leastScreened, mostScreened, searchFactor = 16, 256, 8
	// Without a gradient, each step of a search takes an evaluation for each unknown. Beyond mostDifferenced of them that is never cheap.
	mostDifferenced = 100
)

// signChoice is a set of blocks whose sign is turned.
type signChoice struct {
	blocks []*block
	// withOffsets turns their known offsets too, as for a drawdown that was added to the level at rest.
	withOffsets bool
}

// turning is the best fit that was found under a choice.
type turning struct {
	signChoice
	target *sdk.Target
	fit
	logLikelihood float64
}

// checkSign searches the prior afresh under turned readings, since a fit to the wrong sign ends wherever the model does least.
func (e *examination) checkSign(ctx context.Context, amiss bool) ([]result.Finding, error) {
	errors := e.meanErrors(e.fits)
	choices := signChoices(e.doubtfulBlocks(errors, amiss))
	if len(choices) == 0 {
		return nil, nil
	}
	target := e.Target
	if e.Reduction != nil {
		target = e.Reduction.Unconfined
	}
	screened := cost.PerPoint(target).Affords(float64(e.Allowance)/float64(searchFactor*len(choices)), 0, mostScreened)
	expensive := cost.OfTarget(target).Expensive()
	outOfReach := expensive && target.Dim() > mostDifferenced && !target.Posterior().Model.Info().Gradient
	if outOfReach || expensive && screened < leastScreened && !amiss && !e.explainsLittle(errors) {
		e.notChecked = append(e.notChecked, "The readings were not tried with their sign turned, which would add over a tenth to the run.")
		return nil, nil
	}
	options := search.Options{Chains: 1, Seed: e.Seed, Budget: max(screened, leastScreened)}
	best := turning{logLikelihood: math.Inf(-1)}
	for _, choice := range choices {
		t, err := e.turn(ctx, target, choice, options)
		if err != nil {
			return nil, err
		}
		if t.logLikelihood > best.logLikelihood {
			best = t
		}
	}
	if best.point == nil || !e.beats(best, errors, logLikelihood(e.Target, e.centre)) {
		return nil, nil
	}
	return e.confirmSign(ctx, best, errors, target, options)
}

// explainsLittle reports whether some block's errors are of the size of its readings.
func (e *examination) explainsLittle(errors []float64) bool {
	return slices.ContainsFunc(e.blocks, func(b *block) bool {
		return sumOfSquares(errors, b.sites) > turnedShare*sumOfSquares(e.observed, b.sites)
	})
}

// signChoices turns each set of blocks, and once more with its known offsets if it has any.
func signChoices(sets [][]*block) (choices []signChoice) {
	for _, blocks := range sets {
		choices = append(choices, signChoice{blocks: blocks})
		if slices.ContainsFunc(blocks, (*block).knownOffset) {
			choices = append(choices, signChoice{blocks: blocks, withOffsets: true})
		}
	}
	return choices
}

// doubtfulBlocks returns the sets of blocks that are worth turning.
func (e *examination) doubtfulBlocks(errors []float64, amiss bool) (choices [][]*block) {
	var poor []*block
	for _, b := range e.blocks {
		left, inTime := sumOfSquares(errors, b.sites), scatter(e.observed, b.series...)
		// A few readings have little variance, however well they are fitted.
		spread := scatter(e.observed, b.sites)
		if len(b.sites) < leastOwnPool && !amiss {
			spread = sumOfSquares(e.observed, b.sites)
		}
		if left > poorShare*spread || (amiss || b.correlated()) && left > doubtfulShare*inTime {
			poor = append(poor, b)
		}
	}
	if len(poor) == 0 {
		return nil
	}
	choices = append(choices, e.blocks)
	if len(poor) > 1 && len(poor) < len(e.blocks) {
		choices = append(choices, slices.Clone(poor))
	}
	share := func(b *block) float64 { return sumOfSquares(errors, b.sites) / sumOfSquares(e.observed, b.sites) }
	slices.SortStableFunc(poor, func(a, b *block) int { return cmp.Compare(share(b), share(a)) })
	for k := 0; len(e.blocks) > 1 && k < min(len(poor), mostSingleBlocks); k++ {
		choices = append(choices, poor[k:k+1])
	}
	return choices
}

// turn fits the readings with the sign of some blocks turned. It gives no point if none has a finite density.
func (e *examination) turn(ctx context.Context, target *sdk.Target, choice signChoice, options search.Options) (t turning, err error) {
	posterior := *target.Posterior()
	posterior.Likelihood.Observed = slices.Clone(e.observed)
	offsets := e.prediction(fit{e.centre.point, make([]float64, len(e.observed))})
	for _, b := range choice.blocks {
		turned := posterior.Likelihood.Observed[b.first:][:len(b.sites)]
		floats.Scale(-1, turned)
		if choice.withOffsets && b.knownOffset() {
			// Mirroring the readings about the offset gives the same errors as turning both.
			floats.AddScaled(turned, 2, offsets[b.first:][:len(b.sites)])
		}
	}
	t = turning{signChoice: choice, logLikelihood: math.Inf(-1)}
	if t.target, err = sdk.NewTarget(posterior); err != nil {
		return t, err
	}
	options.Hints = [][]float64{e.centre.point}
	found, err := search.Run(ctx, t.target, options)
	if err != nil {
		return t, ctx.Err()
	}
	predictions, err := t.target.Predict(ctx, [][]float64{found.Modes[0].Point})
	if err == nil && predictions[0].Failure == "" {
		t.fit = fit{found.Modes[0].Point, predictions[0].Values}
		t.logLikelihood = logLikelihood(t.target, t.fit)
	}
	return t, err
}

func logLikelihood(target *sdk.Target, f fit) float64 {
	z := make([]float64, len(f.values))
	return target.Standardize(f.point, f.values, z) - floats.Dot(z, z)/2
}

// errorsOf returns the turned readings less their fit.
func (e *examination) errorsOf(t turning) []float64 {
	errors := e.prediction(t.fit)
	return floats.SubTo(errors, t.target.Posterior().Likelihood.Observed, errors)
}

// beats reports whether a turning fits, and does so far better than a fit with the given errors and log likelihood.
func (e *examination) beats(t turning, errors []float64, logLikelihood float64) bool {
	return t.logLikelihood > logLikelihood+leastGain && e.leavesLess(t, errors)
}

func (e *examination) leavesLess(t turning, errors []float64) bool {
	turned, noise := e.errorsOf(t), make([]float64, len(errors))
	t.target.Noise(t.point, noise)
	return !slices.ContainsFunc(t.blocks, func(b *block) bool {
		left, flat := sumOfSquares(turned, b.sites), scatter(e.observed, b.series...)
		if len(b.sites) < 2*len(b.series) {
			flat = scatter(e.observed, b.sites)
		}
		// Readings with no shape to follow need only be met within a known noise, or within a tenth of their size.
		const within, noiseMultiple = 0.1, 3
		shapeless := len(b.sites) < leastOwnPool && left < within*within*sumOfSquares(e.observed, b.sites) ||
			!b.unknownErrors() && left < noiseMultiple*noiseMultiple*sumOfSquares(noise, b.sites)
		return !(left < turnedShare*sumOfSquares(errors, b.sites) && (left < flatShare*flat || shapeless))
	})
}

// confirmSign rules out that the search, or a reduction, made the difference.
func (e *examination) confirmSign(ctx context.Context, t turning, errors []float64, target *sdk.Target, options search.Options) ([]result.Finding, error) {
	unturned, err := e.turn(ctx, target, signChoice{}, options)
	if err != nil || unturned.point != nil && !e.beats(t, e.errorsOf(unturned), unturned.logLikelihood) {
		return nil, err
	}
	if e.Reduction != nil && e.Reduction.Full != nil {
		predictions, err := e.Reduction.Full.Evaluate(ctx, [][]float64{t.point})
		if err != nil || predictions[0].Failure != "" {
			return nil, err
		}
		if t.values = predictions[0].Values; !e.leavesLess(t, errors) {
			return nil, nil
		}
	}
	var sites []int
	var hcl []string
	for k, b := range t.blocks {
		if sites = append(sites, b.sites...); k < mostListed {
			lines := b.inside("value = -%s", operand(cmp.Or(b.Value, "row.value")))
			if t.withOffsets && b.knownOffset() {
				lines += "\noffset = -" + operand(b.Offset)
			}
			hcl = append(hcl, lines)
		}
	}
	return []result.Finding{newFinding(result.Sign, []string{
		fmt.Sprintf("The readings of %s would fit with their sign turned: the model misses them by %s (root mean square), and would by %s.",
			addresses(t.blocks), rough(rootMeanSquare(errors, sites)), rough(rootMeanSquare(e.errorsOf(t), sites))),
		"So these estimates mean nothing. A drawdown is positive where the change in head is negative, and pumping is a negative rate. Correct the rate's sign, or the readings':",
	}, hcl...)}, nil
}
