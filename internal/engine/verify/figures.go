package verify

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/infer/search"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Draws of high leverage are solved: influentialEach for each coefficient, between
// fewestInfluential and mostInfluential in all, and always the most if solves cost next to nothing.
const influentialEach, fewestInfluential, mostInfluential = 3, 8, 96

// allowedShift is how far a mean may be off, in standard deviations. It is the
// shift of a normal posterior that costs the whole threshold.
func allowedShift(threshold float64) float64 { return math.Sqrt(2 * threshold) }

// allowedFactor is that by which a standard deviation may be off. Its logarithm is
// half of that which costs a normal posterior the whole threshold.
func allowedFactor(threshold float64) float64 { return math.Exp(math.Sqrt(threshold) / 2) }

// allowedDeficit is how far the full model's log density at the MAP may lie below that at any draw.
func allowedDeficit(threshold float64) float64 { return 1 + threshold }

// Figures adds to an estimate from the same draws whether their means, standard
// deviations, quantiles and MAP hold under the full model. The full posterior's modes may be nil.
func (v *Verifier) Figures(ctx context.Context, set draws.Set, full *modes.Set, threshold float64, found Evidence) (Evidence, error) {
	s, err := spreadOf(set)
	if err != nil {
		return found, err
	}
	if found, err = v.checkInfluential(ctx, set, s, threshold, found); err != nil || found.Flaw != "" {
		return found, err
	}
	if found.Flaw, err = v.checkMAP(ctx, s.best, threshold); err != nil || found.Flaw != "" {
		return found, err
	}
	return v.checkUnreached(ctx, set, s, full, threshold, found)
}

// checkUnreached looks where there are no draws: where the reduced model fails, at the full posterior's modes, and beyond the tails.
func (v *Verifier) checkUnreached(ctx context.Context, set draws.Set, s *spread, full *modes.Set, threshold float64, found Evidence) (Evidence, error) {
	points, err := set.Pooled(cost.Held(v.reduced.Dim(), MostDraws))
	if err != nil {
		return found, err
	}
	if share, err := v.holeShare(ctx, points, threshold, found.level); err != nil || share > allowedHoles*threshold {
		found.Flaw = fmt.Sprintf("failed at about %.0f%% of the points around its draws, where the full model does not", math.Ceil(100*share))
		return found, err
	}
	lost, err := v.lostModes(ctx, full, points, found.level)
	if err != nil {
		return found, err
	}
	if found.Missed = lost.mass(); found.Missed > 0 && !found.Trusted(threshold) {
		return found, nil
	}
	if k, factor := v.widening(lost, s); factor > allowedFactor(threshold) {
		found.Flaw = fmt.Sprintf("lacked a far mode, which would widen the sd of %s by %s", v.name(k), percent(factor))
		return found, nil
	}
	tails, err := v.lostTails(ctx, points, found.level)
	if k, factor := v.widening(tails, s); factor > allowedFactor(threshold) || tails.mass() > threshold {
		found.Flaw = fmt.Sprintf("had tails that were too light: the full model's would widen the sd of %s by about %s", v.name(k), percent(factor))
		found.Uncovered = tails.points(threshold, s)
	}
	return found, err
}

// Flaw is [Evidence.Flaw] for draws whose divergence and modes have been checked in another way.
func (v *Verifier) Flaw(ctx context.Context, set draws.Set, threshold float64) (string, error) {
	found, err := v.estimateAt(ctx, set, v.firstDraws(), 0)
	if err == nil {
		found, err = v.Figures(ctx, set, nil, threshold, found)
	}
	return found.Flaw, err
}

// checkInfluential weights the draws that drive the figures by the full model, and sees how far that moves them.
func (v *Verifier) checkInfluential(ctx context.Context, set draws.Set, s *spread, threshold float64, found Evidence) (Evidence, error) {
	count := min(max(influentialEach*len(s.mean), fewestInfluential), mostInfluential)
	if cost.Of(v.full.Info()).Trifling() {
		count = mostInfluential
	}
	chosen, err := s.influential(set, v.even, count)
	if err == nil {
		err = v.measureDraws(ctx, chosen.points)
	}
	if err != nil {
		return found, err
	}
	return v.checkWeighted(chosen, s, threshold, found), nil
}

