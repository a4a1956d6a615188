package simulation

import "sort"

// Variable is one named input of a package, with a number for each of its entries at each step.
// An entry is a cell of an array, a line of a list, a reach or a well.
type Variable struct {
	// Name is that of the input guide, in lower case. Aliases are its other names there, as "bedk" is for "rhk".
	Name    string
	Aliases []string
	// Spans ascend, and the first starts at step 0. Two spans may share their slices.
	Spans []Span
	// Auxiliary says that the file's option AUXILIARY declares it.
	Auxiliary bool
	// Default, if not nil, is the variable whose values stand for the entries that are [Span.Unset].
	// An edit of that one changes these too.
	Default *Variable
}

// Span holds a variable from one step until the next span. The variables of one list have spans
// of the same steps, cells and names.
type Span struct {
	First int
	// Cells has the cell of each entry, which may be inactive, or -1 for a reach with none. It is
	// nil for an array of the grid, in which entry i is cell i.
	Cells []int32
	// Names has each entry's boundary name in lower case, or is nil.
	Names []string
	// Values has a number for each entry. There are none while a package is switched off.
	Values []float64
	// Series, if not nil, replaces some values at each step.
	Series Series
	// SeriesNames has, if there is a Series, the name of the one that gives each entry, or "".
	// An array has just one name.
	SeriesNames []string
	// Unset says, for a variable with a Default, which entries the files have not set so far.
	Unset []bool
}

// Series is a source of values that change within a span: time series, or a time-array series.
type Series interface {
	// Fill overwrites the values that it gives with those of a step.
	Fill(step int, values []float64)
}

// SpanAt returns the span that holds a step.
func (v *Variable) SpanAt(step int) *Span {
	return &v.Spans[sort.Search(len(v.Spans), func(i int) bool { return v.Spans[i].First > step })-1]
}

// At appends the values at a step to dst.
func (s *Span) At(step int, dst []float64) []float64 {
	dst = append(dst, s.Values...)
	if s.Series != nil {
		s.Series.Fill(step, dst[len(dst)-len(s.Values):])
	}
	return dst
}

// Cell returns the cell of an entry.
func (s *Span) Cell(entry int) int {
	if s.Cells == nil {
		return entry
	}
	return int(s.Cells[entry])
}

// Setting is an input that is no number, and that changes only between stress periods.
type Setting[T any] []Change[T]

// Change is the value of a [Setting] from a step on. The first starts at step 0.
type Change[T any] struct {
	First int
	Value T
}

// At returns the value at a step.
func (s Setting[T]) At(step int) T {
	return s[sort.Search(len(s), func(i int) bool { return s[i].First > step })-1].Value
}
