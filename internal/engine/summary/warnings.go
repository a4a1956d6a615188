package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// leastTailESS is the tail ESS below which intervals are rough.
const leastTailESS = 50

// leastVisits is the effective number of draws below which a mode's weight is rough.
const leastVisits = 10

// warnings returns whole sentences on what is doubtful in a result.
func warnings(s Sampled, r *result.Sampler) []string {
	all := []string{}
	warn := func(format string, args ...any) { all = append(all, fmt.Sprintf(format, args...)) }
	if !r.Converged {
		warn("%s", nonConvergence(s))
	}
	if rarest := s.Draws.Rarest; r.Converged && rarest < 1 && rarest*s.Draws.Mixing.ESS < leastVisits {
		warn("A far mode with about %s%% of the posterior carries much of the variance, and has had few draws. So the standard deviations are rough: use the quantiles, or raise ess.",
			result.Significant(result.Number(100*rarest), 1))
	}
	for _, u := range s.Target.Unknowns() {
		if conflict := priorConflict(&u, r.Unknowns[u.Name]); conflict != "" {
			warn("%s, so the prior shapes the result. Widen it, or check the units and the model.", conflict)
		}
		if tail := slices.Min(r.Unknowns[u.Name].ESSTail); r.Converged && !r.Direct && tail < leastTailESS {
			warn("The tail ESS of %s is only %.0f, so its intervals are rough. Raise ess.", u.Name, tail)
		}
	}
	if r.Divergences != nil && *r.Divergences > 0 {
		warn("%d of %d draws ended in a divergence, so part of the posterior may have been missed. %s", *r.Divergences, r.Draws*r.Chains,
			cmp.Or(s.Draws.Advice, "Narrow the priors, or try another sampler."))
	}
	if r.Failures > 0 {
		reason := strings.TrimSuffix(cmp.Or(s.Failure, "its density was not a number"), ".")
		warn("%d proposals were rejected because the model failed, so the posterior leaves such points out. One reason: %s.", r.Failures, reason)
	}
	return all
}

// nonConvergence says why chains have not converged, and what to do.
func nonConvergence(s Sampled) string {
	d, remedy := s.Draws, "Raise max_draws and pass --resume, or try another sampler."
	general := s.GeneralSampler != "" && s.GeneralSampler != s.Type
	ofModes := d.Fault == sample.UnvisitedMode || d.Fault == sample.ModesInDoubt || d.Fault == sample.Apart
	switch {
	case ofModes && general:
		remedy = fmt.Sprintf("Use sampler %q, or narrow the priors.", s.GeneralSampler)
	case ofModes:
		remedy = "Narrow the priors, for example so that they put like parts in order, or give them a start."
	case d.Fault == sample.Diverging:
		remedy = d.Advice
	case d.Fault == sample.OverBudget:
		remedy = "Narrow the priors, or fix an unknown that the data cannot tell from another. To go on regardless, set max_draws and pass --resume."
	case s.Settings.Goal.Iterations > 0:
		remedy = "Raise draws and pass --resume. Without draws, a new run goes on until they have."
	}
	if len(d.Abandoned) > 0 {
		remedy = fmt.Sprintf("These are the best draws of %d methods. %s", 1+len(d.Abandoned), remedy)
	}
	return fmt.Sprintf("The chains have not converged, so do not rely on these estimates: %s. %s", d.Cause(), remedy)
}