// checkWeighted sets the figures of some measured draws against those that they have under the full posterior.
func (v *Verifier) checkWeighted(chosen weightedDraws, s *spread, threshold float64, found Evidence) Evidence {
	corrected, kl := v.reweigh(chosen, found.level)
	values := make([]float64, len(chosen.points))
	for k := range s.mean {
		for i, point := range chosen.points {
			values[i] = s.score(point, k)
		}
		mean, sd := stat.PopMeanStdDev(values, chosen.weights)
		fullMean, fullSD := stat.PopMeanStdDev(values, corrected)
		if factor := max(sd/fullSD, fullSD/sd); factor > allowedFactor(threshold) {
			found.Flaw = fmt.Sprintf("was wrong at outlying draws, which put the sd of %s off by %s", v.name(k), percent(factor))
		} else if shift := math.Abs(mean-fullMean) / fullSD; shift > allowedShift(threshold) {
			found.Flaw = fmt.Sprintf("was wrong at outlying draws, which put the mean of %s off by %.2g sd", v.name(k), shift)
		}
		if found.Flaw != "" {
			break
		}
	}
	// The divergence bounds the error in the probability of any interval, and so guards the quantiles.
	if !(kl <= threshold) {
		found.KL, found.Reliable = kl, false
		if found.Flaw == "" {
			found.Flaw = "was wrong at outlying draws, which set the outer quantiles"
		}
	} else if unseen := kl - found.KL; unseen > 2*found.SE {
		// The even draws missed a part of it, and the few that show that part measure it only roughly.
		found.KL, found.SE = kl, unseen/2
	}
	return found
}

// reweigh returns the weights under the full posterior, and the divergence that the draws show.
func (v *Verifier) reweigh(chosen weightedDraws, level float64) (weights []float64, kl float64) {
	logRatios := make([]float64, len(chosen.points))
	for i, point := range chosen.points {
		logRatios[i] = v.at(point).logRatio - level
	}
	largest := slices.Max(logRatios)
	for i, logRatio := range logRatios {
		weights = append(weights, chosen.weights[i]*math.Exp(logRatio-largest))
	}
	return weights, largest + math.Log(floats.Sum(weights)/floats.Sum(chosen.weights)) - stat.Mean(logRatios, chosen.weights)
}

// checkMAP looks for a false peak that is higher than the true one. It may be too narrow to hold many draws.
func (v *Verifier) checkMAP(ctx context.Context, best []float64, threshold float64) (flaw string, err error) {
	if !v.reduced.Called() {
		if best, _, err = search.Maximize(ctx, v.reduced, best); err != nil {
			return "", err
		}
	}
	if err := v.measureDraws(ctx, [][]float64{best}); err != nil {
		return "", err
	}
	if deficit := v.highest(v.solved) - v.at(best).logDensity; deficit > allowedDeficit(threshold) {
		return fmt.Sprintf("had its MAP where the full model's log density is %.2g below that at other draws", deficit), nil
	}
	return "", nil
}

// highest returns the full model's greatest log density at some points that have been measured.
func (v *Verifier) highest(points [][]float64) float64 {
	top := math.Inf(-1)
	for _, point := range points {
		top = max(top, v.at(point).logDensity)
	}
	return top
}

// lack is a share of the full posterior, around a point, that the reduced one does not have.
type lack struct {
	point []float64
	mass  float64
}

type lacks []lack

func (l lacks) mass() (sum float64) {
	for _, part := range l {
		sum += part.mass
	}
	return min(sum, 1)
}

// points returns where the parts lie that matter to a variance.
func (l lacks) points(threshold float64, s *spread) (points [][]float64) {
	for _, part := range l {
		farthest := 1.0
		for k := range part.point {
			farthest = max(farthest, math.Abs(s.score(part.point, k)))
		}
		if part.mass*farthest*farthest > threshold/float64(len(l)) {
			points = append(points, part.point)
		}
	}
	return points
}

// widening returns the input whose standard deviation would grow most with what is lacking, and the factor.
func (v *Verifier) widening(lacking lacks, s *spread) (coefficient int, factor float64) {
	for _, u := range v.reduced.Unknowns() {
		for k := u.Offset; (u.Input || v.own) && k < u.Offset+u.Prior.Size; k++ {
			variance := 1.0
			for _, part := range lacking {
				z := s.score(part.point, k)
				variance += part.mass * max(z*z-1, 0)
			}
			if math.Sqrt(variance) > factor {
				coefficient, factor = k, math.Sqrt(variance)
			}
		}
	}
	return coefficient, factor
}

// name returns that of the value or field to which a coefficient belongs.
func (v *Verifier) name(coefficient int) string {
	unknowns := v.reduced.Unknowns()
	u := unknowns[slices.IndexFunc(unknowns, func(u sdk.Unknown) bool { return coefficient < u.Offset+u.Prior.Size })]
	if u.Prior.Expanded() {
		return u.Name
	}
	return result.EntryName(u.Name, coefficient-u.Offset, u.Prior.Size)
}

func percent(factor float64) string {
	if factor >= 2 {
		return fmt.Sprintf("a factor of %.3g", factor)
	}
	return fmt.Sprintf("%.0f%%", 100*(factor-1))
}
