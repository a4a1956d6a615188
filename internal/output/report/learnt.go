package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

const (
	// An interval that is less than leastNarrowing times narrower than the prior's owes little to the data.
	leastNarrowing = 1.25
	// namedSources is how many series, or readings, a table names for each value.
	namedSources = 3
	// sourcePoints is the number of times at which a cumulative share is drawn.
	sourcePoints = 100
)

// update sets a value's 90% interval before the data beside the one after.
type update struct {
	result.Trace
	// prior holds ascending draws, and before and after the ends of the intervals.
	prior         []float64
	before, after [2]float64
}

// updates returns those of the values that have a proper prior.
func (s posterior) updates() []update {
	ends := func(sorted []float64) [2]float64 {
		return [2]float64{stat.Quantile(0.05, stat.Empirical, sorted, nil), stat.Quantile(0.95, stat.Empirical, sorted, nil)}
	}
	var all []update
	for _, t := range s.Traces {
		prior := slices.Sorted(slices.Values(finite(t.Prior)))
		after := [2]float64{s.entry(t, func(u *result.Unknown) []result.Number { return u.Q05 }), s.entry(t, func(u *result.Unknown) []result.Number { return u.Q95 })}
		if len(prior) > 0 {
			all = append(all, update{t, prior, ends(prior), after})
		}
	}
	return all
}

// narrowing is the ratio of the intervals' widths, on the prior's scale.
func (u update) narrowing() float64 {
	if u.Log {
		return math.Log(u.before[1]/u.before[0]) / math.Log(u.after[1]/u.after[0])
	}
	return (u.before[1] - u.before[0]) / (u.after[1] - u.after[0])
}

// unnarrowed describes a posterior that is no narrower than its prior. It owes little to the data only if it has not moved either.
func (u update) unnarrowed() cell {
	if u.percentile(u.after[1])-u.percentile(u.after[0]) < 50 {
		return cell{Text: "moved instead"}
	}
	return cell{"hardly", caution}
}

// percentile returns the percentage of the prior that lies below a value.
func (u update) percentile(value float64) float64 {
	return 100 * float64(sort.SearchFloat64s(u.prior, value)) / float64(len(u.prior))
}

// narrowing shows where in its prior each posterior lies, and how much of it that still covers.
func (s posterior) narrowing() figure {
	f := figure{Title: "What the data added", stem: "narrowing",
		Caption: "Each bar is a posterior's 90% interval. One that still spans the dashed lines is the prior's own, and one at an edge presses against it."}
	for updates := range slices.Chunk(s.updates(), chart.Colors) {
		c := chart.Chart{Title: "Posterior within prior", X: chart.Axis{Label: "percentile of the prior", Low: -2, High: 102}, Y: chart.Axis{Bare: true, Low: -float64(len(updates)) + 0.5, High: 0.7}}
		c.Series = []chart.Series{{Name: "the prior's 90% interval", Mark: chart.Upright, Color: chart.Orange, X: []float64{5, 95}}}
		for k, u := range updates {
			x, y := []float64{u.percentile(u.after[0]), u.percentile(u.after[1])}, []float64{-float64(k), -float64(k)}
			c.Series = append(c.Series, chart.Series{Color: chart.Blue, X: x, Y: y}, chart.Series{Mark: chart.Dots, Color: chart.Blue, X: x, Y: y, Labels: []string{u.Label}})
		}
		f.charts = append(f.charts, c)
	}
	return f
}

// learnt has a row for each value that is plotted: its prior, its posterior, and the readings that led from one to the other.
func (s posterior) learnt() table {
	t := table{Title: "Prior against posterior", Header: []string{"unknown", "prior 90% interval", "posterior 90% interval", "narrower by", "informed most by"}}
	updates := s.updates()
	for _, trace := range s.Traces {
		quantile := func(list func(*result.Unknown) []result.Number) result.Number {
			return result.Number(s.entry(trace, list))
		}
		after := interval(quantile(func(u *result.Unknown) []result.Number { return u.Q05 }), quantile(func(u *result.Unknown) []result.Number { return u.Q95 }),
			quantile(func(u *result.Unknown) []result.Number { return u.SD }))
		row := append(cells(s.quantity(trace), "improper", after, ""), cell{s.informants(trace), prose})
		if i := slices.IndexFunc(updates, func(u update) bool { return u.Label == trace.Label }); i >= 0 {
			u := updates[i]
			row[1].Text, row[3].Text = significant(u.before[0], 2)+" to "+significant(u.before[1], 2), significant(u.narrowing(), 2)+" times"
			if u.narrowing() < leastNarrowing {
				row[3] = u.unnarrowed()
			}
		}
		t.Rows = append(t.Rows, row)
	}
	return t.withoutEmptyColumns()
}

