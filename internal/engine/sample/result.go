package sample

import (
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// Fault says why chains have not converged.
type Fault int

// The faults.
const (
	None Fault = iota
	// TooShort chains have reached the length that the block allows.
	TooShort
	// OverBudget chains would not reach their goal within the budget of a method.
	OverBudget
	// UnvisitedMode and Diverging chains pass their diagnostics, but miss part of the posterior.
	UnvisitedMode
	Diverging
	// ModesInDoubt is the search's fault, which the sampler could not make up for.
	ModesInDoubt
	// Apart chains pass their diagnostics, but each keeps to its own mode.
	Apart
)

// ofMethod reports whether another method might do better.
func (f Fault) ofMethod() bool {
	return f == OverBudget || f == UnvisitedMode || f == Diverging || f == Apart
}

// Result is the draws of some chains, with their statistics.
type Result struct {
	Set      draws.Set
	Unknowns result.Unknowns
	Mixing   draws.Mixing
	// Method says how the draws were made, in which Attempt, and after how many iterations of Warmup.
	Method          string
	Attempt, Warmup int
	// Abandoned lists the methods that were given up before the last.
	Abandoned []string
	// Advice is the sampler's, for when its draws diverge.
	Advice string

	// Modes have Labellings images each. Rarest is the weight of the lightest that matters to a variance.
	Modes      []modes.Share
	Labellings int
	Rarest     float64

	// Direct says that the draws come from no Markov chain. OwnDensity is [sdk.SamplerInfo.OwnDensity].
	Direct, OwnDensity bool

	Converged bool
	Fault     Fault
	// wantedESS, unvisited, diverging, spent, budget and doubt are the figures behind a fault.
	wantedESS, unvisited, diverging, spent, budget float64
	doubt                                          string
}

// Worth returns how many independent draws these are worth.
func (r *Result) Worth() float64 {
	if r.Direct {
		return float64(r.Set.Drawn() * len(r.Set.Chains))
	}
	return r.Mixing.ESS
}

// Cause says in a clause why the chains have not converged.
func (r *Result) Cause() string {
	m := r.Mixing
	mixing := fmt.Sprintf("the least bulk ESS is %.0f, for %s (%.0f wanted), and the greatest R-hat is %.3f, for %s (%.2f allowed)",
		m.ESS, m.LeastESS, r.wantedESS, m.RHat, m.GreatestRHat, draws.MaxRHat)
	switch r.Fault {
	case OverBudget:
		return fmt.Sprintf("after about %.2g evaluations %s, which the budget of %.2g would not make good", r.spent, mixing, r.budget)
	case UnvisitedMode:
		return fmt.Sprintf("they never reached a mode with about %.0f%% of the posterior", 100*r.unvisited)
	case Diverging:
		return fmt.Sprintf("%.1f%% of their steps diverged", 100*r.diverging)
	case Apart:
		return "they keep to different modes, so the draws do not weigh those"
	case ModesInDoubt:
		return r.doubt
	default:
		return mixing
	}
}

// betterThan prefers converged chains, then those that reached every mode, and then the greater ESS.
func (r *Result) betterThan(other *Result) bool {
	if r.Converged != other.Converged {
		return r.Converged
	}
	if own, others := r.unvisited <= maxUnvisited, other.unvisited <= maxUnvisited; own != others {
		return own
	}
	return r.Mixing.ESS > other.Mixing.ESS
}
