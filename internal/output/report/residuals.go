package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
	"github.com/bayesflow-go/bayesflow/internal/output/report/lattice"
)

// worstReadings is how many of the points in a thinned plot are chosen for their large residuals.
const worstReadings = 10

// residuals shows them in time, against each other, in space and against the predictions.
func (s posterior) residuals() figure {
	r := s.readings
	meaning := "A residual is (observed − predicted)/noise."
	if r.Correlated {
		meaning = "A residual is the part of observed − predicted that the earlier errors at its place do not foretell, in standard deviations of that part."
	}
	if r.Student {
		meaning += " Under Student's t it is put on the normal scale."
	}
	rows := withExtremes(linalg.Indices(len(r.Observed)), r.Residuals)
	f := figure{Title: "Residuals", stem: "fit", Caption: fmt.Sprintf("%s If the model fits, they show no pattern, and their root mean square is about 1. Here it is %s.%s",
		meaning, significant(rootMeanSquare(r.Residuals), 3), r.scattered(len(rows)))}
	if set := r.series(); set.inTime() {
		f.charts = append(f.charts, r.residualsInTime(set), r.successiveResiduals(set))
	} else if varies(r.T) {
		times := pick(r.T, rows)
		f.charts = append(f.charts, residualChart("Residuals in time", timeAxis(times, nil, r.TimeUnit), r.residualsAt(rows, times)))
	} else {
		f.charts = append(f.charts, residualChart("Residuals in order", chart.Axis{Label: "observation", Whole: true}, r.residualsAt(rows, tabulate(rows, float))))
	}
	if c, ok := r.residualsInSpace(); ok && s.Maps == nil {
		f.charts = append(f.charts, c)
	}
	// One reading alone shows no pattern.
	kinds := slices.DeleteFunc(r.kinds(rows), func(k kind) bool { return k.name != "" && len(k.rows) == 1 })
	for _, k := range kinds {
		against := chart.Axis{Label: r.quantity("predicted", k.rows)}
		f.charts = append(f.charts, residualChart(k.title("Residuals against predictions"), against, r.residualsAt(k.rows, pick(r.Mean, k.rows))))
	}
	f.charts = append(f.charts, residualHistogram(finite(r.Residuals)))
	for k := 0; k < len(kinds) && !r.series().inTime(); k++ {
		f.charts = append(f.charts, r.predictedAgainstObserved(kinds[k]))
	}
	return f
}

// withExtremes thins the rows, and keeps those of the largest residuals.
func withExtremes(rows []int, residuals []float64) []int {
	if len(rows) <= maxPoints {
		return rows
	}
	return union(thin(rows, maxPoints-worstReadings), largest(rows, residuals, worstReadings))
}

// scattered returns a space and a sentence if only some of the readings are drawn.
func (r *readings) scattered(drawn int) string {
	if drawn == len(r.Observed) {
		return ""
	}
	return fmt.Sprintf(" About %d of the %d observations are drawn: an even selection, and the worst.", maxPoints, len(r.Observed))
}

func (r *readings) residualsAt(rows []int, x []float64) chart.Series {
	return chart.Series{Mark: dots(len(rows)), Color: chart.Blue, X: x, Y: pick(r.Residuals, rows)}
}

// residualAxis is centred on zero, and shows at least the range of a good fit.
func residualAxis(label string, lists ...[]float64) chart.Axis {
	low, high := bounds(lists...)
	reach := 1.08 * max(-low, high, 2.5)
	return chart.Axis{Label: label, Low: -reach, High: reach}
}

func residualChart(title string, axis chart.Axis, points ...chart.Series) chart.Chart {
	var lists [][]float64
	for _, s := range points {
		lists = append(lists, s.Y)
	}
	return chart.Chart{Title: title, X: axis, Y: residualAxis("residual", lists...),
		Series: append(points, chart.Series{Name: "±2", Mark: chart.Level, Color: chart.Grey, Y: []float64{-2, 2}})}
}

// residualsInTime gives each series a colour, if there are enough.
func (r *readings) residualsInTime(set seriesSet) chart.Chart {
	axis := set.axis(set.longest())
	var points []chart.Series
	if len(set.groups) > chart.Colors {
		var rows []int
		for _, group := range thin(set.groups, maxPoints/10) {
			rows = append(rows, spread(group, r.T, axis.Log, max(maxPoints/len(set.groups), 10))...)
		}
		rows = union(rows, largest(linalg.Indices(len(r.T)), r.Residuals, worstReadings))
		return residualChart("Residuals in time", axis, r.residualsAt(rows, pick(r.T, rows)))
	}
	for k, group := range set.groups {
		rows := union(spread(group, r.T, axis.Log, maxPoints/len(set.groups)), largest(group, r.Residuals, worstReadings))
		one := r.residualsAt(rows, pick(r.T, rows))
		one.Name, one.Color, one.Mark = set.name(k), chart.Nth(k), dots(len(r.T))
		points = append(points, one)
	}
	return residualChart("Residuals in time", axis, points...)
}