// source is some readings, and their share in what the data say of a value.
type source struct {
	name  string
	rows  []int
	share float64
}

// sourcesOf returns the series in time, or else the single readings, that have the greatest shares.
func (r *readings) sourcesOf(shares []float64, count int) (sources []source) {
	if set := r.series(); set.inTime() {
		sums := tabulate(set.groups, func(rows []int) float64 { return floats.Sum(pick(shares, rows)) })
		for _, k := range largest(linalg.Indices(len(sums)), sums, count) {
			sources = append(sources, source{cmp.Or(set.name(k), r.Block[set.groups[k][0]]), set.groups[k], sums[k]})
		}
		return sources
	}
	for _, row := range largest(linalg.Indices(len(shares)), shares, count) {
		sources = append(sources, source{r.readingName(row), []int{row}, shares[row]})
	}
	return sources
}

func (r *readings) readingName(row int) string {
	if r.Name != nil && r.Name[row] != "" {
		return r.Name[row]
	}
	var place []string
	for _, c := range []result.Column{{Name: "x", Values: r.X}, {Name: "y", Values: r.Y}, {Name: "t", Values: r.T}} {
		if varies(c.Values) {
			place = append(place, c.Name+" = "+coordinate(c.Values[row]))
		}
	}
	if further := furtherPlace(&r.Band, row); further != "" {
		place = append(place, further)
	}
	return cmp.Or(strings.Join(place, ", "), fmt.Sprint("observation ", row))
}

// informants names the readings that inform a value most. It is empty if that was not worked out.
func (s posterior) informants(t result.Trace) string {
	if s.readings == nil {
		return ""
	}
	i := slices.IndexFunc(s.Fit.Influences, func(v result.Influence) bool { return v.Label == t.Label })
	if i < 0 {
		return ""
	}
	shares := s.Fit.Influences[i].Shares
	if shares == nil {
		return "too weak for the draws to show"
	}
	var parts []string
	for _, source := range s.readings.sourcesOf(shares, namedSources) {
		parts = append(parts, source.name+" ("+share(source.share)+")")
	}
	return strings.Join(parts, "; ")
}

// sources shows which readings inform each value.
func (s posterior) sources() figure {
	r := s.readings
	if r == nil {
		return figure{}
	}
	f := figure{Title: "Which observations informed each unknown", stem: "sources", Caption: "A reading's share is the square of how far the estimate " +
		"would move if that reading moved by its noise, out of the sum for all. It is a rough estimate from the draws."}
	if r.series().inTime() {
		f.Caption += " Each line adds up the shares of one series, so it is steep at the times that matter."
	}
	for _, influence := range r.Influences {
		switch {
		case influence.Shares == nil:
		case r.series().inTime():
			f.charts = append(f.charts, r.sharesInTime(influence))
		default:
			rows := withExtremes(linalg.Indices(len(influence.Shares)), influence.Shares)
			f.charts = append(f.charts, chart.Chart{Title: influence.Label, X: chart.Axis{Label: "observation", Whole: true}, Y: chart.Axis{Label: "share (%)"}, Series: []chart.Series{
				{Mark: chart.Whiskers, Color: chart.Blue, X: tabulate(rows, float), Y: make([]float64, len(rows)), Upper: scaled(100, pick(influence.Shares, rows))},
			}})
		}
	}
	return f
}

func (r *readings) sharesInTime(influence result.Influence) chart.Chart {
	set := r.series()
	c := chart.Chart{Title: influence.Label, X: set.axis(set.longest()), Y: chart.Axis{Label: "share up to t (%)"}}
	for _, source := range r.sourcesOf(influence.Shares, chart.Colors-2) {
		times, sums := pick(r.T, source.rows), pick(influence.Shares, source.rows)
		floats.CumSum(sums, sums)
		drawn := spread(linalg.Indices(len(times)), times, c.X.Log, sourcePoints)
		// A few series keep the colours of their residuals.
		color := len(c.Series)
		if len(set.groups) <= chart.Colors {
			color = slices.IndexFunc(set.groups, func(rows []int) bool { return rows[0] == source.rows[0] })
		}
		c.Series = append(c.Series, chart.Series{Name: source.name, Color: chart.Nth(color), X: pick(times, drawn), Y: scaled(100, pick(sums, drawn))})
		c.Y.High = max(c.Y.High, 105*source.share)
	}
	return c
}
