package verify

import (
	"fmt"
	"math"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/infer/divergence"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// Subject is the posterior on which a verdict is given.
type Subject struct {
	// Block, Model and Full are the addresses of the sampler, of the model that was sampled and of the forward model.
	Block, Model, Full string
	Threshold          float64
	// Reduced says that the block names a reduction, which a repair may have replaced.
	Reduced bool
	// Repairing says that the block has a tolerance, and Repairs what was done to meet it.
	Repairing bool
	Repairs   []string
}

// Culprit is the reduction that contributes most to an untrusted result.
type Culprit struct {
	Address, Advice string
	// Alone says that there is no other.
	Alone bool
}

// Divergence returns an estimate as it is reported.
func Divergence(e divergence.Estimate) result.Divergence {
	return result.Divergence{KL: result.Number(e.KL), SE: result.Number(e.SE), ParetoK: result.Number(e.ParetoK), Reliable: e.Reliable}
}

// Complaint completes a sentence about a reduced model that is not trusted.
func (e Evidence) Complaint() string {
	switch {
	case e.Flaw != "":
		return e.Flaw
	case e.Missed > 0:
		return fmt.Sprintf("lacked a mode with about %.0f%% of the posterior", 100*e.Missed)
	case math.IsInf(e.KL, 1):
		return "had draws at which the full model fails"
	default:
		return fmt.Sprintf("had a KL divergence of %s", Divergence(e.Estimate))
	}
}

func (s Subject) verdict(verdict result.Verdict, format string, args ...any) result.Verification {
	nan := result.Number(math.NaN())
	return result.Verification{
		Verdict: verdict, Explanation: fmt.Sprintf(format, args...), Threshold: result.Number(s.Threshold), ModelError: nan, Misfit: nan, Repairs: s.Repairs,
	}
}

// Unchecked is the verdict where nothing was measured.
func (s Subject) Unchecked() result.Verification {
	if s.Model == s.Full {
		return s.Exact(math.NaN())
	}
	return s.verdict(result.Unchecked, "%s was not compared with %s, so this posterior may be far from the right one. Run again without --no-verify.", s.Model, s.Full)
}

// Exact is the verdict on draws from the full model. It is "trusted" where these
// stand in for a reduction, since the block does not ask for an exact result.
func (s Subject) Exact(misfit float64) result.Verification {
	v := s.verdict(result.Exact, "The draws come from the full model, %s.", s.Model)
	if s.Reduced {
		v.Verdict = result.Trusted
	}
	v.Divergence = &result.Divergence{ParetoK: result.Number(math.NaN()), Reliable: true}
	v.ModelError, v.Misfit = 0, result.Number(misfit)
	return v
}

// Trusted is the verdict on a reduced posterior that passed.
func (s Subject) Trusted(found Evidence) result.Verification {
	v, measured := s.measured(result.Trusted, found)
	v.Explanation = fmt.Sprintf("This posterior is within %g nats of that of %s: %s", s.Threshold, s.Full, measured)
	return v
}

// measured returns a verdict with its figures, and a sentence that gives them.
func (s Subject) measured(verdict result.Verdict, found Evidence) (result.Verification, string) {
	v := s.verdict(verdict, "")
	v.Divergence, v.Draws = new(Divergence(found.Estimate)), found.Draws
	v.ModelError, v.Misfit = result.Number(found.ModelError), result.Number(found.Misfit)
	return v, fmt.Sprintf("the KL divergence is %s (Pareto k %s, %d draws), and the model error is %s times the noise.",
		v.Divergence, result.Significant(v.ParetoK, 2), v.Draws, result.Significant(v.ModelError, 2))
}

// Untrusted is the verdict on a reduced posterior that did not pass.
func (s Subject) Untrusted(found Evidence, culprit Culprit) result.Verification {
	v, measured := s.measured(result.Untrusted, found)
	v.AtFault, v.ToleranceMissed = culprit.Address, s.Repairing
	var parts []string
	say := func(format string, args ...any) { parts = append(parts, fmt.Sprintf(format, args...)) }
	if s.Repairing {
		say("The tolerance was NOT met.")
	}
	switch {
	case found.Flaw != "":
		say("The figures of this posterior cannot be trusted to %g nats: %s %s.", s.Threshold, s.Model, found.Flaw)
	case found.Missed > 0:
		v.KL, v.Reliable = v.KL-result.Number(math.Log1p(-min(found.Missed, 1-1e-9))), false
		say("%s has a mode that these draws all but miss, with about %.0f%% of its posterior. So the KL divergence is %s.", s.Full, 100*found.Missed, v.Divergence)
	case math.IsInf(found.KL, 1):
		say("%s fails at some of these draws, so they cannot come from its posterior.", s.Full)
	case found.Undecided(s.Threshold) && found.KL <= s.Threshold:
		say("These draws are too few or too correlated to show that this posterior is within %g nats of that of %s: %s More draws may settle it.", s.Threshold, s.Full, measured)
	default:
		say("This posterior is more than %g nats from that of %s: %s", s.Threshold, s.Full, measured)
	}
	if culprit.Alone {
		say("The error comes from %s.", culprit.Address)
	} else {
		say("Most of the error comes from %s.", culprit.Address)
	}
	if advice := strings.TrimSuffix(culprit.Advice, "."); advice != "" {
		say("%s%s.", strings.ToUpper(advice[:1]), advice[1:])
	}
	if !s.Repairing {
		say("To have it repaired, set tolerance = %g in %s.", s.Threshold, s.Block)
	}
	v.Explanation = strings.Join(parts, " ")
	return v
}
