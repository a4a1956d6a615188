// Package verify measures how far a reduced posterior is from the full model's,
// finds the reduction at fault, and puts the verdict into words.
//
// The divergence is estimated from evenly spread draws (verify.go). These miss what
// is rare, and yet a few draws can carry most of a variance. So the draws that drive
// the figures are solved too (figures.go), and so are points where the reduced
// posterior has no draws: where its model fails (holes.go), beyond its tails (tails.go) and at the full one's modes (modes.go).
// The draws of an approximate sampler are judged in the same way (approximation.go), or by a bound (bound.go).
package verify

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/divergence"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// DefaultThreshold is the KL divergence up to which a posterior is trusted without a tolerance.
	DefaultThreshold = 0.1
	// FirstDraws is where verification starts. It doubles them while the verdict is open.
	FirstDraws = 128
	// MostDraws is where it ends.
	MostDraws = 4096
	// It stops at a quarter of MostDraws where more would take over verifySeconds.
	verifySeconds = 1000
	// fewestDraws is where it starts for a confined surrogate, which was fitted and checked where its draws lie.
	fewestDraws = 24
	// refittedDraws is the same for a refitted projection. Doubling leads from it to FirstDraws, which
	// is just over the hundred weights that an estimate needs unless the error is negligible.
	refittedDraws = FirstDraws / 4
	// glanceDraws can show that a model is far off.
	glanceDraws = 8
	// Draws count as independent if the chains have an ESS of independentESS for each.
	independentESS = 8
	// AmpleESS makes FirstDraws count so. With less, about every other estimate takes twice as many.
	AmpleESS = independentESS * FirstDraws
)

// Verifier sets one reduced posterior against the full model.
type Verifier struct {
	// Refitted says that the reduced model is a projection that a repair has fitted to the posterior.
	Refitted bool

	reduced *sdk.Target
	full    sdk.Model
	// known spares the full model the points that it has seen.
	known map[string]discrepancy
	even  evenDraws
	// solved holds the draws and peaks of the reduced posterior that are known.
	solved [][]float64
	// own says that the draws come with a density of their own, which takes the place of the reduced posterior's.
	own bool
}

// Evidence is what verification found.
type Evidence struct {
	divergence.Estimate
	// ModelError and Misfit are root mean squares, in units of the noise.
	ModelError, Misfit float64
	// Missed is the share of the full posterior in modes that the draws lack.
	Missed float64
	// Flaw, if set, says which figure cannot be trusted. It completes a sentence about the reduced model.
	Flaw string
	// Uncovered are points that the full posterior reaches, and the reduced one hardly does.
	Uncovered [][]float64
	// level is the mean log ratio of the two likelihoods at the draws.
	level float64
}

// New returns a verifier. The full model must have been built. If it is the
// target's own, only the misfit is measured. Each set of draws that the verifier is
// given must continue the one before.
func New(reduced *sdk.Target, full sdk.Model) *Verifier {
	return &Verifier{reduced: reduced, full: full, known: map[string]discrepancy{}}
}

// ForgetDraws prepares for a set that does not continue the one before.
func (v *Verifier) ForgetDraws() { v.even = nil }

// Trusted is the rule behind the verdict.
func (e Evidence) Trusted(threshold float64) bool {
	e.KL -= math.Log1p(-e.Missed)
	return e.Within(threshold) && e.Flaw == ""
}

// Confined reports whether a posterior is kept to some patches by a barrier.
func Confined(target *sdk.Target) bool {
	return slices.ContainsFunc(target.Posterior().ClosedForm.Patches, func(p sdk.Patch) bool { return p.Barrier })
}

// ErrorAt returns the root mean square error of the reduced model at one of its
// posterior's peaks, in units of the noise. It is +Inf if a model fails there.
func (v *Verifier) ErrorAt(ctx context.Context, peak []float64) (float64, error) {
	err := v.measureDraws(ctx, [][]float64{peak})
	return math.Sqrt(v.at(peak).gap / float64(v.reduced.Sites())), err
}

// Glance reports whether the divergence is plainly above a threshold. It stops after
// a few draws if it is far above or well below, and otherwise at FirstDraws.
func (v *Verifier) Glance(ctx context.Context, set draws.Set, threshold float64) (found Evidence, above bool, err error) {
	// An estimate from n draws is seldom too high by more than the factor 1 + scatter/n.
	const scatter, wellBelow = 32, 4
	for count := glanceDraws; ; count *= 2 {
		if found, err = v.estimateAt(ctx, set, count, 0); err != nil {
			return found, false, err
		}
		if count >= FirstDraws {
			return found, found.KL > threshold, nil
		}
		if above = found.KL > threshold*(1+scatter/float64(count)); above || found.KL < threshold/wellBelow {
			return found, above, nil
		}
	}
}

