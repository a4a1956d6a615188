package input

import (
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

var averagings = map[string]simulation.Averaging{
	"logarithmic": simulation.Logarithmic,
	"amt-lmk":     simulation.MeanThicknessLogarithmicK,
	"amt-hmk":     simulation.MeanThicknessHarmonicK,
}

func (r *reader) readNPF(file *deck.File, p simulation.Package) {
	npf := &r.sim.Flow
	npf.Package = p
	r.options(file, "NPF", keywords{
		"alternative_cell_averaging": func(line *deck.Line) { npf.Averaging = choice(line, "a way of averaging", averagings) },
		"variablecv":                 func(line *deck.Line) { npf.VariableCV, npf.Dewatered = true, npf.Dewatered || line.Accept("dewatered") },
		"dewatered":                  flag(&npf.Dewatered),
		"thickstrt":                  flag(&npf.ThickStart),
		"perched":                    flag(&npf.Perched),
		"k22overk":                   flag(&npf.K22OverK),
		"k33overk":                   flag(&npf.K33OverK),
		"tvk6":                       func(line *deck.Line) { r.unsupported("TVK", line.Place) },
	})
	tensor := []struct {
		name   string
		to     **simulation.Variable
		values []float64
	}{
		{name: "k", to: &npf.K}, {name: "k22", to: &npf.K22}, {name: "k33", to: &npf.K33},
		{name: "angle1", to: &npf.Angle1}, {name: "angle2", to: &npf.Angle2}, {name: "angle3", to: &npf.Angle3},
	}
	known := map[string]array{
		"icelltype": {shape: r.cellShape(), ints: &npf.CellType},
		// This does nothing without REWET, which is unsupported.
		"wetdry": {shape: r.cellShape(), floats: new([]float64), optional: true},
	}
	for i, part := range tensor {
		known[part.name] = array{shape: r.cellShape(), floats: &tensor[i].values, optional: part.name != "k"}
	}
	places := r.arrays(file.Need("griddata"), known)
	for _, part := range tensor {
		if strings.HasPrefix(part.name, "k") {
			r.checkCells(part.values, part.name, positive, places[part.name])
		}
		*part.to = gridVariable(&npf.Package, part.values, part.name)
	}
	if npf.CellType == nil {
		npf.CellType = make([]int32, r.sim.Grid.Len())
	}
	r.checkNPF(places)
	r.add(&npf.Package)
}

// checkNPF refuses options and arrays that do not go together.
func (r *reader) checkNPF(places map[string]deck.Place) {
	npf, file := &r.sim.Flow, deck.Place{File: r.sim.Flow.File}
	given := func(name string) bool { return places[name].Line > 0 }
	switch {
	case r.sim.Newton && (npf.Perched || npf.VariableCV) && len(r.sim.Unsupported) == 0:
		deck.Fail(file, "remove them, or NEWTON from the name file", "PERCHED and VARIABLECV do not go with NEWTON")
	case npf.K22OverK && !given("k22"):
		deck.Fail(file, "add the array, or remove the option", "K22OVERK needs K22")
	case npf.K33OverK && !given("k33"):
		deck.Fail(file, "add the array, or remove the option", "K33OVERK needs K33")
	case given("k22") && !r.sim.Grid.Angled:
		deck.Fail(places["k22"], "add ANGLDEGX to "+r.sim.Elevations.File, "K22 needs the directions of the faces")
	case given("angle2") != given("angle3") || given("angle2") && !given("angle1"):
		deck.Fail(file, "give ANGLE1 alone, or all three", "an angle is missing")
	}
}
