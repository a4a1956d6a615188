// Package cost is the one model of what an evaluation costs. Its times are
// nominal: they follow from what a model states, never from the clock, so that a
// run makes the same choices on any machine and when it is resumed.
package cost

import "github.com/bayesflow-go/bayesflow/sdk"

const (
	// flopsPerSecond is about what one core sustains in a sparse solver or a formula.
	flopsPerSecond = 3e9
	// unknownSeconds is assumed of a model that states no cost, as a simulator does.
	unknownSeconds = 1
	// expensiveSeconds is the cost from which a solve outweighs the call that asks for it several times over.
	expensiveSeconds = 1e-3
	// triflingSeconds is the cost up to which the thousands of evaluations in a
	// thorough check take no longer than chains on a closed form do.
	triflingSeconds = 1e-5
	// A point costs pointSeconds beside the model, and siteSeconds for each value that is
	// formed. One that goes to another process costs callSeconds, shared with a few others.
	pointSeconds, siteSeconds, callSeconds = 1.5e-6, 5e-9, 5e-5
	// readingSeconds covers the logarithms in the density of one reading.
	readingSeconds = 5e-8
	// batchValues bounds the numbers in one call's points or predictions.
	batchValues = 1 << 22
	// heldValues bounds those in the draws that a check holds, unless they would be fewer than leastHeld.
	heldValues, leastHeld = 1 << 23, 64
)

// Cost is the nominal time of one evaluation, in seconds.
type Cost float64

// Of returns the cost of a model's evaluation.
func Of(model sdk.ModelInfo) Cost {
	if model.Cost == 0 {
		return unknownSeconds
	}
	return Cost(model.Cost / flopsPerSecond)
}

// OfBuild returns the cost of a model's own offline work, as far as it states that.
func OfBuild(model sdk.ModelInfo) Cost { return Cost(model.BuildCost / flopsPerSecond) }

// Operations returns a cost in the unit of [sdk.ModelInfo.Cost].
func (c Cost) Operations() float64 { return float64(c) * flopsPerSecond }

// OfTarget returns the cost of the model behind a target, which is nothing for a closed form.
func OfTarget(target *sdk.Target) Cost {
	if !target.Called() {
		return 0
	}
	return Of(target.Posterior().Model.Info())
}

// PerPoint returns the whole cost of a target's density, of which [OfTarget] is the model's part.
func PerPoint(target *sdk.Target) Cost {
	if !target.Called() {
		return pointSeconds + siteSeconds*Cost(target.Dim()*target.Dim())/10
	}
	whole := OfTarget(target) + pointSeconds + siteSeconds*Cost(target.Sites())
	if !InPlace(target) {
		whole += callSeconds
	}
	return whole
}

// InPlace reports whether a target's model is evaluated in this process, as a formula is.
func InPlace(target *sdk.Target) bool {
	model, ok := target.Posterior().Model.(interface{ InPlace() bool })
	return ok && model.InPlace()
}

// DifferenceShare returns the step of a finite difference, as a share of the prior's width.
func DifferenceShare(target *sdk.Target) float64 {
	switch {
	case !target.Called() || InPlace(target):
		return 1e-6
	case target.Posterior().Model.Info().Cost == 0:
		// A simulator's text output may have few digits.
		return 2e-3
	default:
		return 1e-5
	}
}

// Expensive reports whether evaluations are worth saving.
func (c Cost) Expensive() bool { return c > expensiveSeconds }

// Trifling reports whether evaluations are not worth counting.
func (c Cost) Trifling() bool { return c <= triflingSeconds }

// Affords returns how many evaluations fit in so many seconds, but from least to most.
func (c Cost) Affords(seconds float64, least, most int) int {
	return max(int(min(seconds/float64(c), float64(most))), least)
}

// A sampler that chooses its own method may spend budgetSeconds on each, in from leastBudget to mostBudget evaluations.
const budgetSeconds, leastBudget, mostBudget = 120, 1_000_000, 20_000_000

// Budget returns the evaluations that one method may take for an ESS of 1000.
func Budget(target *sdk.Target) int {
	return PerPoint(target).Affords(budgetSeconds, leastBudget, mostBudget)
}

// Batch returns the most points whose predictions at so many sites should be held at once.
func Batch(sites, dim int) int { return max(batchValues/max(sites, dim, 1), 8) }

// Held returns how many points of so many coefficients, up to most, a check of the draws may hold at once.
func Held(dim, most int) int { return min(most, max(heldValues/dim, leastHeld)) }

// BatchFor is [Batch] for a posterior.
func BatchFor(target *sdk.Target) int { return Batch(target.Sites(), target.Dim()) }

// OfAssessing returns the cost of the density of each single reading at a point, given the model's values.
func OfAssessing(target *sdk.Target) Cost { return readingSeconds * Cost(target.Sites()) }