// Estimate measures the divergence from as many draws as the verdict needs, but at
// most `most`. The chains have the given ESS, or 0 if that is not known.
func (v *Verifier) Estimate(ctx context.Context, set draws.Set, ess, threshold float64, most int) (Evidence, error) {
	most = min(most, cost.Of(v.full.Info()).Affords(verifySeconds, MostDraws/4, MostDraws))
	for count := min(v.firstDraws(), most); ; count *= 2 {
		found, err := v.estimateAt(ctx, set, count, ess)
		if err != nil || !found.Undecided(threshold) || count >= set.Rows*len(set.Chains) || 2*count > most {
			return found, err
		}
	}
}

func (v *Verifier) firstDraws() int {
	switch solve := cost.Of(v.full.Info()); {
	case Confined(v.reduced) && !solve.Trifling():
		return fewestDraws
	case v.Refitted && solve.Expensive():
		return refittedDraws
	case v.own && solve.Expensive():
		return fewestDraws
	case solve.Expensive():
		return FirstDraws
	default:
		return 4 * FirstDraws
	}
}

// estimateAt estimates the divergence from at least count evenly spread draws, if there are so many.
func (v *Verifier) estimateAt(ctx context.Context, set draws.Set, count int, ess float64) (Evidence, error) {
	if err := v.even.extend(set, count); err != nil {
		return Evidence{}, err
	}
	if err := v.measureDraws(ctx, v.EvenDraws()); err != nil {
		return Evidence{}, err
	}
	logRatios := make([][]float64, len(v.even))
	var gaps, misfits, finite float64
	for chain := range v.even {
		for _, draw := range v.even[chain] {
			d, err := v.atDraw(set, chain, draw)
			if err != nil {
				return Evidence{}, err
			}
			logRatios[chain] = append(logRatios[chain], d.logRatio)
			if !math.IsInf(d.gap, 1) {
				gaps, misfits, finite = gaps+d.gap, misfits+d.misfit, finite+1
			}
		}
	}
	all, terms := slices.Concat(logRatios...), finite*float64(v.reduced.Sites())
	found := Evidence{level: stat.Mean(all, nil), ModelError: math.Sqrt(gaps / terms), Misfit: math.Sqrt(misfits / terms)}
	if ess >= independentESS*float64(len(all)) {
		found.Estimate = divergence.FromIndependent(all)
	} else {
		found.Estimate = divergence.FromReduced(logRatios)
	}
	return found, nil
}

// EvenDraws returns those from which the divergence was estimated.
func (v *Verifier) EvenDraws() [][]float64 {
	var points [][]float64
	for _, draw := range slices.Concat(v.even...) {
		points = append(points, draw.point)
	}
	return points
}

// at returns the discrepancy at a point that has been measured.
func (v *Verifier) at(point []float64) discrepancy { return v.known[digest.Numbers(point)] }

// measureDraws is measure for points where the reduced posterior lives.
func (v *Verifier) measureDraws(ctx context.Context, points [][]float64) error {
	for _, point := range points {
		if _, seen := v.known[digest.Numbers(point)]; !seen {
			v.solved = append(v.solved, point)
		}
	}
	return v.measure(ctx, points)
}

// measure evaluates both models at the points that are not yet known.
func (v *Verifier) measure(ctx context.Context, points [][]float64) error {
	var fresh [][]float64
	for _, point := range points {
		key := digest.Numbers(point)
		if _, seen := v.known[key]; !seen {
			v.known[key] = discrepancy{}
			fresh = append(fresh, point)
		}
	}
	for batch := range slices.Chunk(fresh, cost.BatchFor(v.reduced)) {
		reduced, full, err := v.predict(ctx, batch)
		if err != nil {
			return err
		}
		for i, point := range batch {
			d := discrepancyOf(v.reduced, point, full[i], reduced[i])
			if d.logDensity, err = logDensity(ctx, v.reduced, point, full[i]); err != nil {
				return err
			}
			v.known[digest.Numbers(point)] = d
		}
	}
	return nil
}

func (v *Verifier) predict(ctx context.Context, points [][]float64) (reduced, full []sdk.Prediction, err error) {
	if reduced, err = v.reduced.Predict(ctx, points); err != nil || v.full == v.reduced.Posterior().Model {
		return reduced, reduced, err
	}
	full, err = v.full.Evaluate(ctx, points)
	return reduced, full, err
}
