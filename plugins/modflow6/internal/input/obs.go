package input

import (
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readModelObservations(file *deck.File, _ simulation.Package) {
	r.readObservations(file, nil)
}

// readObservations reads an OBS6 file of a package or, if that is nil, of the model.
func (r *reader) readObservations(file *deck.File, p *simulation.Package) {
	file.Optional("options")
	for block := file.Optional("continuous"); block != nil; block = file.Optional("continuous") {
		for line := range block.Lines() {
			o := simulation.Observation{Name: line.Keyword(), Type: strings.ToLower(line.Need("the type")), Package: p, ID: -1, ID2: -1, Place: line.Place}
			if p == nil {
				r.identifyInModel(&o, line)
			} else {
				r.identifyInPackage(&o, line)
			}
			r.sim.Observations = append(r.sim.Observations, o)
		}
	}
}

func (r *reader) identifyInModel(o *simulation.Observation, line *deck.Line) {
	switch o.Type {
	case "head", "drawdown":
		o.ID = int(r.cell(line))
	case "flow-ja-face":
		o.ID, o.ID2 = int(r.cell(line)), int(r.cell(line))
		if _, found := r.sim.Grid.Face(o.ID, o.ID2); !found {
			line.Fail("name two neighbours", "the cells %s and %s share no face", r.sim.Grid.Name(o.ID), r.sim.Grid.Name(o.ID2))
		}
	default:
		line.Fail("write HEAD, DRAWDOWN or FLOW-JA-FACE", "%s is no type of observation of a model", datafile.Quote(o.Type))
	}
}

func (r *reader) identifyInPackage(o *simulation.Observation, line *deck.Line) {
	number, numbered := deck.ParseInt(line.Peek())
	switch kind := o.Package.Type; {
	case !numbered:
		o.Boundary = line.Keyword()
	case o.Package.IsList():
		o.ID = int(r.cell(line))
	default:
		line.Word()
		o.ID = int(number) - 1
		if kind == "maw" && (o.Type == "maw" || o.Type == "conductance") {
			word := line.Need("the connection")
			if connection, ok := deck.ParseInt(word); ok {
				o.ID2 = int(connection) - 1
			} else {
				o.ID, o.Boundary = -1, strings.ToLower(word)
			}
		}
	}
}

// checkNumbers refuses an observation of a reach, a well or a well's connection that a package does not have.
func (r *reader) checkNumbers(p *simulation.Package, count int, connections func(well int) int) {
	for _, o := range r.sim.Observations {
		if o.Package == p && o.Boundary == "" && (o.ID < 0 || o.ID >= count || o.ID2 != -1 && (o.ID2 < 0 || o.ID2 >= connections(o.ID))) {
			deck.Fail(o.Place, "correct its number, which counts from 1", "the package %q has nothing of the number that %q observes", p.Name, o.Name)
		}
	}
}
