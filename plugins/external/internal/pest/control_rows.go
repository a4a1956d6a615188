package pest

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/internal/datafile/table"
)

// column is one variable of a section's lines, in their order.
type column struct {
	// name and alias are what an external table may call it.
	name, alias string
	numeric     bool
	// optional may be left out, and external is optional and only found in an external table.
	optional, external bool
}

// row is a line of a section or of an external table. It keeps the first fault found in it.
type row struct {
	Place
	columns []column
	// cells is "" where a value is missing.
	cells []string
	fault error
}

func (r *row) fail(remedy, format string, args ...any) {
	r.fault = cmp.Or(r.fault, r.Fault(remedy, format, args...))
}

func (r *row) text(name string) string {
	i := slices.IndexFunc(r.columns, func(c column) bool { return c.name == name })
	if r.cells[i] == "" && !r.columns[i].optional && !r.columns[i].external {
		r.fail("complete the line", "%s is missing", strings.ToUpper(name))
	}
	return r.cells[i]
}

func (r *row) number(name string, fallback float64) float64 {
	text := r.text(name)
	if text == "" {
		return fallback
	}
	value, ok := parseNumber(text)
	if !ok {
		r.fail("write a number with a decimal point", "%s is %s, which is not a finite number", strings.ToUpper(name), datafile.Quote(text))
	}
	return value
}

// eachRow visits the lines of a section, or the rows of the tables that it names.
func (c *Control) eachRow(s section, external bool, columns []column, visit func(*row)) (err error) {
	for _, l := range s.lines {
		rows := []row{l.row(columns)}
		if external {
			if rows, err = c.externalRows(l, columns); err != nil {
				return err
			}
		}
		for i := range rows {
			if visit(&rows[i]); rows[i].fault != nil {
				return rows[i].fault
			}
		}
	}
	return nil
}

func (l controlLine) row(columns []column) row {
	r := row{Place: l.Place, columns: columns, cells: make([]string, len(columns))}
	for i, word := range l.words() {
		if i < len(columns) && !columns[i].external {
			r.cells[i] = strings.TrimSuffix(word, ",")
		}
	}
	return r
}

// externalRows reads the table of a line such as "heads.dat sep w missing_values nan".
func (c *Control) externalRows(l controlLine, columns []column) ([]row, error) {
	words := l.words()
	var options table.Options
	for pair := range slices.Chunk(strings.Fields(strings.ReplaceAll(strings.Join(words[1:], " "), "=", " ")), 2) {
		switch name, value := Fold(pair[0]), pair[len(pair)-1]; {
		case name == "sep" && Fold(value) == "w":
			options.Separator = "whitespace"
		case name == "sep":
			options.Separator = value
		case name == "missing_values":
			options.Missing = []string{value}
		default:
			return nil, l.Fault("use sep or missing_values, and quote a name with blanks", "%s is no option of an external file", datafile.Quote(name))
		}
	}
	path := c.Locate(words[0])
	t, err := table.Read(path, options)
	if err != nil {
		return nil, err
	}
	for _, note := range t.Notes() {
		c.Doubts = append(c.Doubts, words[0]+": "+note+".")
	}
	rows := make([]row, t.Len())
	for i := range rows {
		rows[i] = row{Place: Place{path, t.Line(i)}, columns: columns, cells: make([]string, len(columns))}
	}
	for k, wanted := range columns {
		cells, err := wanted.read(t, options.Missing)
		if err != nil {
			return nil, err
		}
		for i, cell := range cells {
			rows[i].cells[k] = cell
		}
	}
	return rows, nil
}

// read returns the column's cells, with numbers spelled as Fortran would, or nil if it is optional and absent.
func (c column) read(t *table.Table, missing []string) ([]string, error) {
	name := c.name
	if !t.Has(name) && c.alias != "" && t.Has(c.alias) {
		name = c.alias
	}
	if !t.Has(name) && (c.optional || c.external) {
		return nil, nil
	}
	index, err := t.Find(name)
	if err != nil {
		return nil, err
	}
	cells := t.Text(index)
	var numbers []float64
	if c.numeric {
		if numbers, _, err = t.NumbersAndTexts(index); err != nil {
			return nil, err
		}
	}
	for i, cell := range cells {
		switch {
		case slices.Contains(missing, cell) || c.numeric && datafile.IsMissing(cell):
			cells[i] = ""
		case c.numeric && !math.IsNaN(numbers[i]):
			cells[i] = strconv.FormatFloat(numbers[i], 'g', -1, 64)
		}
	}
	return cells, nil
}
