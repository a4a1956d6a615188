package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
	"github.com/bayesflow-go/bayesflow/internal/output/report/lattice"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

const (
	maxFields = 8
	// maxSlices is the most planes drawn of a field over three or four axes.
	maxSlices = 3
	// maxCuts is the most profiles drawn across a field over one direction and t.
	maxCuts = 4
)

// plots returns the figures of a field or a long list.
func (u unknown) plots() (plots []func() figure) {
	l, ok := lattice.New(u.Axes, len(u.Mean))
	switch {
	case !ok:
		return append(plots, u.list)
	case len(l) == 1:
		return append(plots, func() figure { return u.profile(l) })
	case len(l) == 2 && l[1].Name == "t":
		plots = append(plots, func() figure { return u.plane(l, 0) }, func() figure { return u.cuts(l) })
	default:
		for _, k := range thin(linalg.Indices(l.Levels()), maxSlices) {
			plots = append(plots, func() figure { return u.plane(l, k) })
		}
	}
	if u.view.Draws != nil {
		plots = append(plots, func() figure { return u.drawMaps(l) })
	}
	return plots
}

func (u unknown) figure(caption string) figure {
	if u.view.PriorSD != nil {
		caption += removedCaption
	}
	if u.RelativeError != nil {
		caption += fmt.Sprintf(" The relative L2 error of the mean is %s.", percent(u.RelativeError))
	}
	return figure{Title: "Field " + u.name, stem: "field-" + result.FileStem(u.name), Caption: caption}
}

// quantity returns the name with its unit.
func (u unknown) quantity() string { return result.WithUnit(u.name, u.Unit) }

// errors returns mean − truth.
func (u unknown) errors() []float64 {
	return tabulate(linalg.Indices(len(u.Mean)), func(i int) float64 { return float64(u.Mean[i] - u.Truth[i]) })
}

// list shows values that have no coordinates.
func (u unknown) list() figure {
	f := u.figure("The mean and the 90% interval of each value." + thinned(len(u.Mean), "values"))
	f.Title = "List " + u.name
	rows := thin(linalg.Indices(len(u.Mean)), maxPoints)
	x := tabulate(rows, float)
	lower, upper := u.Interval()
	c := chart.Chart{Title: u.name, X: chart.Axis{Label: "index", Whole: true}, Y: chart.Axis{Label: u.quantity()}, Series: []chart.Series{
		{Name: "90% interval", Mark: chart.Whiskers, Color: chart.Sky, X: x, Y: pick(lower, rows), Upper: pick(upper, rows)},
		{Name: "mean", Mark: dots(len(rows)), Color: chart.Blue, X: x, Y: pick(u.Mean, rows)},
	}}
	if u.Truth != nil {
		c.Series = append(c.Series, chart.Series{Name: "truth", Mark: dots(len(rows)), Color: chart.Orange, X: x, Y: pick(u.Truth, rows)})
	}
	f.charts = append(f.charts, c)
	return f
}

// walk returns positions along the first axis and the index of the value at each.
// A cell comes twice, at its two edges.
func walk(l lattice.Lattice) (x []float64, rows []int) {
	for _, i := range thin(linalg.Indices(l[0].Len()), maxPoints) {
		if x, rows = append(x, l[0].Points[i]), append(rows, i); l[0].Cells {
			x, rows = append(x, l[0].Points[i+1]), append(rows, i)
		}
	}
	return x, rows
}

// along draws the mean, its interval and the truth over the first axis, from the value at offset.
func (u unknown) along(l lattice.Lattice, offset int, title string) chart.Chart {
	x, rows := walk(l)
	lower, upper := u.Interval()
	c := chart.Chart{Title: title, X: chart.Axis{Label: l[0].Name}, Y: chart.Axis{Label: u.quantity()}, Series: []chart.Series{
		{Name: "90% interval", Mark: chart.Band, Color: chart.Sky, X: x, Y: pick(lower[offset:], rows), Upper: pick(upper[offset:], rows)},
		{Name: "mean", Color: chart.Blue, X: x, Y: pick(u.Mean[offset:], rows)},
	}}
	if u.Truth != nil {
		c.Series = append(c.Series, chart.Series{Name: "truth", Mark: chart.Dashed, Color: chart.Black, X: x, Y: pick(u.Truth[offset:], rows)})
	}
	return c
}

