package language

import (
	"math"
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/internal/datafile/table"
	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
	"github.com/bayesflow-go/bayesflow/internal/language/expression"
	"github.com/bayesflow-go/bayesflow/internal/language/inputs"
)

// tableCache reads each table once.
type tableCache struct {
	files  *inputs.Recorder
	report diagnostic.Reporter
	tables map[string]*table.Table
}

// column is the function column(path, name). It gives numbers, unless some cell is other text.
func (c *tableCache) column(place hcl.Range, args []cty.Value) (cty.Value, error) {
	if slices.ContainsFunc(args, func(v cty.Value) bool { return v.Type() != cty.String || v.IsNull() }) {
		return cty.NilVal, diagnostic.Problem(`Write column("file.csv", "name").`, "a path and a column's name are needed here")
	}
	t, err := c.read(place, args[0].AsString())
	if err != nil {
		return cty.NilVal, err
	}
	index, err := t.Find(args[1].AsString())
	if err != nil {
		return cty.NilVal, err
	}
	numbers, texts, err := t.NumbersAndTexts(index)
	if err != nil {
		return cty.NilVal, err
	}
	values := make([]cty.Value, t.Len())
	for row, cell := range t.Text(index) {
		// Among readings 1e30 marks a dry cell, but here it is a bound like any other.
		if huge, ok := datafile.Point.Parse(cell); ok && math.IsNaN(numbers[row]) && datafile.IsDryFlag(huge) {
			numbers[row] = huge
		}
		switch {
		case len(texts) > 0 && cell != "":
			values[row] = cty.StringVal(cell)
		case math.IsNaN(numbers[row]):
			return cty.NilVal, t.Fault(row, index, "is missing", "fill it in, since a list has no gaps")
		default:
			values[row] = cty.NumberFloatVal(numbers[row])
		}
	}
	return cty.ListVal(values), nil
}

func (c *tableCache) read(place hcl.Range, name string) (*table.Table, error) {
	if t := c.tables[name]; t != nil {
		return t, nil
	}
	path, _, err := c.files.Add(name)
	if err != nil {
		return nil, err
	}
	t, err := table.Read(path, table.Options{})
	if err != nil {
		return nil, err
	}
	if t.Len() == 0 || t.Len() > expression.MaxListLength {
		return nil, diagnostic.Problem("Check the file, or split it.", "%s has %d rows, and a column has from 1 to %d", name, t.Len(), expression.MaxListLength)
	}
	for _, note := range t.Notes() {
		c.report(diagnostic.Warning(place, "", "%s: %s", name, note))
	}
	c.tables[name] = t
	return t, nil
}
