package report

import (
	"fmt"
	"strconv"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
	"github.com/bayesflow-go/bayesflow/internal/output/report/lattice"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

func predictionSection(name string, p *result.Prediction, posteriors []posterior) *section {
	s := &section{Title: "predict." + name, stem: "predict-" + result.FileStem(name),
		Text: []string{fmt.Sprintf("By %s, from %d draws of %s (%s). The intervals leave out measurement noise.", p.Model, p.Draws, p.Sampler, p.Verdict)}}
	if !p.Verdict.Sound() {
		s.Notices = append(s.Notices, verdictNotice(p.Verdict, "These predictions rest on a posterior that may differ from the full model's."))
	}
	for _, from := range posteriors {
		if standing := from.standing(); "sampler."+from.Name == p.Sampler && standing.Tone == bad {
			standing.Text = "They rest on " + p.Sampler + ". " + standing.Text
			s.Notices = append(s.Notices, standing)
		}
	}
	for _, warning := range p.Warnings {
		s.Notices = append(s.Notices, notice{caution, "Warning", warning})
	}
	level := result.Significant(100*p.Level, 4) + "% interval"
	if p.At != nil && len(p.At.Mean) > 0 {
		s.Tables = append(s.Tables, predictionTable(p.At, level))
		s.Text = append(s.Text, firstOf(maxListed, len(p.At.Mean), "predictions are listed")+" All are in "+p.At.File+".")
		s.plots = append(s.plots, func() figure { return predictionPlot(p.At, level) })
	}
	if p.Map != nil {
		s.plots = append(s.plots, func() figure { return predictionMap(p.Map, level) })
	}
	return s
}

func predictionTable(b *result.Band, level string) table {
	t := table{Title: "Predictions", Header: []string{"site", "mean", level, "sd"}}
	for i, sd := range leading(b.SD, maxListed) {
		t.Rows = append(t.Rows, cells(strconv.Itoa(i+1), result.Rounded(b.Mean[i], sd), interval(b.Lower[i], b.Upper[i], sd), result.Significant(sd, 3)))
	}
	for _, column := range b.SiteColumns() {
		if column.Values == nil && column.Texts == nil {
			continue
		}
		t.Header = append(t.Header, column.Name)
		for i := range t.Rows {
			t.Rows[i] = append(t.Rows[i], cell{Text: column.Cell(i, coordinate)})
		}
	}
	return t
}

func predictionPlot(b *result.Band, level string) figure {
	set := splitSeries(b, func(int) string { return "" })
	shown, total := set.selection(), len(set.groups)
	f := figure{Title: "Predictions", stem: "sites", Caption: "The posterior mean and its " + level + "." + seriesLeftOut(shown, total, false)}
	for _, one := range shown {
		f.charts = append(f.charts, one.chart(b, level, "prediction"))
	}
	if total == 0 {
		rows := thin(linalg.Indices(len(b.Mean)), maxPoints)
		c := series{axis: chart.Axis{Label: "site", Whole: true}, apart: true, rows: rows, at: tabulate(rows, func(i int) float64 { return float64(i + 1) })}.chart(b, level, "prediction")
		f.Caption, f.charts = f.Caption+thinned(len(b.Mean), "sites"), append(f.charts, c)
	}
	return f
}

func predictionMap(b *result.Band, level string) figure {
	l, ok := lattice.OfMap(b)
	if !ok {
		return figure{}
	}
	mean, sd, lower, upper := result.Floats(b.Mean), result.Floats(b.SD), result.Floats(b.Lower), result.Floats(b.Upper)
	low, high := bounds(mean, lower, upper)
	colors := chart.Axis{Label: "prediction", Low: low, High: high}
	f := figure{Title: "Map", stem: "map", Caption: "The mean and the ends of the interval share one colour scale." + sampled(l) + " The values are in " + b.File + ".",
		charts: []chart.Chart{
			mapChart("Mean", l, colors, chart.Sequential, mean),
			mapChart("Standard deviation", l, chart.Axis{Label: "sd of prediction"}, chart.Spread, sd),
			mapChart("Lower end of the "+level, l, colors, chart.Sequential, lower),
			mapChart("Upper end of the "+level, l, colors, chart.Sequential, upper),
		}}
	if len(b.T) > 0 {
		f.Title += " at t = " + coordinate(b.T[0])
	}
	return f
}
