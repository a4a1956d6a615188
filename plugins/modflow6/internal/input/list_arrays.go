package input

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// readArrays reads the periods of RCH or EVT with READASARRAYS.
//
// An array that a block leaves out stays as it was, but auxiliary ones become 0, and so does
// one that came from a time-array series.
func (l *list) readArrays() {
	g := l.sim.Grid
	if g.Kind == grid.Unstructured {
		deck.Fail(deck.Place{File: l.file.Name}, "list the cells instead", "READASARRAYS does not go with DISU")
	}
	cells, zeros := make([]int32, g.PerLayer()), make([]float64, g.PerLayer())
	for i := range cells {
		cells[i] = int32(i)
	}
	complete := true
	for period, block := range l.file.Periods(l.periods()) {
		spans := make([]simulation.Span, len(l.p.Variables))
		for i, v := range l.p.Variables {
			last := v.Spans[len(v.Spans)-1]
			if spans[i].Values = last.Values; v.Auxiliary || last.Values == nil {
				spans[i].Values = zeros
			}
		}
		for line := range block.Lines() {
			switch name := line.Keyword(); {
			case line.Accept("netcdf"):
				l.unsupported(netCDFInput, line.Place)
				complete = false
			case name == "i"+l.p.Type:
				cells = l.readLayers(block, name, line)
			default:
				l.readArray(block, name, line, &spans[l.arrayNamed(name, line)], zeros)
			}
		}
		for i, v := range l.p.Variables {
			spans[i].First, spans[i].Cells = l.firstSteps[period], cells
			addSpan(v, spans[i])
		}
	}
	l.cover(l.p)
	if !complete {
		// What has not been read cannot be edited.
		l.p.Variables = nil
	}
}

// arrayNamed returns the index of a variable. Auxiliary ones, which are the last, come first in MODFLOW's search.
func (l *list) arrayNamed(name string, heading *deck.Line) int {
	var names []string
	for i, v := range slices.Backward(l.p.Variables) {
		if v.Name == name {
			return i
		}
		names = append(names, strings.ToUpper(v.Name))
	}
	heading.Fail("write one of "+strings.Join(names, ", ")+", and check the size of the array before", "%s is no array of this package", datafile.Quote(name))
	return 0
}

func (l *list) readArray(block *deck.Block, name string, heading *deck.Line, span *simulation.Span, zeros []float64) {
	if !heading.Accept("timearrayseries") {
		span.Values = block.Floats(name, heading, deck.Shape{Len: len(zeros)})
		return
	}
	s := l.arraySeries[strings.ToLower(heading.Need("the series' name"))]
	switch {
	case s == nil:
		heading.Fail("name its file with TAS6 FILEIN", "there is no time-array series of this name")
	case !l.p.Variables[l.arrayNamed(name, heading)].Auxiliary && (name == "surface" || name == "depth"):
		heading.Fail("give it as an array in each period", "MODFLOW takes no time-array series for %s", strings.ToUpper(name))
	}
	span.Values, span.Series, span.SeriesNames = zeros, s, []string{s.Name}
}

// readLayers reads IRCH or IEVT, and returns the cells that it names.
func (l *list) readLayers(block *deck.Block, name string, heading *deck.Line) []int32 {
	g := l.sim.Grid
	cells := block.Ints(name, heading, deck.Shape{Len: g.PerLayer()})
	for i, layer := range cells {
		if layer < 1 || int(layer) > g.Layers {
			heading.Fail(fmt.Sprintf("give layers from 1 to %d", g.Layers), "value %d of %s is %d", i+1, strings.ToUpper(name), layer)
		}
		cells[i] = int32(int(layer-1)*g.PerLayer() + i)
	}
	return cells
}
