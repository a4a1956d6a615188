package input

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/series"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// list reads a simple stress package: one whose periods list cells with a few values each.
type list struct {
	*boundary
	to *simulation.List
	// multiplier is AUXMULTNAME.
	multiplier  reference
	arraySeries map[string]*series.Arrays
	// places has the line of each entry of each span.
	places [][]deck.Place
}

// reference is an option that names an auxiliary variable.
type reference struct {
	name  string
	place deck.Place
}

func (ref *reference) take(line *deck.Line) {
	ref.name, ref.place = strings.ToLower(line.Need("the variable's name")), line.Place
}

// openList reads the options of a simple stress package, with more of its own.
func (r *reader) openList(file *deck.File, to *simulation.List, p simulation.Package, more keywords) *list {
	to.Package = p
	l := &list{to: to, arraySeries: map[string]*series.Arrays{}}
	known := keywords{"auxmultname": l.multiplier.take}
	if p.Type == "rch" || p.Type == "evt" {
		known["readasarrays"] = flag(&to.Arrays)
		known["tas6"] = func(line *deck.Line) {
			s := series.ReadArrays(r.openInput(line), r.sim.Grid.PerLayer())
			l.arraySeries[s.Name] = s
		}
	}
	maps.Copy(known, more)
	l.boundary = r.openBoundary(file, &to.Package, known)
	r.add(&to.Package)
	return l
}

// column declares the next value of each line.
func (l *list) column(name string, aliases ...string) *simulation.Variable {
	v := &simulation.Variable{Name: name, Aliases: aliases, Spans: []simulation.Span{switchedOff()}}
	l.p.Variables = append(l.p.Variables, v)
	return v
}

// find returns the auxiliary variable that an option names, or nil without the option.
func (l *list) find(ref reference) *simulation.Variable {
	for _, v := range l.p.Variables {
		if v.Auxiliary && v.Name == ref.name {
			return v
		}
	}
	if ref.name != "" {
		deck.Fail(ref.place, "add it to the option AUXILIARY", "%q is no auxiliary variable", ref.name)
	}
	return nil
}

// read reads the dimensions and the periods, once the columns are declared.
func (l *list) read() {
	if l.p.Arrays {
		l.readPeriods(0)
		return
	}
	var most int
	dimensions(l.file, map[string]dimension{"maxbound": {&most, 1, math.MaxInt32}})
	l.readPeriods(most)
}

// readPeriods reads the periods, whose lists have at most so many lines.
func (l *list) readPeriods(most int) {
	for _, name := range l.auxiliary {
		l.column(name).Auxiliary = true
	}
	l.to.Multiplier = l.find(l.multiplier)
	if l.p.Arrays {
		l.readArrays()
		return
	}
	columns := slices.Concat(slices.Repeat([]deck.Column{deck.Whole}, len(l.sim.Grid.IDNames())), slices.Repeat([]deck.Column{deck.Real}, len(l.p.Variables)))
	l.places = [][]deck.Place{nil}
	for period, block := range l.file.Periods(l.periods()) {
		l.readLines(block.Unpack(columns...), l.firstSteps[period], most)
	}
	l.cover(l.p)
}

// readLines reads a period's list, which replaces the whole of the one before.
func (l *list) readLines(block *deck.Block, first, most int) {
	shared := switchedOff()
	shared.First = first
	values, links := make([][]float64, len(l.p.Variables)), make([]series.Links, len(l.p.Variables))
	var places []deck.Place
	for line := range block.Lines() {
		if len(places) == most {
			line.Fail("raise MAXBOUND", "the period has more than %d lines", most)
		}
		shared.Cells = append(shared.Cells, l.cell(line))
		for i, v := range l.p.Variables {
			value, s := l.value(line, v.Name)
			if values[i] = append(values[i], value); s != nil {
				links[i] = append(links[i], series.Link{Entry: len(places), Series: s, Place: line.Place})
			}
		}
		if l.named {
			shared.Names = append(shared.Names, l.name(line))
		}
		places = append(places, line.Place)
	}
	for i, v := range l.p.Variables {
		span := shared
		span.Values = values[i]
		link(&span, links[i])
		addSpan(v, span)
	}
	l.places = append(l.places[:len(l.p.Variables[0].Spans)-1], places)
}

// fault is what is wrong with an entry. It is empty if nothing is.
type fault struct{ problem, remedy string }

// check applies a rule to the values of some variables in each entry, at each step. The last may be nil, and then has the value absent.
func (l *list) check(absent float64, rule func(cell int32, values []float64) fault, variables ...*simulation.Variable) {
	if l.unchecked || l.p.Arrays {
		return
	}
	given := slices.DeleteFunc(slices.Clone(variables), func(v *simulation.Variable) bool { return v == nil })
	row := slices.Repeat([]float64{absent}, len(variables))
	for s := range l.states(given...) {
		for entry, cell := range given[0].Spans[s.span].Cells {
			for i := range given {
				row[i] = s.values[i][entry]
			}
			if f := rule(cell, row); f.problem != "" {
				deck.Fail(l.places[s.span][entry], f.remedy, "%s %s", f.problem, l.when(s.step))
			}
		}
	}
}

// checkConductance refuses a negative conductance or multiplier.
func (l *list) checkConductance(conductance *simulation.Variable) {
	l.check(1, func(_ int32, v []float64) fault {
		if least := min(v[0], v[1]); least < 0 {
			return fault{fmt.Sprintf("COND or its multiplier is %g", least), "make it 0 or more"}
		}
		return fault{}
	}, conductance, l.to.Multiplier)
}

// aboveBottom is the rule that a level in a convertible cell is not below the cell.
func (l *list) aboveBottom(name string, cell int32, level float64) fault {
	if bottom := l.sim.Grid.Bottom[cell]; level < bottom && l.sim.Flow.Converts(int(cell)) {
		return fault{fmt.Sprintf("%s, %g, is below the bottom of the cell, %g,", name, level, bottom), "raise it, or move it to a lower layer"}
	}
	return fault{}
}
