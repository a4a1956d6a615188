package readings

import (
	"errors"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/bayesflow-go/bayesflow/internal/datafile/table"
	"github.com/bayesflow-go/bayesflow/internal/language/coordinate"
	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// rowReader turns the table of one observations block into data.
type rowReader struct {
	config  sdk.Config
	table   *table.Table
	columns *columnSet
	// x, y, t and value have an entry for every row of the table, as have test and name. All but value may be nil.
	x, y, t, value []float64
	test, name     []string
	// coordinates are the further ones that the block sets.
	coordinates []sdk.Coordinate
	// formulas holds those of x, y, t and value, written or by default.
	formulas map[string]sdk.Formula
	// chosen names the columns behind each argument, for the preview.
	chosen map[string]string
}

// Read reads the file of an observations block, with the columns that the models' formulas use.
// What it assumes or leaves out goes to tell, also if it then fails.
func Read(config sdk.Config, models []sdk.Formula, tell func(note string)) (*Data, error) {
	data := &Data{File: diagnostic.DisplayPath(config.Path("file"))}
	var told []string
	r := &rowReader{config: config, formulas: map[string]sdk.Formula{}, chosen: map[string]string{}}
	r.columns = &columnSet{uses: usesOf(slices.Concat(config.Formulas, models)), codes: map[string]float64{}}
	r.columns.tell = func(notes ...string) {
		for _, note := range notes {
			if !slices.Contains(told, note) {
				told = append(told, note)
				tell(data.File + ": " + note)
			}
		}
	}
	for _, name := range append(table.TimeNames(), "x", "y", "value") {
		r.columns.uses.computed[name] = true
	}
	if err := r.open(); err != nil {
		return nil, err
	}
	if err := r.evaluate(RowColumns(models...)); err != nil {
		return nil, err
	}
	rows, err := r.chooseRows()
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, config.Errorf("file", "%s has no rows to use", data.File).Fix("Check the file, and any where argument.")
	}
	if err := r.checkFlags(rows); err != nil {
		return nil, err
	}
	r.fill(data, rows)
	r.noteSharedTimes(data)
	for k, values := range [][]float64{data.Sites.X, data.Sites.Y, data.Sites.T, data.Likelihood.Observed} {
		if i := linalg.FirstNonFinite(values); i >= 0 {
			name := []string{"x", "y", "t", "value"}[k]
			return nil, config.Errorf(name, "%s: %s is %g", data.Row(i), name, values[i]).Fix("Correct the row or the formula, or leave the row out with where.")
		}
	}
	if err := data.checkCoordinates(config); err != nil {
		return nil, err
	}
	return data, nil
}

// at shows a fault in a file at an argument, or at file if that was left out.
func (r *rowReader) at(argument string, err error) error {
	if err == nil {
		return nil
	}
	if !r.config.Has(argument) {
		argument = "file"
	}
	d := diagnostic.At(hcl.Range{}, err)
	return r.config.Errorf(argument, "%s", d.Summary).Fix("%s", d.Detail)
}

func (r *rowReader) open() (err error) {
	c := r.config
	if _, err = table.NewClock("", "", c.Text("time_zone")); err != nil {
		return r.at("time_zone", err)
	}
	if r.columns.clock, err = table.NewClock(c.Text("origin"), c.Text("time_unit"), c.Text("time_zone")); err != nil {
		return r.at("origin", err)
	}
	r.table, err = table.Read(c.Path("file"), table.Options{
		Format: c.Text("format"), Encoding: c.Text("encoding"), Separator: c.Text("separator"), Decimal: c.Text("decimal"),
		Sheet: c.Text("sheet"), DateOrder: c.Text("date_order"), TimeFormat: c.Text("time_format"), Skip: c.Int("skip"),
		Columns: c.Texts("columns"), Missing: c.Texts("missing"), HasOrigin: c.Has("origin"),
	})
	if err != nil {
		return r.at("file", err)
	}
	if c.Bool("wide") {
		if r.table, err = r.table.Stack(RowColumns(c.Formula("t"))); err != nil {
			return r.at("wide", err)
		}
	}
	if c.Has("wells") {
		positions, err := table.Read(c.Path("wells"), table.Options{Encoding: c.Text("encoding"), Decimal: c.Text("decimal"), DetectFirst: true})
		if err == nil {
			r.table, err = r.table.Wells(positions)
		}
		if err != nil {
			return r.at("wells", err)
		}
	}
	r.columns.table = r.table
	r.columns.setApart(c.Formula("t"))
	r.columns.tell(r.table.Notes()...)
	return nil
}

