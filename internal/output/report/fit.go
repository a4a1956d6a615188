package report

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
)

// z95 is the 95% quantile of the standard normal distribution.
const z95 = 1.6448536269514722

// sensors shows the observations of each sensor over time or along a line, or else all in their order.
func (s posterior) sensors() figure {
	r := s.readings
	outer := "The outer one adds the errors, in a normal approximation, and should hold about nine observations in ten."
	if r.Student {
		outer = "The outer one adds normal noise of the stated scale. Student's t expects more observations outside it than one in ten."
	}
	shown, leftOut := r.shown()
	if loose := r.series().loose(len(r.Observed)); loose != nil {
		drawn := len(r.Observed) - len(loose)
		for _, k := range r.kinds(loose) {
			rows := withExtremes(k.rows, r.Residuals)
			shown = append(shown, series{title: k.title(""), axis: chart.Axis{Label: "observation", Whole: true}, rows: rows, at: tabulate(rows, float), apart: true})
			drawn += len(rows)
		}
		leftOut += r.scattered(drawn)
	}
	f := figure{Title: "Observed and predicted", stem: "series", Caption: "The inner band is the 90% credible interval of the prediction. " + outer + leftOut}
	for _, one := range shown {
		c := one.chart(&r.Band, "90% interval", r.quantity("value", one.rows))
		edge := func(sign float64) []float64 {
			return tabulate(one.rows, func(i int) float64 { return float64(r.Mean[i]) + sign*r.reach(i) })
		}
		c.Series = slices.Insert(c.Series, 0, chart.Series{Name: "with noise", Mark: c.Series[1].Mark, Color: chart.Sky, X: one.at, Y: edge(-1), Upper: edge(1)})
		c.Series = append(c.Series, r.observed(one, chart.Vermilion))
		f.charts = append(f.charts, c)
	}
	return f
}

func (r *readings) observed(one series, color chart.Color) chart.Series {
	return chart.Series{Name: "observed", Mark: dots(len(one.rows)), Color: color, X: one.at, Y: pick(r.Observed, one.rows)}
}
