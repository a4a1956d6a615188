package input

import (
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readHFB(file *deck.File, p simulation.Package) {
	r.options(file, "HFB", nil)
	var most int
	dimensions(file, map[string]dimension{"maxhfb": {&most, 1, math.MaxInt32}})
	v := &simulation.Variable{Name: "hydchr", Spans: []simulation.Span{switchedOff()}}
	hfb := &simulation.Barriers{Package: p, Characteristic: v, Faces: simulation.Setting[[]int32]{{}}}
	hfb.Variables = []*simulation.Variable{v}
	for period, block := range file.Periods(r.periods()) {
		span := switchedOff()
		span.First = r.firstSteps[period]
		var faces []int32
		for line := range block.Lines() {
			n, m := r.cell(line), r.cell(line)
			face, found := r.sim.Grid.Face(int(n), int(m))
			if !found || r.sim.Grid.Faces[face].Direction == grid.Vertical {
				line.Fail("name two cells that lie side by side", "the cells %s and %s share no side", r.sim.Grid.Name(int(n)), r.sim.Grid.Name(int(m)))
			}
			if faces = append(faces, int32(face)); len(faces) > most {
				line.Fail("raise MAXHFB", "the period has more than %d barriers", most)
			}
			span.Cells, span.Values = append(span.Cells, n), append(span.Values, line.Float("hydchr"))
		}
		addSpan(v, span)
		change(&hfb.Faces, span.First, faces)
	}
	r.sim.Barriers = hfb
	r.add(&hfb.Package)
}
