package input

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

const netCDFInput = "netCDF input"

// array declares one array of a block.
type array struct {
	shape deck.Shape
	// One of these receives the values. It stays nil if the array is not given, or is in a netCDF file.
	floats *[]float64
	ints   *[]int32

	optional bool
}

// arrays reads a block of arrays, and returns the place of each that is given.
func (r *reader) arrays(block *deck.Block, known map[string]array) map[string]deck.Place {
	places := map[string]deck.Place{}
	for line := range block.Lines() {
		name := strings.ToLower(line.Peek())
		if _, isNumber := deck.ParseFloat(name); isNumber {
			line.Fail("check the dimensions, and that a LAYERED array is marked so", "the array before this line has too many values")
		}
		a := choice(line, "an array of this block", known)
		places[name] = line.Place
		switch {
		case line.Accept("netcdf"):
			r.unsupported(netCDFInput, line.Place)
		case a.ints != nil:
			*a.ints = block.Ints(name, line, a.shape)
		default:
			*a.floats = block.Floats(name, line, a.shape)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(known)) {
		if _, given := places[name]; !given && !known[name].optional {
			block.Header.Fail("add it to this block", "the array %s is missing", strings.ToUpper(name))
		}
	}
	return places
}

// cellShape is that of an array with a value for each cell.
func (r *reader) cellShape() deck.Shape {
	g := r.sim.Grid
	return deck.Shape{Len: g.Len(), Layer: g.PerLayer(), LayerRow: g.Columns}
}

// gridVariable adds an array of the grid to a package. It is nil if there are no values.
func gridVariable(p *simulation.Package, values []float64, name string, aliases ...string) *simulation.Variable {
	if values == nil {
		return nil
	}
	v := &simulation.Variable{Name: name, Aliases: aliases, Spans: []simulation.Span{{Values: values}}}
	p.Variables = append(p.Variables, v)
	return v
}

// sign is what a value must be.
type sign string

const (
	positive    sign = "positive"
	nonNegative sign = "0 or more"
)

func (s sign) allows(value float64) bool { return value > 0 || value == 0 && s == nonNegative }

// checkCells checks an array in the active cells.
func (r *reader) checkCells(values []float64, name string, want sign, at deck.Place) {
	for cell, value := range values {
		if !want.allows(value) && r.sim.Grid.Active[cell] {
			deck.Fail(at, fmt.Sprintf("make it %s, or make the cell inactive with IDOMAIN", want), "%s is %g in the cell %s", strings.ToUpper(name), value, r.sim.Grid.Name(cell))
		}
	}
}
