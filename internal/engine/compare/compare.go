// Package compare measures the posteriors of candidate models against that of a
// reference: their divergence, their error and their cost.
package compare

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/engine/verify"
	"github.com/bayesflow-go/bayesflow/internal/engine/view"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Settings are those of a compare block.
type Settings struct {
	Name      string
	Tolerance float64
	// PriorDraws is the number of prior draws at which the models' values are compared, and Seed starts them.
	PriorDraws int
	Seed       uint64
	// Reference is what the reference model says of itself.
	Reference sdk.ModelInfo
}

// Reference is what each candidate is measured against. It travels to cluster tasks.
type Reference struct {
	// Draws[chain][k] are from the reference posterior, with its LogLikelihoods.
	Draws          [][][]float64
	LogLikelihoods [][]float64
	// Prior holds prior draws, and Predictions the reference's values there, or nil.
	Prior       [][]float64
	Predictions [][]float64
	Mean        []float64
	SD          []float64
	Converged   bool
	// Iterations is the number that the reference's chains made in all.
	Iterations int
}

// Measurement is a row of the table, and the draws for its plots.
type Measurement struct {
	Row   *result.Candidate
	Shown [][]float64
}

// MeasureReference measures the reference model's own posterior.
func (s Settings) MeasureReference(ctx context.Context, sampled Sampled) (*Reference, Measurement, error) {
	d, err := s.describe(ctx, sampled)
	if err != nil {
		return nil, Measurement{}, err
	}
	d.Row.Verdict, d.Row.Divergence = result.Exact, result.Divergence{ParetoK: result.Number(math.NaN()), Reliable: true}
	if sampled.Reduced {
		d.Row.Verdict = result.Unchecked
	}
	set := sampled.Draws.Set
	r := &Reference{Draws: d.draws, Mean: d.mean, SD: d.sd, Converged: d.Row.Converged, Iterations: len(set.Chains) * (sampled.Draws.Warmup + set.Drawn())}
	if r.LogLikelihoods, err = logLikelihoods(ctx, sampled.Target, r.Draws); err != nil {
		return nil, Measurement{}, err
	}
	totals, err := set.Totals()
	if err != nil {
		return nil, Measurement{}, err
	}
	if r.Prior, err = view.DrawPrior(ctx, set.Unknowns, totals.Mean, digest.Seed(s.Seed, "prior draws"), s.PriorDraws); err != nil {
		return nil, Measurement{}, err
	}
	predictions, err := sampled.Target.Predict(ctx, r.Prior)
	for _, prediction := range predictions {
		r.Predictions = append(r.Predictions, prediction.Values)
	}
	return r, d.Measurement, err
}

// Measure sets a candidate's posterior against the reference, whose own posterior is target.
func (s Settings) Measure(ctx context.Context, sampled Sampled, reference *Reference, target *sdk.Target) (Measurement, error) {
	d, err := s.describe(ctx, sampled)
	if err != nil {
		return Measurement{}, err
	}
	estimate, err := reference.divergence(ctx, target, sampled.Target, d.draws)
	if err != nil {
		return Measurement{}, err
	}
	row := d.Row
	row.Divergence, row.Verdict = verify.Divergence(estimate), result.Untrusted
	if estimate.Within(s.Tolerance) && row.Converged && reference.Converged {
		if row.Verdict, err = s.judgeFigures(ctx, sampled, target); err != nil {
			return Measurement{}, err
		}
	}
	for i, sd := range reference.SD {
		if sd > 0 {
			row.MeanShift = max(row.MeanShift, result.Number(math.Abs(d.mean[i]-reference.Mean[i])/sd))
			row.SDShift = max(row.SDShift, result.Number(math.Abs(d.sd[i]/sd-1)))
		}
	}
	row.L2Error, err = reference.squaredError(ctx, sampled.Target)
	return d.Measurement, err
}

// judgeFigures returns the verdict on a candidate whose divergence is small. That
// rests on evenly spread draws, which miss a light false mode or a tail that is cut off.
func (s Settings) judgeFigures(ctx context.Context, candidate Sampled, reference *sdk.Target) (result.Verdict, error) {
	flaw, err := verify.New(candidate.Target, reference.Posterior().Model).Flaw(ctx, candidate.Draws.Set, s.Tolerance)
	if flaw != "" {
		return result.Untrusted, err
	}
	return result.Trusted, err
}

// squaredError returns the prior mean of Σ(candidate − reference)².
func (r *Reference) squaredError(ctx context.Context, candidate *sdk.Target) (result.Number, error) {
	predictions, err := candidate.Predict(ctx, r.Prior)
	sum, count := 0.0, 0.0
	for i, prediction := range predictions {
		if prediction.Failure == "" && len(r.Predictions[i]) > 0 {
			sum += math.Pow(floats.Distance(prediction.Values, r.Predictions[i], 2), 2)
			count++
		}
	}
	return result.Number(sum / count), err
}

// Table completes the rows with what they owe to the reference, and draws the conclusion.
func (s Settings) Table(r *Reference, own Measurement, candidates []Measurement) ([]*result.Candidate, *result.Conclusion) {
	var rows []*result.Candidate
	for _, m := range candidates {
		rows = append(rows, m.Row)
	}
	for _, row := range append(slices.Clone(rows), own.Row) {
		row.SpeedUp = own.Row.EvaluationSeconds / row.EvaluationSeconds
		row.TotalSeconds = row.OfflineSeconds + result.Number(r.Iterations)*row.EvaluationSeconds
	}
	return rows, conclude(s.Name, s.Tolerance, own.Row, rows, r.Iterations)
}

// View gathers the data for a comparison's plots.
func (s Settings) View(unknowns sdk.Unknowns, own Measurement, candidates []Measurement) *result.ComparisonView {
	v := &result.ComparisonView{Name: s.Name, Reference: own.Shown}
	for _, value := range view.Choose(unknowns, plottedValues) {
		v.Labels = append(v.Labels, value.Label())
	}
	for _, m := range candidates {
		v.Candidates = append(v.Candidates, m.Shown)
	}
	return v
}
