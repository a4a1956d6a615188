package summary

import (
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// maxConflictsChecked is the most values of an unknown whose priors are checked. Among many, some stray by chance.
const maxConflictsChecked = 12

// priorConflict says which value of an unknown the data push against a bound of its prior, or far into its tail.
func priorConflict(u *sdk.Unknown, estimate *result.Unknown) string {
	p := &u.Prior
	for i := 0; i < p.Size && p.Size <= maxConflictsChecked && !p.Expanded(); i++ {
		scale := func(v float64) float64 { return v }
		if p.Family == sdk.LogUniform || p.Family == sdk.LogNormal {
			scale = math.Log
		}
		name := result.EntryName(u.Name, i, p.Size)
		low, median, high := scale(float64(estimate.Q05[i])), scale(float64(estimate.Q50[i])), scale(float64(estimate.Q95[i]))
		switch p.Family {
		case sdk.Uniform, sdk.LogUniform:
			// A density that peaks at a bound has its 5% quantile a tenth as far from that as from its median.
			lower, upper := scale(p.Lower[i]), scale(p.Upper[i])
			if narrow := high-low < (upper-lower)/2; narrow && low-lower < 0.15*(median-low) {
				return fmt.Sprintf("%s presses against its lower bound of %g", name, p.Lower[i])
			} else if narrow && upper-high < 0.15*(high-median) {
				return fmt.Sprintf("%s presses against its upper bound of %g", name, p.Upper[i])
			}
		case sdk.Normal, sdk.LogNormal, sdk.HalfNormal:
			centre := 0.0
			if p.Family != sdk.HalfNormal {
				centre = p.Location[i]
			}
			if distance := math.Abs(median-centre) / p.Scale[i]; distance > 3 {
				return fmt.Sprintf("%s lies %.1f standard deviations out in its prior", name, distance)
			}
		}
	}
	return ""
}
