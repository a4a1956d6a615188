package starter

import (
	"math"
	"slices"
	"strconv"

	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
)

// takePlace returns the columns of a distance, of x, or of x and y. There are none if the file has no positions.
func (r *readings) takePlace() []int {
	distance, east, north := r.take("r distance dist radius"), r.take("x easting"), r.take("y northing")
	switch {
	case distance >= 0:
		return []int{distance}
	case east >= 0 && north >= 0:
		return []int{east, north}
	case east >= 0:
		return []int{east}
	}
	return nil
}

// inMetres returns the formula of a column of lengths.
func (r *readings) inMetres(col int) string {
	conversion, _ := r.conversion(col, levelUnits)
	return r.reference(col) + conversion
}

// group is the rows of one well.
type group struct {
	name, where string
	rows        []int
}

// takeWells divides the rows among the wells: by a column that is headed as their names, else by
// their places, and else, if the times start afresh, by any column of texts.
func (r *readings) takeWells(place []int) []group {
	for col := range r.Width() {
		if !r.namesWells(col) {
			continue
		}
		if groups := r.byName(col); r.repeat(groups) {
			r.taken[col] = true
			return groups
		}
	}
	if groups := r.byPlace(place); len(groups) > 1 && len(groups) <= maxSeries && r.repeat(groups) {
		return groups
	}
	if r.clocks[0].restarts() {
		for col := range r.Width() {
			if r.taken[col] || r.IsDates(col) || r.numbers(col) != nil || slices.Contains(r.Text(col), "") {
				continue
			}
			if groups := r.byName(col); len(groups) > 1 && r.repeat(groups) {
				return groups
			}
		}
	}
	return r.divide(func(int) (name, where string) { return "", "" })
}

// repeat reports whether groups are large enough to be wells, unlike those of a column that numbers the rows.
func (r *readings) repeat(groups []group) bool { return 2*len(groups) <= r.Len() }

// namesWells reports whether a column's heading and cells are those of names. A column of levels may be called "well A".
func (r *readings) namesWells(col int) bool {
	if r.taken[col] || r.IsDates(col) || r.says(col, "note notes remark remarks comment comments") || !r.says(col, "well name piezometer borehole bore site location station id") {
		return false
	}
	values := r.numbers(col)
	_, isLength := r.conversion(col, levelUnits)
	return values == nil || !isLength && !r.says(col, levelWords) && !slices.ContainsFunc(values, func(v float64) bool { return v > math.Floor(v) })
}

// byName divides the rows by their text in a column.
func (r *readings) byName(col int) []group {
	names, reference := r.Text(col), r.reference(col)
	return r.divide(func(row int) (name, where string) {
		return names[row], " && " + reference + " == " + drafting.Quote(names[row])
	})
}

// byPlace divides the rows by their numbers in some columns. It returns nil if a row lacks one.
func (r *readings) byPlace(columns []int) []group {
	var values [][]float64
	var references []string
	for _, col := range columns {
		numbers := r.numbers(col)
		if numbers == nil || slices.ContainsFunc(numbers, math.IsNaN) {
			return nil
		}
		values = append(values, numbers)
		references = append(references, r.reference(col))
	}
	return r.divide(func(row int) (name, where string) {
		for i, reference := range references {
			value := strconv.FormatFloat(values[i][row], 'f', -1, 64)
			name += " " + value
			where += " && " + reference + " == " + value
		}
		return name, where
	})
}

// divide groups the rows that have the same name, in the order of the file.
func (r *readings) divide(label func(row int) (name, where string)) []group {
	var groups []group
	indices := map[string]int{}
	for row := range r.Len() {
		name, where := label(row)
		if _, seen := indices[name]; !seen {
			indices[name] = len(groups)
			groups = append(groups, group{name: name, where: where})
		}
		groups[indices[name]].rows = append(groups[indices[name]].rows, row)
	}
	return groups
}
