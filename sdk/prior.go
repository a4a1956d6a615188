package sdk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// PriorRequest is what a [PriorType] makes a prior from.
type PriorRequest struct {
	Config Config
	// Unknowns are the other unknowns that the block mentions.
	Unknowns Unknowns
	Cache    Cache
}

// Prior gives an unknown its shape and its distribution.
type Prior struct {
	// Size is the number of coefficients.
	Size int
	// Axes make the unknown a field: some of x, y, z and t, in that order. Its
	// values run fastest along the first. Without axes it is a list, or a scalar
	// if it has one value.
	Axes []Axis
	// Mean and Basis, if set, expand coefficients c to the values Mean + Basis·c.
	Mean  []float64
	Basis Matrix
	// Matern, if set, expands them in another way. It is a [Feature].
	Matern *Matern

	Family Family
	// The parameters have one entry for each coefficient.
	Lower, Upper, Location, Scale, Shape, Rate []float64

	// Structure is symmetric and positive semidefinite. Empty means the identity.
	Structure Matrix
	// Lattice, if set, stands for a Structure that is not stored: the graph Laplacian of a lattice with so
	// many coefficients along each direction, the first fastest. The prior is then Improper. It is a [Feature].
	Lattice []int
	// Improper says that Structure is singular.
	Improper bool
	// Precision is used unless PrecisionFrom names a positive scalar unknown.
	Precision     float64
	PrecisionFrom string
	// Rank, if not zero, takes the place of Size in the exponent of an unknown
	// precision. It is a [Feature].
	Rank int

	Density     Density
	Conditional Conditional

	// Figures, such as the energy that an expansion keeps, are printed and recorded.
	Figures []Figure
	// Warnings are shown like errors, but stop nothing.
	Warnings []Error
}

// Density is a distribution of the [Custom] family. Its methods may be called
// from several goroutines.
type Density interface {
	// LogDensities returns the normalised log density at each set of coefficients.
	LogDensities(ctx context.Context, coefficients [][]float64) ([]float64, error)
	// Draw returns n independent draws, the same ones for the same seed.
	Draw(ctx context.Context, seed uint64, n int) ([][]float64, error)
}

// Axis is one direction of a field.
type Axis struct {
	// Name is "x", "y", "z" or "t".
	Name string
	// Points ascend. They are nodes, between which the field is linear, or with
	// Cells the edges of cells, in which it is constant.
	Points []float64
	Cells  bool
}

// Len returns the number of values along the axis.
func (a Axis) Len() int {
	if a.Cells {
		return len(a.Points) - 1
	}
	return len(a.Points)
}

// Coordinates returns the nodes, or the centres of the cells.
func (a Axis) Coordinates() []float64 {
	if !a.Cells {
		return a.Points
	}
	centres := make([]float64, a.Len())
	for i := range centres {
		centres[i] = (a.Points[i] + a.Points[i+1]) / 2
	}
	return centres
}

// Figure is a named number for the run's record, such as "leave_one_out_error".
type Figure struct {
	Name  string
	Value float64
}

// Len returns the number of values.
func (p *Prior) Len() int {
	if p.Basis.Empty() {
		return p.Size
	}
	return p.Basis.Rows
}

// Expanded reports whether the values differ from the coefficients, so that [Unknown.Values] must make them.
func (p *Prior) Expanded() bool { return !p.Basis.Empty() || p.Matern != nil }

// Project returns the coefficients whose values are nearest to the given ones.
// For a prior whose values depend on other unknowns, use [Unknown.SetValues].
func (p *Prior) Project(values []float64) ([]float64, error) {
	if p.Matern != nil {
		if len(p.Parents()) > 0 {
			return nil, errors.New("the coefficients of this field depend on other unknowns")
		}
		point := make([]float64, p.Size)
		return point, (&Unknown{Prior: *p}).SetValues(point, values)
	}
	if p.Basis.Empty() {
		return slices.Clone(values), nil
	}
	gap, coefficients := floats.SubTo(make([]float64, len(values)), values, p.Mean), make([]float64, p.Size)
	err := mat.NewVecDense(p.Size, coefficients).SolveVec(mat.NewDense(p.Basis.Rows, p.Size, p.Basis.Data), mat.NewVecDense(len(gap), gap))
	if _, illConditioned := errors.AsType[mat.Condition](err); illConditioned {
		err = nil
	}
	return coefficients, err
}

