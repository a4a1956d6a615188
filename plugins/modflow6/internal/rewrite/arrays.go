package rewrite

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// valuesPerLine keeps an array's lines short enough to read.
const valuesPerLine = 10

// arrayLines returns the control line and the values of an array. Each row starts on a new line, as MODFLOW needs for some.
func arrayLines(values []float64, row int) []*Line {
	if slices.Min(values) == slices.Max(values) {
		return []*Line{Text("    CONSTANT %s", deck.Format(values[0]))}
	}
	text := []byte("    INTERNAL")
	for i, value := range values {
		if i%row%valuesPerLine == 0 {
			text = append(text, "\n     "...)
		}
		text = strconv.AppendFloat(append(text, ' '), value, 'g', -1, 64)
	}
	return []*Line{{Text: string(text)}}
}

func (e *editor) rowLength() int { return cmp.Or(e.sim.Grid.Columns, e.sim.Grid.PerLayer()) }

// editGridData replaces arrays of the block GRIDDATA, or adds them.
func (e *editor) editGridData() {
	block := e.file.Block("griddata")
	for _, v := range e.p.Variables {
		if e.edits[v] == nil {
			continue
		}
		within := false
		block.Lines = slices.DeleteFunc(block.Lines, func(line *Line) bool {
			if key := line.word(0); isHeading(key) {
				within = key == v.Name
			}
			return within
		})
		block.Lines = append(append(block.Lines, Text("  %s", v.Name)), arrayLines(e.values(v, 0), e.rowLength())...)
	}
}

// isHeading reports whether a line's first word is the name of an array.
func isHeading(word string) bool {
	return word != "" && 'a' <= word[0] && word[0] <= 'z' && word != "constant" && word != "internal" && word != "open/close"
}

// editArrays writes the periods of RCH or EVT with READASARRAYS. Each block gives every array.
func (e *editor) editArrays(histories []history) {
	e.file.takePeriods()
	names := make([]string, len(histories))
	var cells []int32
	var last []*Line
	for period := range e.periods() {
		first := e.firstSteps[period]
		span := e.p.Variables[0].SpanAt(first)
		if len(span.Cells) == 0 {
			continue
		}
		var lines []*Line
		for i, v := range e.p.Variables {
			switch courses := histories[i][period]; {
			case !slices.ContainsFunc(courses, func(c course) bool { return c != linked }):
				lines = append(lines, Text("  %s TIMEARRAYSERIES %s", v.Name, e.name(v.SpanAt(first).SeriesNames[0])))
			case slices.ContainsFunc(courses, func(c course) bool { return c != steady }):
				if names[i] == "" {
					names[i] = e.addArraySeries(v, histories[i])
				}
				lines = append(lines, Text("  %s TIMEARRAYSERIES %s", v.Name, names[i]))
			default:
				lines = append(append(lines, Text("  %s", v.Name)), arrayLines(e.values(v, first), e.rowLength())...)
			}
		}
		moved := !slices.Equal(cells, span.Cells)
		if !moved && sameText(lines, last) {
			continue
		}
		if cells, last = span.Cells, lines; moved {
			lines = slices.Concat(e.layerLines(cells), lines)
		}
		e.file.Blocks = append(e.file.Blocks, periodBlock(period, lines))
	}
}

func sameText(a, b []*Line) bool {
	return slices.EqualFunc(a, b, func(a, b *Line) bool { return a.Text == b.Text })
}

// layerLines returns IRCH or IEVT.
func (e *editor) layerLines(cells []int32) []*Line {
	layers := make([]float64, len(cells))
	for i, cell := range cells {
		layers[i] = float64(e.sim.Grid.Layer(int(cell)) + 1)
	}
	return append([]*Line{Text("  i%s", e.p.Type)}, arrayLines(layers, e.rowLength())...)
}

// addArraySeries adds a time-array series with a variable's values in the periods within which they change, and returns its name.
func (e *editor) addArraySeries(v *simulation.Variable, h history) string {
	name := e.freshPrefix() + strconv.Itoa(slices.Index(e.p.Variables, v))
	file := NewFile(e.file.Name+"."+v.Name+".tas", NewBlock(Text("attributes"), Text("  NAME %s", name), Text("  METHOD stepwise")))
	record := func(time float64, values []float64) {
		file.Blocks = append(file.Blocks, NewBlock(Text("time %s", deck.Format(time)), arrayLines(values, e.rowLength())...))
	}
	for step, start := range e.starts() {
		if slices.ContainsFunc(h[e.sim.Steps[step].Period], func(c course) bool { return c != steady }) {
			record(start, e.values(v, step))
		} else if start == 0 {
			record(0, []float64{0})
		}
	}
	record(e.afterEnd(), []float64{0})
	e.file.AddOption(Naming("  TAS6 FILEIN", file, ""))
	return name
}
