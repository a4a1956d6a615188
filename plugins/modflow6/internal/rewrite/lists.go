package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// editStresses writes the periods of a simple stress package anew.
func (e *editor) editStresses() {
	histories := e.histories(true)
	for i, v := range e.p.Variables {
		// The input guide allows series for these, but MODFLOW 6.6.2 crashes on them.
		if (v.Name == "pxdp" || v.Name == "petm") && !v.Auxiliary {
			e.refuseVarying(v, histories[i])
		}
	}
	if e.p.Arrays {
		if !e.needsList(histories) {
			e.editArrays(histories)
			return
		}
		e.file.takePeriods()
		e.file.DropOptions("readasarrays", "tas6", "export_array_netcdf")
		e.file.Blocks = append(e.file.Blocks, NewBlock(Text("dimensions"), Text("  MAXBOUND %d", e.sim.Grid.PerLayer()), Text("  NSEG 1")))
		histories = e.histories(false)
	}
	e.editList(histories, func(span *simulation.Span, entry int) string { return e.cellID(span.Cells[entry]) })
}

func (e *editor) histories(keep bool) (all []history) {
	for _, v := range e.p.Variables {
		all = append(all, e.history(v, keep))
	}
	return all
}

// needsList reports whether EVT's surface or depth changes within a period. As arrays, they can have no series.
func (e *editor) needsList(histories []history) bool {
	for i, v := range e.p.Variables {
		if (v.Name == "surface" || v.Name == "depth") && !v.Auxiliary && histories[i].varies() {
			return true
		}
	}
	return false
}

// refuseVarying is for a variable that can have no time series.
func (e *editor) refuseVarying(v *simulation.Variable, h history) {
	if h.varies() {
		deck.Fail(e.p.Place, "let it change only between stress periods", "MODFLOW cannot change %s within a stress period", strings.ToUpper(v.Name))
	}
}

func (e *editor) editBarriers() {
	histories := e.histories(true)
	e.refuseVarying(e.p.Variables[0], histories[0])
	e.editList(histories, func(span *simulation.Span, entry int) string {
		face := e.sim.Grid.Faces[e.sim.Barriers.Faces.At(span.First)[entry]]
		return e.cellID(span.Cells[entry]) + " " + e.cellID(face.N+face.M-span.Cells[entry])
	})
}

func (e *editor) cellID(cell int32) string {
	return strings.Trim(fmt.Sprint(e.sim.Grid.ID(int(cell))), "[]")
}

// editList writes a list for each period that has one in the files, or whose values differ from those before.
func (e *editor) editList(histories []history, identify func(span *simulation.Span, entry int) string) {
	e.file.takePeriods()
	columns := make([][][]string, len(histories))
	for i, v := range e.p.Variables {
		columns[i] = e.words(v, histories[i])
	}
	for period := range e.periods() {
		span := e.p.Variables[0].SpanAt(e.firstSteps[period])
		if span.First != e.firstSteps[period] && !slices.ContainsFunc(columns, func(c [][]string) bool { return !slices.Equal(c[period], c[period-1]) }) {
			continue
		}
		var lines []*Line
		for entry, cell := range span.Cells {
			// Only arrays cover inactive cells.
			if !e.sim.Grid.Active[cell] {
				continue
			}
			words := []string{" ", identify(span, entry)}
			for _, column := range columns {
				words = append(words, column[period][entry])
			}
			if span.Names != nil && span.Names[entry] != "" {
				words = append(words, e.name(span.Names[entry]))
			}
			lines = append(lines, &Line{Text: strings.Join(words, " ")})
		}
		e.file.Blocks = append(e.file.Blocks, periodBlock(period, lines))
	}
}