// successiveResiduals sets each residual against the one before it in its series.
func (r *readings) successiveResiduals(set seriesSet) chart.Chart {
	var before, after []float64
	for _, rows := range set.groups {
		residuals := pick(r.Residuals, rows)
		before, after = append(before, residuals[:len(rows)-1]...), append(after, residuals[1:]...)
	}
	// It is taken about zero, so that a series that lies wholly on one side counts.
	correlation := linalg.Dot(before, after) / math.Sqrt(linalg.Dot(before, before)*linalg.Dot(after, after))
	before, after = thin(before, maxPoints), thin(after, maxPoints)
	return chart.Chart{
		Title: "Lag-one correlation " + significant(math.Round(100*correlation)/100, 2), X: residualAxis("residual before", before, after), Y: residualAxis("residual", before, after),
		Series: []chart.Series{{Mark: dots(len(before)), Color: chart.Blue, X: before, Y: after}},
	}
}

// residualsInSpace shows on which side of the predictions each place lies, if there are enough for a pattern.
func (r *readings) residualsInSpace() (chart.Chart, bool) {
	const leastPlaces = 8
	if !varies(r.X) || !varies(r.Y) {
		return chart.Chart{}, false
	}
	var places [][2]float64
	residuals := map[[2]float64][]float64{}
	for i, z := range r.Residuals {
		place := [2]float64{r.X[i], r.Y[i]}
		if math.IsNaN(place[0] + place[1]) {
			continue
		}
		if residuals[place] == nil {
			places = append(places, place)
		}
		residuals[place] = append(residuals[place], z)
	}
	c := chart.Chart{Title: "Mean residual at each place", X: chart.Axis{Label: "x"}, Y: chart.Axis{Label: "y"}, Series: []chart.Series{
		{Name: "fits", Color: chart.Grey}, {Name: "reads higher", Color: chart.Vermilion}, {Name: "reads lower", Color: chart.Blue},
	}}
	for _, place := range thin(places, maxPoints) {
		s := &c.Series[0]
		if score := stat.Mean(residuals[place], nil) * math.Sqrt(float64(len(residuals[place]))); score > 2 {
			s = &c.Series[1]
		} else if score < -2 {
			s = &c.Series[2]
		}
		s.X, s.Y, s.Mark = append(s.X, place[0]), append(s.Y, place[1]), dots(len(places)/4)
	}
	c.Series = slices.DeleteFunc(c.Series, func(s chart.Series) bool { return s.X == nil })
	return c, len(places) >= leastPlaces
}

func (r *readings) predictedAgainstObserved(k kind) chart.Chart {
	rows := k.rows
	observed, predicted := pick(r.Observed, rows), pick(r.Mean, rows)
	low, high := bounds(observed, predicted)
	return chart.Chart{Title: k.title("Predicted against observed"), X: chart.Axis{Label: r.quantity("observed", rows)}, Y: chart.Axis{Label: r.quantity("predicted", rows)}, Series: []chart.Series{
		{Name: "90% interval", Mark: chart.Whiskers, Color: chart.Sky, X: observed, Y: pick(r.Lower, rows), Upper: pick(r.Upper, rows)},
		{Name: "mean", Mark: dots(len(rows)), Color: chart.Blue, X: observed, Y: predicted},
		{Name: "1:1", Mark: chart.Dashed, Color: chart.Black, X: []float64{low, high}, Y: []float64{low, high}},
	}}
}

func residualHistogram(residuals []float64) chart.Chart {
	// So many give the range of the bulk, at a fraction of the cost of sorting all.
	const rangeSample = 20_000
	low, high := bulk(thin(residuals, rangeSample))
	reach := max(-low, high, 3.5)
	x := lattice.Centres(-3.5, 3.5, 71)
	normal := tabulate(x, distuv.UnitNormal.Prob)
	return chart.Chart{Title: "Distribution of residuals", X: chart.Axis{Label: "residual"}, Y: chart.Axis{Label: "density"}, Series: []chart.Series{
		newHistogram(residuals, -reach, reach, binCount(len(residuals))+4).bars("residuals"),
		{Name: "standard normal", Color: chart.Orange, X: x, Y: normal},
	}}
}
