package sample

import "cmp"

const (
	// DefaultESS is the bulk ESS to which chains run unless the block says otherwise.
	DefaultESS = 1000
	// leastESS is what a run with a fixed number of draws needs to count as converged.
	leastESS = 400
	// DefaultCap is the default of max_draws for a model without a closed form.
	DefaultCap = 100_000
	// MaxStoredDraws bounds those that one sampler may store, over all chains.
	MaxStoredDraws = 5e7
	// MaxStoredValues bounds the numbers in them.
	MaxStoredValues = 2e10
	// defaultStoredValues bounds what it stores unless the block asks for more.
	defaultStoredValues = 1e8
	// leastRows is the fewest draws of a chain that are diagnosed.
	leastRows = 100
)

// Settings are the arguments that all samplers share.
type Settings struct {
	// Warmup is negative where the sampler chooses.
	Chains, Thin, Warmup int
	// FieldDraws is the most draws of a summarised field that are kept whole. Zero stands for the default.
	FieldDraws int
	Goal       Goal
}

// Goal says when to stop: after so many Iterations or, if that is 0, at a bulk
// ESS, but after at most Cap iterations. Zero stands for the default.
type Goal struct {
	Iterations, Cap int
	ESS             float64
	// OneMethod keeps a sampler from trying others where its first fails.
	OneMethod bool
	// Rough stops at the ESS, whatever R-hat is. Among many coefficients, chance alone keeps the greatest one high for long.
	Rough bool
}

// WantedESS is the bulk ESS from which the chains count as converged.
func (g Goal) WantedESS() float64 {
	if g.Iterations > 0 {
		return cmp.Or(g.ESS, leastESS)
	}
	return cmp.Or(g.ESS, DefaultESS)
}

// limit returns the most draws that a chain may store for a goal.
func (a *attempt) limit(g Goal) int {
	if iterations := cmp.Or(g.Iterations, g.Cap); iterations > 0 {
		return max(iterations/a.Thin, 1)
	}
	rows := 10 * DefaultCap
	if a.Target.Called() {
		rows = DefaultCap
	}
	// An ESS that was asked for is never out of reach of independent draws.
	asked := int(2 * g.ESS / float64(a.Settings.Chains))
	return max(min(rows, defaultStoredValues/a.Settings.Chains/a.storedColumns(), MaxStoredDraws/a.Settings.Chains), asked, leastRows)
}