// evaluate works out every argument in every row. The order in which it loads
// columns is part of a model's digest, and so of the names of stored chains.
func (r *rowReader) evaluate(wanted []string) error {
	wanted = slices.DeleteFunc(wanted, func(name string) bool { return !r.columns.has(name) })
	var errs [8]error
	r.x, errs[0] = r.formula("x", r.namesake("x"))
	r.y, errs[1] = r.formula("y", r.namesake("y"))
	r.t, errs[2] = r.time(wanted)
	if r.value, errs[3] = r.formula("value", r.namesake("value")); r.value == nil && errs[3] == nil {
		errs[3] = r.config.Errorf("file", "the table has no column named value").
			Fix("Say which to use, as in value = row.head or value = row[1], or set wide = true if each column is a series. It has: %s.", strings.Join(r.table.Names()[:min(r.table.Width(), 20)], ", "))
	}
	r.test, errs[4] = r.text("test")
	r.name, errs[5] = r.text("name", "name", "well")
	errs[6] = r.at("noise", r.columns.load("noise", RowColumns(ErrorFormulas(r.config)...)))
	errs[7] = r.at("file", r.columns.load("file", wanted))
	return errors.Join(errors.Join(errs[:]...), r.readCoordinates())
}

// namesake returns the argument's name if the table has such a column with anything in it, and otherwise "".
func (r *rowReader) namesake(argument string) string {
	if r.config.Has(argument) || !r.table.Has(argument) {
		return ""
	}
	index, err := r.table.Find(argument)
	if err == nil && !slices.ContainsFunc(r.table.Text(index), func(cell string) bool { return cell != "" }) {
		return ""
	}
	return argument
}

// formula evaluates an argument in every row. Without the argument it reads the
// default column, and gives nil if that is "".
func (r *rowReader) formula(argument, defaultColumn string) ([]float64, error) {
	f := r.config.Formula(argument)
	if !r.config.Has(argument) {
		if defaultColumn == "" {
			return nil, nil
		}
		f = sdk.Formula{Op: sdk.OpRow, Name: defaultColumn}
	}
	r.formulas[argument] = f
	return r.inEveryRow(argument, f)
}

// inEveryRow evaluates a formula of an argument.
func (r *rowReader) inEveryRow(argument string, f sdk.Formula) ([]float64, error) {
	if err := r.columns.load(argument, RowColumns(f)); err != nil {
		return nil, r.at(argument, err)
	}
	sites := r.columns.sites(r.x, r.y, r.t)
	sites.Coordinates = r.coordinates
	places := placesOf(sites, f)
	if z := sites.Coordinate(sdk.CoordinateZ); z.Numbers != nil {
		// A row without z is left out later.
		places.Z = z.Numbers[0]
	}
	program, err := f.Bind(nil, places)
	if err != nil {
		return nil, r.at(argument, err)
	}
	values := make([]float64, r.table.Len())
	program.Eval(nil, 0, values)
	return values, nil
}

// placesOf returns the sites as places, so that a formula that uses a t which they lack cannot be bound.
func placesOf(sites sdk.Sites, f sdk.Formula) sdk.Places {
	places := sites.Places()
	if places.T == nil && f.Uses("t", nil) {
		places.T = []float64{}
	}
	return places
}

// fill copies the chosen rows into the data.
func (r *rowReader) fill(data *Data, rows []int) {
	data.Lines = make([]int, len(rows))
	for i, row := range rows {
		data.Lines[i] = r.table.Line(row)
	}
	data.Likelihood.Observed = pick(r.value, rows)
	data.Sites = sdk.Sites{Count: len(rows), X: pick(r.x, rows), Y: pick(r.y, rows), T: pick(r.t, rows), Test: pick(r.test, rows), Name: pick(r.name, rows)}
	data.Sites.Coordinates = coordinate.Pick(r.coordinates, rows)
	for _, c := range r.columns.loaded {
		data.Sites.Columns = append(data.Sites.Columns, sdk.Column{Name: c.Name, Values: pick(c.Values, rows)})
	}
	data.provenance = r.provenance(rows)
}

func pick[T any](all []T, rows []int) []T {
	if all == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = all[row]
	}
	return picked
}
