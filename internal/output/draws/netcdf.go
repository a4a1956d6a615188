package draws

import (
	"fmt"
	"io"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/output/netcdf"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/version"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// WriteNetCDF streams the draws in ArviZ's layout. A field's dimensions run t, z, y,
// x, so that its flat order is x fastest.
func (s Set) WriteNetCDF(w io.Writer, sampler *result.Sampler, observed Observed) error {
	attributes := []netcdf.Attribute{
		{Name: "inference_library", Text: "bayesflow"}, {Name: "inference_library_version", Text: version.Number},
		{Name: "bayesflow_format", Ints: []int64{result.Format}},
		{Name: "model", Text: sampler.Model}, {Name: "verdict", Text: string(sampler.Verification.Verdict)},
	}
	all := s
	if s.Brief != nil {
		all = s.Brief.Set
	}
	stats := netcdf.Group{Name: "sample_stats", Dimensions: all.leading()}
	for k, name := range append([]string{"lp"}, s.Stats...) {
		variable := all.variable(result.VariableName(name), column(all.Unknowns.Dim()+k, 1))
		if name == "diverging" {
			variable.Type = netcdf.Bool
		}
		stats.Variables = append(stats.Variables, variable)
	}
	hasAll := func(u sdk.Unknown) bool { return s.Brief == nil || s.Brief.hasAll(u.Name) }
	posterior := all.labelled(slices.DeleteFunc(slices.Clone(all.Unknowns), func(u sdk.Unknown) bool { return !hasAll(u) }), sampler)
	groups := append([]netcdf.Group{posterior, stats}, observed.groups(len(s.Chains))...)
	if s.Brief != nil {
		fields := s.labelled(slices.DeleteFunc(slices.Clone(s.Unknowns), hasAll), sampler)
		fields.Name = FieldsGroup
		groups = append(groups, fields)
	}
	for k := range groups {
		groups[k].Attributes = attributes
	}
	return netcdf.Write(w, netcdf.File{Attributes: attributes, Groups: groups})
}

// FieldsGroup holds the whole draws of summarised fields, and of the outputs that need them.
const FieldsGroup = "posterior_fields"

// labelled returns the group of some of the set's unknowns, with their units and descriptions.
func (s Set) labelled(unknowns sdk.Unknowns, sampler *result.Sampler) netcdf.Group {
	group := s.posterior(unknowns)
	for k, u := range unknowns[:min(len(unknowns), maxLabelled)] {
		if estimate := sampler.Unknowns[u.Name]; estimate != nil {
			group.Variables[k].Attributes = labelAttributes(estimate.Label)
		}
	}
	return group
}

// maxAxes bounds the axes of all unknowns together. The rest of netCDF's 60,000 dimensions are left for the other groups.
const maxAxes = 59_000

// CheckUnknowns returns an error if the draws of these unknowns could not be written as netCDF.
func CheckUnknowns(unknowns sdk.Unknowns) error {
	posterior := Set{Unknowns: unknowns}.posterior(unknowns)
	if len(posterior.Dimensions) > maxAxes {
		return fmt.Errorf("the unknowns have more than %d axes in all", maxAxes)
	}
	return netcdf.Check(netcdf.File{Groups: []netcdf.Group{posterior}})
}

func (s Set) leading() []netcdf.Dimension {
	draws := counted("draw", s.Rows)
	for row := range draws.Coordinates {
		draws.Coordinates[row] = float64(s.Draw(row))
	}
	return []netcdf.Dimension{counted("chain", len(s.Chains)), draws}
}

func (s Set) posterior(unknowns sdk.Unknowns) netcdf.Group {
	posterior := netcdf.Group{Name: "posterior", Dimensions: s.leading()}
	taken := map[string]bool{}
	for _, u := range unknowns {
		taken[result.VariableName(u.Name)] = true
	}
	for _, u := range unknowns {
		variable := s.variable(result.VariableName(u.Name), &u)
		var dimensions []netcdf.Dimension
		for _, axis := range slices.Backward(u.Prior.Axes) {
			dimensions = append(dimensions, netcdf.Dimension{Name: "_" + axis.Name, Length: axis.Len(), Coordinates: axis.Coordinates()})
		}
		if len(dimensions) == 0 && u.Prior.Len() > 1 {
			dimensions = append(dimensions, counted("_dim_0", u.Prior.Len()))
		}
		for _, dimension := range dimensions {
			// An unknown may be called k_x beside the field k.
			dimension.Name = result.Shorten(variable.Name+dimension.Name, result.MaxNameBytes)
			for taken[dimension.Name] {
				dimension.Name = result.Shorten(dimension.Name+"_", result.MaxNameBytes)
			}
			taken[dimension.Name] = true
			variable.Dimensions = append(variable.Dimensions, dimension.Name)
			posterior.Dimensions = append(posterior.Dimensions, dimension)
		}
		posterior.Variables = append(posterior.Variables, variable)
	}
	return posterior
}

func counted(name string, length int) netcdf.Dimension {
	dimension := netcdf.Dimension{Name: name, Length: length, Coordinates: make([]float64, length), Integer: true}
	for i := range dimension.Coordinates {
		dimension.Coordinates[i] = float64(i)
	}
	return dimension
}

func (s Set) variable(name string, u *sdk.Unknown) netcdf.Variable {
	return netcdf.Variable{Name: name, Dimensions: []string{"chain", "draw"}, Values: func(emit func([]float64) error) error {
		var values sdk.Matrix
		for chain := range s.Chains {
			err := s.scan(chain, u.Prior.Len(), func(_ int, chunk sdk.Matrix) error {
				values = expand(u, 0, u.Prior.Len(), chunk, values.Data)
				return emit(values.Data)
			})
			if err != nil {
				return err
			}
		}
		return nil
	}}
}
