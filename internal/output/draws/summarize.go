package draws

import (
	"context"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/infer/diagnostics"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// heldValues bounds the draws in memory while summarising.
const heldValues = 1 << 24

// MaxRHat is the largest R-hat of a converged run.
const MaxRHat = 1.01

// Mixing is the worst of the diagnostics over some values.
type Mixing struct {
	// ESS is the least bulk ESS and RHat the greatest R-hat. A stuck chain gives 0 and +Inf.
	ESS, RHat float64
	// LeastESS and GreatestRHat name the values at which they occur.
	LeastESS, GreatestRHat string
}

// Reaches reports whether every value has this bulk ESS, and a passing R-hat.
func (m Mixing) Reaches(ess float64) bool { return m.ESS >= ess && m.RHat <= MaxRHat }

func (m *Mixing) add(name string, i, count int, s diagnostics.Summary) {
	if math.IsNaN(s.ESSBulk) || math.IsNaN(s.RHat) {
		s.ESSBulk, s.RHat = 0, math.Inf(1)
	}
	if s.ESSBulk < m.ESS {
		m.ESS, m.LeastESS = s.ESSBulk, result.EntryName(name, i, count)
	}
	if s.RHat > m.RHat {
		m.RHat, m.GreatestRHat = s.RHat, result.EntryName(name, i, count)
	}
}

func (s Set) analyze(ctx context.Context, u *sdk.Unknown) ([]diagnostics.Summary, error) {
	summaries, analyzers := make([]diagnostics.Summary, u.Prior.Len()), make([]diagnostics.Analyzer, linalg.Workers())
	step := max(heldValues/(s.Rows*len(s.Chains)), 1)
	for low := 0; low < len(summaries); low += step {
		series, err := s.Series(u, low, min(low+step, len(summaries)))
		if err == nil {
			err = linalg.ForContext(ctx, len(series), func(worker, k int) error {
				summaries[low+k] = analyzers[worker].Summarize(series[k])
				return nil
			})
		}
		if err != nil {
			return nil, err
		}
	}
	return summaries, nil
}

// Preview diagnoses a few hundred of each unknown's values at most. It is never
// worse than the full diagnosis, so it can show cheaply that chains must go on.
func (s Set) Preview(ctx context.Context) (Mixing, error) {
	const most = 256
	mixing := Mixing{ESS: math.Inf(1)}
	for _, u := range s.Unknowns {
		count, stride := u.Prior.Len(), 1
		if basis := u.Prior.Basis; !basis.Empty() && count > most {
			// An odd stride rarely keeps to one column of a grid.
			stride = count/most | 1
			mean := u.Prior.Mean
			u.Prior.Basis, u.Prior.Mean = sdk.Matrix{Cols: basis.Cols}, nil
			for i := 0; i < count; i += stride {
				u.Prior.Basis.Data, u.Prior.Mean = append(u.Prior.Basis.Data, basis.Row(i)...), append(u.Prior.Mean, mean[i])
				u.Prior.Basis.Rows++
			}
		}
		summaries, err := s.analyze(ctx, &u)
		if err != nil {
			return mixing, err
		}
		for i, summary := range summaries {
			if varies(&u, i) {
				mixing.add(u.Name, i*stride, count, summary)
			}
		}
	}
	return mixing, nil
}

// varies reports whether value i depends on any coefficient.
func varies(u *sdk.Unknown, i int) bool {
	return u.Prior.Basis.Empty() || linalg.Dot(u.Prior.Basis.Row(i), u.Prior.Basis.Row(i)) > 0
}

// Summarize returns the statistics of every value, except the MAP and those that need a truth.
func (s Set) Summarize(ctx context.Context) (result.Unknowns, Mixing, error) {
	unknowns, mixing := result.Unknowns{}, Mixing{ESS: math.Inf(1)}
	for _, u := range s.Unknowns {
		r, err := s.SummarizeOne(ctx, &u)
		if err != nil {
			return nil, mixing, err
		}
		for k := range r.RHat {
			i := k
			if r.Watched != nil {
				i = r.Watched[k]
			}
			if varies(&u, i) {
				mixing.add(u.Name, i, len(r.Mean), diagnostics.Summary{ESSBulk: float64(r.ESSBulk[k]), RHat: float64(r.RHat[k])})
			}
		}
		unknowns[u.Name] = r
	}
	return unknowns, mixing, nil
}

// SummarizeOne returns those of one unknown.
func (s Set) SummarizeOne(ctx context.Context, u *sdk.Unknown) (*result.Unknown, error) {
	if s.Brief != nil {
		return s.summarizeBriefly(ctx, u)
	}
	return s.summarizeRows(ctx, u)
}

func axesOf(u *sdk.Unknown) (axes []result.Axis) {
	for _, axis := range u.Prior.Axes {
		axes = append(axes, result.Axis(axis))
	}
	return axes
}

func (s Set) summarizeRows(ctx context.Context, u *sdk.Unknown) (*result.Unknown, error) {
	summaries, err := s.analyze(ctx, u)
	r := &result.Unknown{Axes: axesOf(u)}
	lists := []*[]result.Number{&r.Mean, &r.SD, &r.MCSE, &r.Q025, &r.Q05, &r.Q25, &r.Q50, &r.Q75, &r.Q95, &r.Q975, &r.ESSBulk, &r.ESSTail, &r.RHat}
	for _, d := range summaries {
		for k, v := range [...]float64{d.Mean, d.SD, d.MCSE, d.Q025, d.Q05, d.Q25, d.Q50, d.Q75, d.Q95, d.Q975, d.ESSBulk, d.ESSTail, d.RHat} {
			*lists[k] = append(*lists[k], result.Number(v))
		}
	}
	return r, err
}
