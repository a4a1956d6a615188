package aquifer

import (
	"fmt"
	"math"
	"sort"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// CutoffWidths is the number of widths at which a Gaussian is cut off, at 6e-13 of its peak.
const CutoffWidths = 7.5

// Profile is one factor of a well's shape, at the nodes From to To−1 of an axis.
type Profile struct {
	From, To int
	// Value has the derivatives ByPosition and ByWidth.
	Value, ByPosition, ByWidth []float64
}

func (p *Profile) reset(from, to int) {
	p.From, p.To, p.Value, p.ByPosition, p.ByWidth = from, to, p.Value[:0], p.ByPosition[:0], p.ByWidth[:0]
}

// setGaussian makes p the normal density of the given centre and width.
func (p *Profile) setGaussian(axis []float64, centre, width float64) {
	from := min(sort.SearchFloat64s(axis, centre-CutoffWidths*width), len(axis)-1)
	p.reset(from, max(sort.SearchFloat64s(axis, centre+CutoffWidths*width), from+1))
	for _, x := range axis[p.From:p.To] {
		d := (x - centre) / width
		v := math.Exp(-d*d/2) / (math.Sqrt(2*math.Pi) * width)
		p.Value, p.ByPosition, p.ByWidth = append(p.Value, v), append(p.ByPosition, v*d/width), append(p.ByWidth, v*(d*d-1)/width)
	}
}

func (p *Profile) setPoint(axis []float64, interval int, position float64) {
	share, slope := fem.Share(axis, interval, position), 1/(axis[interval+1]-axis[interval])
	p.reset(interval, interval+2)
	p.Value, p.ByPosition, p.ByWidth = append(p.Value, 1-share, share), append(p.ByPosition, -slope, slope), append(p.ByWidth, 0, 0)
}

// Shape is a well's two profiles at one point. It serves one goroutine.
type Shape struct {
	X, Y Profile

	grid     fem.Grid
	active   []bool
	well     *Well
	programs [3]*sdk.Program
	placed   [3]float64
	weight   [1]float64
}

// NewShape returns the shape of a well, yet to be placed.
func (p *Problem) NewShape(well *Well) *Shape { return newShape(p.Grid, p.Active, well) }

func newShape(grid fem.Grid, active []bool, well *Well) *Shape {
	s := &Shape{grid: grid, active: active, well: well, placed: [3]float64{math.NaN()}}
	for k, program := range well.programs {
		s.programs[k] = program.Clone()
	}
	return s
}

// Place computes the profiles at a point, or says why the well cannot be there.
func (s *Shape) Place(point []float64) (failure string) {
	x, y, width := s.programs[0].Scalar(point, 0), s.programs[1].Scalar(point, 0), s.programs[2].Scalar(point, 0)
	if s.placed == [3]float64{x, y, width} {
		return ""
	}
	grid := s.grid
	switch cell, _ := grid.Locate(x, y, s.active); {
	case cell < 0:
		return fmt.Sprintf("the well %q at (%.6g, %.6g) is outside the aquifer", s.well.name, x, y)
	case !s.well.gaussian:
		s.X.setPoint(grid.X, cell%(len(grid.X)-1), x)
		s.Y.setPoint(grid.Y, cell/(len(grid.X)-1), y)
	case !(width > 0):
		return fmt.Sprintf("the well %q has the width %.6g", s.well.name, width)
	default:
		s.X.setGaussian(grid.X, x, width)
		s.Y.setGaussian(grid.Y, y, width)
	}
	s.placed = [3]float64{x, y, width}
	return ""
}

// Evaluator computes the values of an input. It serves one goroutine.
type Evaluator struct {
	// Program computes the input's formula.
	Program *sdk.Program
	// Shape is nil unless the input is a well.
	Shape *Shape
}

// NewEvaluator returns an evaluator of an input.
func (p *Problem) NewEvaluator(in *Input) *Evaluator {
	e := &Evaluator{Program: in.program.Clone()}
	if in.Well != nil {
		e.Shape = p.NewShape(in.Well)
	}
	return e
}

// Eval writes the value at each node of the input to dst. A well must have
// passed [Shape.Place] at this point.
func (e *Evaluator) Eval(point []float64, t float64, dst []float64) {
	s := e.Shape
	if s == nil {
		e.Program.Eval(point, t, dst)
		return
	}
	s.Place(point)
	s.spread(e.Program.Scalar(point, t), dst)
}

// spread writes a rate times the shape to dst, at the nodes of the well's box.
func (s *Shape) spread(rate float64, dst []float64) {
	clear(dst)
	for j, y := range s.Y.Value {
		linalg.Axpy(rate*y, s.X.Value, dst[s.well.Box.Node(s.X.From, s.Y.From+j):])
	}
}

// AddGradient adds the gradient of Σ weights·values to gradient.
func (e *Evaluator) AddGradient(point []float64, t float64, weights, gradient []float64) {
	s := e.Shape
	if s == nil {
		e.Program.AddGradient(point, t, weights, gradient)
		return
	}
	e.AddWellGradient(point, t, false, gradient, func(x, y []float64) (sum float64) {
		for j, v := range y {
			sum += v * linalg.Dot(x, weights[s.well.Box.Node(s.X.From, s.Y.From+j):])
		}
		return sum
	})
}

// AddWellGradient adds the gradient of rate·form(X.Value, Y.Value) to gradient,
// where form is linear in each profile. With unitRate, form includes the rate.
func (e *Evaluator) AddWellGradient(point []float64, t float64, unitRate bool, gradient []float64, form func(x, y []float64) float64) {
	s := e.Shape
	s.Place(point)
	addThrough := func(program *sdk.Program, weight float64) {
		s.weight[0] = weight
		program.AddGradient(point, t, s.weight[:], gradient)
	}
	rate := 1.0
	if !unitRate {
		rate = e.Program.Scalar(point, t)
		addThrough(e.Program, form(s.X.Value, s.Y.Value))
	}
	addThrough(s.programs[0], rate*form(s.X.ByPosition, s.Y.Value))
	addThrough(s.programs[1], rate*form(s.X.Value, s.Y.ByPosition))
	if s.well.gaussian && s.well.Width == 0 {
		addThrough(s.programs[2], rate*(form(s.X.ByWidth, s.Y.Value)+form(s.X.Value, s.Y.ByWidth)))
	}
}
