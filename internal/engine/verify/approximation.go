package verify

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// ForOwnDensity returns a verifier of draws that are stored with the density of their own
// distribution, as [sdk.SamplerInfo.OwnDensity] says. It sets that against the full posterior's.
func ForOwnDensity(full *sdk.Target) *Verifier {
	v := New(full, full.Posterior().Model)
	v.own = true
	return v
}

// atDraw returns the discrepancy at a draw that has been measured.
func (v *Verifier) atDraw(set draws.Set, chain int, at draw) (discrepancy, error) {
	d := v.at(at.point)
	if !v.own {
		return d, nil
	}
	own, err := set.LogDensity(chain, at.row)
	d.logRatio = d.logDensity - own
	v.known[digest.Numbers(at.point)] = d
	return d, err
}

// OwnFigures is [Verifier.Figures] for a verifier from [ForOwnDensity].
func (v *Verifier) OwnFigures(ctx context.Context, set draws.Set, full *modes.Set, threshold float64, found Evidence) (Evidence, error) {
	s, err := spreadOf(set)
	if err != nil {
		return found, err
	}
	points := v.EvenDraws()
	if found = v.checkWeighted(weightedDraws{points, slices.Repeat([]float64{1}, len(points))}, s, threshold, found); found.Flaw != "" {
		return found, nil
	}
	// From here on the full posterior is set against itself, where there are no draws.
	found.level = 0
	return v.checkUnreached(ctx, set, s, full.OverAll(), threshold, found)
}

// Approximation is the verdict on the draws of an approximate sampler whose distance was measured.
func (s Subject) Approximation(found Evidence) result.Verification {
	v := s.verdict(result.Untrusted, "")
	v.Divergence, v.Draws, v.Misfit = new(Divergence(found.Estimate)), found.Draws, result.Number(found.Misfit)
	measured := fmt.Sprintf("the KL divergence is %s (Pareto k %s, %d draws).", v.Divergence, result.Significant(v.ParetoK, 2), v.Draws)
	if math.IsNaN(found.ParetoK) {
		measured = fmt.Sprintf("the KL divergence is %s (%d draws).", v.Divergence, v.Draws)
	}
	var problem string
	switch {
	case found.Trusted(s.Threshold):
		v.Verdict, v.Explanation = result.Trusted, fmt.Sprintf("This approximation is within %g nats of the posterior of %s: %s", s.Threshold, s.Full, measured)
		return v
	case found.Flaw != "":
		problem = fmt.Sprintf("The figures of this approximation cannot be trusted to %g nats: it %s.", s.Threshold, found.Flaw)
	case found.Missed > 0:
		v.KL, v.Reliable = v.KL-result.Number(math.Log1p(-min(found.Missed, 1-1e-9))), false
		problem = fmt.Sprintf("This approximation lacks a mode with about %.0f%% of the posterior, so the KL divergence is %s.", 100*found.Missed, v.Divergence)
	case math.IsInf(found.KL, 1):
		problem = fmt.Sprintf("%s fails at some of these draws, so they cannot come from its posterior.", s.Full)
	case found.Undecided(s.Threshold) && found.KL <= s.Threshold:
		problem = fmt.Sprintf("These draws cannot show that this approximation is within %g nats of the posterior of %s: %s", s.Threshold, s.Full, measured)
	default:
		problem = fmt.Sprintf("This approximation is more than %g nats from the posterior of %s: %s", s.Threshold, s.Full, measured)
	}
	return s.withRemedy(v, problem+misfitInWords(found.Misfit))
}

// Unmeasured is the verdict on the draws of an approximate sampler that were not shown to be far off, nor close.
func (s Subject) Unmeasured(sampler string, misfit float64) result.Verification {
	v := s.verdict(result.Approximate, "")
	v.Misfit = result.Number(misfit)
	return s.withRemedy(v, fmt.Sprintf("Sampler %q is approximate, and how far its draws are from the posterior was not measured.%s", sampler, misfitInWords(misfit)))
}

// misfitInWords returns a sentence, after a space, if draws miss the data by clearly more than the noise.
func misfitInWords(misfit float64) string {
	const notable = 1.5
	if !(misfit > notable) {
		return ""
	}
	return fmt.Sprintf(" The draws miss the data by %s times the noise.", result.Significant(result.Number(misfit), 2))
}

func (s Subject) withRemedy(v result.Verification, problem string) result.Verification {
	parts := []string{problem, fmt.Sprintf("To carry on to exact draws, set tolerance = %g in %s.", s.Threshold, s.Block)}
	if v.ToleranceMissed = s.Repairing; s.Repairing {
		parts = []string{"The tolerance was NOT met.", problem}
	}
	v.Explanation = strings.Join(parts, " ")
	return v
}

// CarriedOn restates the verdict on exact draws that took the place of an approximation's.
func CarriedOn(exact, approximation result.Verification, sampler string) result.Verification {
	why := "could not be shown to meet the tolerance"
	if d := approximation.Divergence; d != nil && d.KL > approximation.Threshold && d.KL < math.MaxFloat64 {
		why = fmt.Sprintf("had a KL divergence of %s", d)
	}
	exact.Repairs = append([]string{fmt.Sprintf("The draws of sampler %q %s, so exact ones took their place.", sampler, why)}, exact.Repairs...)
	if exact.Verdict == result.Exact {
		exact.Verdict = result.Trusted
	}
	return exact
}
