package report

import (
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
	"github.com/bayesflow-go/bayesflow/internal/output/report/lattice"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

const (
	removedTitle   = "Variance removed by the data"
	removedCaption = " The variance removed is 1 − (posterior sd / prior sd)²: near 0 the value is the prior's, and near 100% it is the data's."
)

func removedAxis() chart.Axis { return chart.Axis{Label: "share of the prior variance (%)", High: 100} }

// removed returns the percentage of each value's prior variance that the data took away.
func (u unknown) removed() []float64 {
	return tabulate(linalg.Indices(len(u.SD)), func(i int) float64 {
		share := float64(u.SD[i]) / u.view.PriorSD[i]
		return 100 * max(1-share*share, 0)
	})
}

// learntAlong returns the variance removed and some draws of a field over one axis, as far as they are known.
func (u unknown) learntAlong(l lattice.Lattice) (charts []chart.Chart) {
	x, rows := walk(l)
	if u.view.PriorSD != nil {
		charts = append(charts, chart.Chart{Title: removedTitle, X: chart.Axis{Label: l[0].Name}, Y: removedAxis(),
			Series: []chart.Series{{Color: chart.Blue, X: x, Y: pick(u.removed(), rows)}}})
	}
	if u.view.Draws != nil {
		c := chart.Chart{Title: "Posterior draws", X: chart.Axis{Label: l[0].Name}, Y: chart.Axis{Label: u.quantity()}}
		for k, draw := range u.view.Draws {
			c.Series = append(c.Series, chart.Series{Color: chart.Nth(k), X: x, Y: pick(draw, rows)})
		}
		charts = append(charts, c)
	}
	return charts
}

// drawMaps shows some draws of a field over two axes, or of the middle level of one over more.
func (u unknown) drawMaps(l lattice.Lattice) figure {
	f := figure{Title: "Draws of " + u.name, stem: "draws-" + result.FileStem(u.name),
		Caption: "Each is a field that fits the data. The mean is smoother than any of them." + sampled(l)}
	level := l.Levels() / 2
	if len(l) > 2 {
		f.Title += " at " + levelName(l, level)
	}
	colors := colorAxis(u.quantity(), u.view.Draws...)
	// A Gaussian field that only comes near zero is no case for a logarithm.
	colors.Log = false
	for k, draw := range u.view.Draws {
		f.charts = append(f.charts, mapChart(fmt.Sprint("Draw ", k+1), l, colors, chart.Sequential, l.Level(draw, level)))
	}
	return f
}
