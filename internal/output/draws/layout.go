package draws

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// MaxWhole is the most values of a matern or mrf field whose draws are all stored.
	MaxWhole = 4096
	// watchedValues is about how many values of a larger one are stored at every draw.
	watchedValues = 256
)

// Summarised reports whether an unknown is too large to store all its draws. No prior of an earlier release is.
func Summarised(u *sdk.Unknown) bool { return u.Prior.Size > MaxWhole && u.Prior.Large() }

// Layout says what is kept of each draw of unknowns of which some are [Summarised]. It is a store.Condenser.
type Layout struct {
	whole sdk.Unknowns
	// brief has the same names, with values in place of a matern field's coefficients, and only the watched ones of a summarised field.
	brief sdk.Unknowns
	// fields has an entry for each unknown.
	fields []summarisedField
	values int
}

// summarisedField is zero for any other unknown.
type summarisedField struct {
	// watched holds ascending indices, and first is the field's place among the summarised values.
	watched []int
	first   int
}

// NewLayout returns nil if all draws can be stored whole.
func NewLayout(unknowns sdk.Unknowns) *Layout {
	l := &Layout{whole: unknowns, fields: make([]summarisedField, len(unknowns))}
	for k, u := range unknowns {
		prior := u.Prior
		if Summarised(&u) {
			l.fields[k], l.values = summarisedField{watch(&prior), l.values}, l.values+prior.Size
			prior = sdk.Prior{Size: len(l.fields[k].watched)}
		} else if prior.Matern != nil {
			prior = sdk.Prior{Size: prior.Size, Axes: prior.Axes}
		}
		l.brief = l.brief.Add(u.Name, prior)
	}
	if l.values == 0 {
		return nil
	}
	return l
}

// Landmarks returns the values of a field or a long list that plots show: the centre and the corners.
func Landmarks(p *sdk.Prior) []int {
	n := p.Len()
	if len(p.Axes) < 2 {
		return []int{0, n / 3, 2 * n / 3, n - 1}
	}
	row := p.Axes[0].Len()
	return []int{n/row/2*row + row/2, 0, row - 1, n - 1, n - row}
}

// watch returns the landmarks, and values that fill the field evenly, by the additive sequence of the generalised golden ratio.
func watch(p *sdk.Prior) []int {
	lengths := []int{p.Size}
	if len(p.Axes) > 0 {
		lengths = nil
		for _, axis := range p.Axes {
			lengths = append(lengths, axis.Len())
		}
	}
	// Fixed figures, since the watched values are part of a checkpoint's format.
	steps := [][]float64{{0.61803399}, {0.75487767, 0.56984029}, {0.81917251, 0.67104361, 0.54970048}, {0.85667488, 0.73389186, 0.62870672, 0.53859726}}[len(lengths)-1]
	indices := Landmarks(p)
	for k := range watchedValues {
		index := 0
		for a, n := range slices.Backward(lengths) {
			_, share := math.Modf(float64(k+1) * steps[a])
			index = index*n + int(share*float64(n))
		}
		indices = append(indices, index)
	}
	slices.Sort(indices)
	return slices.Compact(indices)
}

// Sizes returns the lengths of what [Layout.Condense] writes, for a row of some length.
func (l *Layout) Sizes(columns int) (brief, values int) {
	return l.brief.Dim() + columns - l.whole.Dim(), l.values
}

// Condense writes what is kept of every row to brief, and the summarised fields' values to values.
func (l *Layout) Condense(row, brief, values []float64) {
	for k, field := range l.fields {
		switch u, dst := &l.whole[k], l.brief[k].Coefficients(brief); {
		case field.watched != nil:
			u.Values(row, values[field.first:][:u.Prior.Size])
			for j, i := range field.watched {
				dst[j] = values[field.first+i]
			}
		case u.Prior.Matern != nil:
			u.Values(row, dst)
		default:
			copy(dst, u.Coefficients(row))
		}
	}
	copy(brief[l.brief.Dim():], row[l.whole.Dim():])
}

// field returns the part of the named unknown, which is zero unless that is summarised.
func (l *Layout) field(name string) summarisedField {
	if k := slices.IndexFunc(l.whole, func(u sdk.Unknown) bool { return u.Name == name }); k >= 0 {
		return l.fields[k]
	}
	return summarisedField{}
}