// PrecisionExponent returns the power of a Gaussian's precision in its density.
func (p *Prior) PrecisionExponent() float64 { return float64(cmp.Or(p.Rank, p.Size)) / 2 }

// WithPrecision returns the prior with a fixed precision in place of its own.
func (p *Prior) WithPrecision(precision float64) Prior {
	fixed := *p
	fixed.Precision, fixed.PrecisionFrom = precision, ""
	return fixed
}

// Places returns those of the values: the nodes or the cells' centres of a field. A raster without coordinates spans the field.
func (p *Prior) Places() Places {
	places, stride := Places{Count: p.Len()}, 1
	for _, axis := range p.Axes {
		along, values := axis.Coordinates(), make([]float64, places.Count)
		for i := range values {
			values[i] = along[i/stride%len(along)]
		}
		*map[string]*[]float64{OpX: &places.X, OpY: &places.Y, OpZ: &places.Z, OpT: &places.T}[axis.Name] = values
		stride *= len(along)
	}
	if places.X != nil && places.Y != nil {
		x, y := p.Axes[0].Points, p.Axes[1].Points
		places.Extent = []float64{x[0], x[len(x)-1], y[0], y[len(y)-1]}
	}
	return places
}

// Validate reports a prior whose fields do not fit together.
func (p *Prior) Validate() error {
	fields := p.fields()
	switch {
	case fields[0] == nil:
		return fmt.Errorf("there is no family %q", p.Family)
	case p.Size < 1:
		return errors.New("the prior has no coefficients")
	case slices.ContainsFunc(fields[:], func(list *[]float64) bool { return list != nil && len(*list) != p.Size }):
		return fmt.Errorf("each parameter of a %s prior needs %d entries", p.Family, p.Size)
	case !p.Basis.wellFormed() || !p.Basis.Empty() && (p.Basis.Cols != p.Size || len(p.Mean) != p.Basis.Rows):
		return errors.New("the basis needs a column for each coefficient, and the mean an entry for each of its rows")
	case !p.Structure.wellFormed() || !p.Structure.Empty() && (p.Structure.Rows != p.Size || p.Structure.Cols != p.Size):
		return fmt.Errorf("the structure must be %d by %[1]d", p.Size)
	case p.Lattice != nil && !p.latticeFits():
		return errors.New("a lattice needs an improper gaussian prior without a basis or a structure, and a site for each coefficient")
	case p.Family == Gaussian && p.PrecisionFrom == "" && !(p.Precision > 0):
		return errors.New("a gaussian prior needs a positive precision")
	case p.Family != Gaussian && (p.PrecisionFrom != "" || p.Rank != 0):
		return fmt.Errorf("only the gaussian family has a precision, so a %s prior would ignore PrecisionFrom and Rank", p.Family)
	case p.Rank < 0 || p.Rank > p.Size:
		return fmt.Errorf("the rank must be at most %d", p.Size)
	case p.Family == Custom && p.Density == nil:
		return errors.New("a custom prior needs a density")
	case p.Family != Hierarchical && len(p.Conditional.Parameters) > 0:
		return fmt.Errorf("a %s prior would ignore Conditional", p.Family)
	case p.Family == Hierarchical && !p.Basis.Empty():
		return errors.New("a hierarchical prior cannot have a basis")
	}
	if p.Matern != nil {
		if err := p.Matern.validate(p); err != nil {
			return err
		}
	}
	for i := range p.Size {
		if lower, upper := p.Support(i); !(lower < p.typical(i) && p.typical(i) < upper) {
			return fmt.Errorf("coefficient %d has no typical value inside (%g, %g)", i, lower, upper)
		}
	}
	return p.validateAxes()
}

func (p *Prior) latticeFits() bool {
	sites := 1.0
	for _, n := range p.Lattice {
		sites *= float64(max(n, 0))
	}
	return sites == float64(p.Size) && p.Size > 1 && p.Family == Gaussian && p.Improper && p.Structure.Empty() && !p.Expanded()
}

func (p *Prior) validateAxes() error {
	values, previous := 1, -1
	for _, axis := range p.Axes {
		order := slices.Index([]string{"x", "y", "z", "t"}, axis.Name)
		if order <= previous || axis.Len() < 1 || !slices.IsSorted(axis.Points) {
			return errors.New("axes must be among x, y and t, in that order, with ascending points")
		}
		values, previous = values*axis.Len(), order
	}
	if len(p.Axes) > 0 && values != p.Len() {
		return fmt.Errorf("the axes span %d values, but the prior has %d", values, p.Len())
	}
	return nil
}