func (u unknown) profile(l lattice.Lattice) figure {
	f := u.figure("The posterior mean and its uncertainty." + thinned(len(u.Mean), "values"))
	x, rows := walk(l)
	spread := chart.Chart{Title: "Posterior sd", X: chart.Axis{Label: l[0].Name}, Y: chart.Axis{Label: u.quantity()},
		Series: []chart.Series{{Name: "sd", Color: chart.Blue, X: x, Y: pick(u.SD, rows)}}}
	if u.Truth != nil {
		spread.Title = "Posterior sd and error"
		spread.Series = append(spread.Series, chart.Series{Name: "|mean − truth|", Mark: chart.Dashed, Color: chart.Vermilion, X: x, Y: tabulate(pick(u.errors(), rows), math.Abs)})
	}
	f.charts = append([]chart.Chart{u.along(l, 0, "Posterior mean"), spread}, u.learntAlong(l)...)
	return f
}

// cuts shows a field over one direction and time at a few times.
func (u unknown) cuts(l lattice.Lattice) figure {
	f := u.figure(fmt.Sprintf("Profiles at %d of the %d time levels.", min(maxCuts, l[1].Len()), l[1].Len()))
	f.Title, f.stem = f.Title+" at several times", f.stem+"-profiles"
	lower, upper := u.Interval()
	low, high := bounds(result.Floats(lower), result.Floats(upper), result.Floats(u.Truth))
	for _, k := range thin(linalg.Indices(l[1].Len()), maxCuts) {
		c := u.along(l, k*l[0].Len(), "t = "+coordinate(l[1].Coordinates()[k]))
		c.Y.Low, c.Y.High = low-(high-low)/30, high+(high-low)/30
		f.charts = append(f.charts, c)
	}
	return f
}

// plane maps a field over two axes, or level k of one over more. All levels share their colours.
func (u unknown) plane(l lattice.Lattice, k int) figure {
	f := u.figure("The posterior mean and standard deviation." + sampled(l))
	if len(l) > 2 {
		f.Title, f.stem = f.Title+" at "+levelName(l, k), fmt.Sprintf("%s-%d", f.stem, k+1)
		f.Caption += fmt.Sprintf(" This is level %d of %d.", k+1, l.Levels())
	}
	mean, sd, truth := result.Floats(u.Mean), result.Floats(u.SD), result.Floats(u.Truth)
	colors, spread := colorAxis(u.quantity(), mean, truth), colorAxis("sd of "+u.quantity(), sd)
	// A field that only comes near zero is no case for a logarithm.
	lowest, _ := bounds(result.Floats(u.Q025))
	colors.Log = colors.Log && lowest > 0
	spread.Log = spread.Log && colors.Log
	f.charts = append(f.charts, mapChart("Posterior mean", l, colors, chart.Sequential, l.Level(mean, k)), mapChart("Posterior sd", l, spread, chart.Spread, l.Level(sd, k)))
	if u.Truth != nil {
		errors := u.errors()
		low, high := bounds(errors)
		f.charts = []chart.Chart{mapChart("Truth", l, colors, chart.Sequential, l.Level(truth, k)), f.charts[0], f.charts[1],
			mapChart("Error", l, chart.Axis{Label: "mean − truth", Low: low, High: high}, chart.Diverging, l.Level(errors, k))}
	}
	if u.view.PriorSD != nil {
		f.charts = append(f.charts, mapChart(removedTitle, l, removedAxis(), chart.Sequential, l.Level(u.removed(), k)))
	}
	return f
}

// levelName says where level k of a field over more than two axes lies.
func levelName(l lattice.Lattice, k int) string {
	var place []string
	for i, v := range l.Place(k) {
		place = append(place, l[2+i].Name+" = "+coordinate(v))
	}
	return strings.Join(place, ", ")
}

func mapChart(title string, l lattice.Lattice, colors chart.Axis, ramp chart.Ramp, values []float64) chart.Chart {
	return chart.Chart{Title: title, X: chart.Axis{Label: l[0].Name}, Y: chart.Axis{Label: l[1].Name},
		Map: &chart.Map{Axis: colors, Ramp: ramp, Lattice: l, Values: values}}
}

// dots chooses a size that suits n points.
func dots(n int) chart.Mark {
	if n > 80 {
		return chart.Cloud
	}
	return chart.Dots
}
