package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
	"github.com/bayesflow-go/bayesflow/internal/output/report/lattice"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// layered draws a model's quantities and the residuals, layer by layer.
type layered struct{ *result.Maps }

// layerPlots returns a figure for each quantity that the model maps.
func (s posterior) layerPlots() (plots []func() figure) {
	if s.Maps != nil {
		for k := range s.Maps.Quantities {
			plots = append(plots, func() figure { return layered{s.Maps}.quantity(k) })
		}
	}
	return plots
}

// chart maps a picture of layer k, on the layer's cells in grey.
func (m layered) chart(k int, title string, colors chart.Axis, ramp chart.Ramp, values []float64) chart.Chart {
	if m.LayerCount > 1 {
		title += fmt.Sprintf(" in layer %d", m.Layers[k].Number)
	}
	pixels := lattice.Lattice{{Name: "x", Points: m.X, Cells: true}, {Name: "y", Points: m.Y, Cells: true}}
	c := mapChart(title, pixels, colors, ramp, values)
	c.Map.Ground = m.Layers[k].Inside
	return c
}

func (m layered) layersLeftOut() string {
	if len(m.Layers) == m.LayerCount {
		return ""
	}
	return fmt.Sprintf(" %d of the %d layers are drawn: those with most readings, and an even selection.", len(m.Layers), m.LayerCount)
}

func (m layered) quantity(index int) figure {
	q := m.Quantities[index]
	mean, sd := "Mean", "sd of "+q.Name
	if q.Log {
		mean, sd = "Geometric mean", "sd of log10 "+q.Name
	}
	words := strings.Fields(strings.ReplaceAll(q.Name, "=", " "))
	f := figure{Title: "Map of " + q.Name, stem: "layers-" + result.FileStem(strings.Join(words, "-")), Caption: fmt.Sprintf("From %d posterior draws.", m.Draws)}
	if q.SD == nil {
		mean, f.Caption = "Value", "With the unknowns at their posterior mean. The model is too slow to map an sd in passing."
	}
	f.Caption += " Grey cells have no value." + m.layersLeftOut()
	if index == len(m.Quantities)-1 {
		f.Caption += firstOf(len(m.Quantities), m.QuantityCount, "quantities are mapped")
	}
	colors, spread := colorAxis(q.Name, q.Mean...), chart.Axis{Label: sd}
	low, high := bounds(q.SD...)
	if size := max(-colors.Low, colors.High); low <= high && !q.Log && isUniform(size, size+high) {
		f.Caption += " It does not depend on the unknowns."
	} else if isUniform(low, high) {
		f.Caption += fmt.Sprintf(" The %s is %s in every cell.", sd, significant(high, 2))
	} else {
		spread.High = max(high, 0)
	}
	for k, picture := range q.Mean {
		if !slices.ContainsFunc(picture, chart.Finite) {
			continue
		}
		c := m.chart(k, mean, colors, chart.Sequential, picture)
		if x, y, _ := m.places(k, nil); len(x) > 0 && index == 0 {
			c.Series = []chart.Series{{Name: "readings", Mark: chart.Rings, Color: chart.White, X: thin(x, maxMarked), Y: thin(y, maxMarked)}}
		}
		if f.charts = append(f.charts, c); spread.High > 0 {
			f.charts = append(f.charts, m.chart(k, "Posterior sd", spread, chart.Spread, q.SD[k]))
		}
	}
	return f
}

// isUniform reports whether a range is no wider than rounding makes it.
func isUniform(low, high float64) bool {
	const rounding = 1e-9
	return low <= high && high-low <= rounding*math.Abs(high)
}

// maxMarked rings leave a map visible.
const maxMarked = 150

// places returns those of layer k that have readings, and the mean there of the values, which may be nil.
func (m layered) places(k int, values []float64) (x, y, means []float64) {
	numbers, counts := map[[2]float64]int{}, []float64{}
	for site, layer := range m.SiteLayer {
		if layer != m.Layers[k].Number {
			continue
		}
		place := [2]float64{m.SiteX[site], m.SiteY[site]}
		n, seen := numbers[place]
		if !seen {
			n = len(x)
			numbers[place], x, y, means, counts = n, append(x, place[0]), append(y, place[1]), append(means, 0), append(counts, 0)
		}
		if counts[n]++; values != nil {
			means[n] += (values[site] - means[n]) / counts[n]
		}
	}
	return x, y, means
}

// residualMaps colours each place by its mean residual.
func (s posterior) residualMaps() figure {
	if s.Maps == nil || len(s.Maps.SiteLayer) != len(s.readings.Residuals) {
		return figure{}
	}
	m := layered{s.Maps}
	f := figure{Title: "Residuals by layer", stem: "layers-residuals",
		Caption: "The mean residual at each place. Red readings lie above the model, and blue ones below. Neighbours of one colour point to something that the model lacks there." + m.layersLeftOut()}
	xs, ys, means := make([][]float64, len(m.Layers)), make([][]float64, len(m.Layers)), make([][]float64, len(m.Layers))
	for k := range m.Layers {
		xs[k], ys[k], means[k] = m.places(k, s.readings.Residuals)
	}
	colors, blank := residualAxis("(observed − predicted)/noise", means...), slices.Repeat([]float64{math.NaN()}, len(m.Layers[0].Inside))
	for k := range m.Layers {
		if len(means[k]) > 0 {
			c := m.chart(k, "Residuals", colors, chart.Diverging, blank)
			c.Series = c.Map.Marks(thin(xs[k], maxPoints), thin(ys[k], maxPoints), thin(means[k], maxPoints))
			f.charts, f.Caption = append(f.charts, c), f.Caption+thinned(len(means[k]), fmt.Sprintf("places in layer %d", m.Layers[k].Number))
		}
	}
	return f
}
