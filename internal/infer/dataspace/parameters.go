package dataspace

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/matern"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// parameters are those of a field's prior, at its cells or, without these, everywhere. They serve one goroutine.
type parameters struct {
	// programs are those of the mean, the sd and each length, and values theirs at the latest point.
	programs []*sdk.Program
	values   [][]float64
	rigid    bool
	// fixed is H times the part of the mean that is no formula.
	fixed []float64
	// coordinates has those of the cells along each axis.
	coordinates [][]float64
}

const meanAt, sdAt, lengthsAt = 0, 1, 2

func newParameters(f *field, unknowns sdk.Unknowns) (*parameters, error) {
	p, places := &parameters{fixed: make([]float64, len(f.rows))}, sdk.Places{Count: 1}
	var formulas []sdk.Formula
	if m := f.Prior.Matern; m != nil {
		formulas, places = append([]sdk.Formula{m.Mean, m.SD}, m.Lengths...), p.placesOf(f)
		varies := slices.ContainsFunc(f.Prior.Axes, func(a sdk.Axis) bool { return m.SD.Uses(a.Name, unknowns) })
		if p.rigid = len(sdk.Formula{Args: m.Lengths}.Unknowns()) == 0 && (!varies || len(m.SD.Unknowns()) == 0); f.Prior.Mean != nil {
			respond(f.rows, f.Prior.Mean, p.fixed)
		}
	} else {
		precision := sdk.Formula{Value: f.Prior.Precision}
		if f.Prior.PrecisionFrom != "" {
			precision = sdk.Formula{Op: sdk.OpUnknown, Name: f.Prior.PrecisionFrom}
		}
		formulas, p.rigid = []sdk.Formula{{}, {Op: "pow", Args: []sdk.Formula{precision, {Value: -0.5}}}}, true
		respond(f.rows, f.Prior.Location, p.fixed)
	}
	var errs []error
	for k, formula := range formulas {
		if k == lengthsAt {
			places = sdk.Places{Count: 1}
		}
		program, err := formula.Bind(unknowns, places)
		p.programs, p.values, errs = append(p.programs, program), append(p.values, make([]float64, places.Count)), append(errs, err)
	}
	return p, errors.Join(errs...)
}

func (p *parameters) placesOf(f *field) sdk.Places {
	places := f.Prior.Places()
	if f.cells == nil {
		return places
	}
	places.Count = len(f.cells)
	for _, along := range []*[]float64{&places.X, &places.Y, &places.Z, &places.T} {
		if all := *along; all != nil {
			*along = make([]float64, len(f.cells))
			for k, cell := range f.cells {
				(*along)[k] = all[cell]
			}
			p.coordinates = append(p.coordinates, *along)
		}
	}
	return places
}

func (p *parameters) clone() *parameters {
	clone := *p
	clone.programs, clone.values = nil, nil
	for k, program := range p.programs {
		clone.programs, clone.values = append(clone.programs, program.Clone()), append(clone.values, slices.Clone(p.values[k]))
	}
	return &clone
}

// moveTo reports whether the parameters are in their ranges at a point.
func (p *parameters) moveTo(point []float64) bool {
	valid := true
	for k, program := range p.programs {
		program.Eval(point, 0, p.values[k])
		valid = valid && linalg.FirstNonFinite(p.values[k]) < 0 && (k == meanAt || floats.Min(p.values[k]) > 0)
	}
	return valid
}

// scale returns the factor in the M of a rigid field.
func (p *parameters) scale() float64 { return p.values[sdAt][0] }

// addMean adds H times the field's mean to dst.
func (f *field) addMean(at *parameters, dst []float64) {
	floats.Add(dst, at.fixed)
	if f.cells != nil {
		respond(f.local, at.values[meanAt], dst)
	} else if f.root == nil {
		respond(f.rows, at.values[meanAt], dst)
	}
}

// covarianceByKernel returns the upper triangle of H C Hᵀ, for the field's covariance C.
func (f *field) covarianceByKernel(at *parameters) sdk.Matrix {
	kernel, sd, places := matern.KernelOf(f.Prior.Matern.Nu), at.values[sdAt], make([][matern.MaxAxes]float64, len(f.cells))
	for a, along := range at.coordinates {
		for k, v := range along {
			places[k][a] = (v - along[0]) / at.values[lengthsAt+a][0]
		}
	}
	correlation := func(a, b int) float64 {
		if a == b {
			return 1 + matern.Nugget
		}
		x, y, z := places[a][0]-places[b][0], places[a][1]-places[b][1], places[a][2]-places[b][2]
		return kernel.At(x*x + y*y + z*z)
	}
	covariance := sdk.NewMatrix(len(f.rows), len(f.rows))
	for i, row := range f.local {
		dst := covariance.Row(i)
		for k, a := range row.Indices {
			for j, weight := i, row.Weights[k]*sd[a]; j < len(dst); j++ {
				for l, b := range f.local[j].Indices {
					dst[j] += weight * f.local[j].Weights[l] * sd[b] * correlation(a, b)
				}
			}
		}
	}
	return covariance
}

// logPrecisionFactor returns what is left of a Markov random field's power of its precision, once all but its level is integrated out.
func (f *field) logPrecisionFactor(at *parameters) float64 {
	if f.root == nil {
		return 0
	}
	return (float64(f.Prior.Size-1) - 2*f.Prior.PrecisionExponent()) * math.Log(at.scale())
}
