package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// maxListed is the most values of one unknown that get a row each.
const maxListed = 12

// unknown is a named entry of a summary, with at least one value.
type unknown struct {
	*result.Unknown
	name string
	view result.FieldView
}

func (s posterior) unknowns() []unknown {
	var list []unknown
	for _, name := range s.SamplerView.Unknowns {
		if u := s.Sampler.Unknowns[name]; u != nil && len(u.Mean) > 0 {
			list = append(list, unknown{u, name, s.Fields[name]})
		}
	}
	return list
}

// long reports whether the unknown is a field or a list that is too long to have a row for each value.
func (u unknown) long() bool { return len(u.Mean) > maxListed }

// estimates lists the values of scalars and short lists.
func (s posterior) estimates() table {
	t := table{Title: "Estimates", Header: []string{"unknown", "mean", "90% interval", "unit", "truth", "sd", "median", "MAP", "description"}}
	for _, u := range slices.DeleteFunc(s.unknowns(), unknown.long) {
		for i, sd := range u.SD {
			name, truth, description := result.EntryName(u.name, i, len(u.Mean)), "", cell{Tone: prose}
			if u.Output {
				name += " (output)"
			}
			if u.Truth != nil {
				truth = result.Rounded(u.Truth[i], sd)
			}
			if i == 0 {
				description.Text = u.Description
			}
			row := cells(name, result.Rounded(u.Mean[i], sd), interval(u.Q05[i], u.Q95[i], sd), u.Unit, truth, result.Significant(sd, 3),
				result.Rounded(u.Q50[i], sd), result.Rounded(u.MAP[i], sd))
			t.Rows = append(t.Rows, append(row, description))
		}
	}
	return t.withoutEmptyColumns()
}

// wholes has a row for each field or long list, and each shorter list whose truth is known.
func (s posterior) wholes() table {
	t := table{Title: "Fields and lists", Header: []string{"field or list", "values", "relative L2 error", "truths in 90% interval", "means", "sds", "unit", "description"}}
	span := func(values []result.Number) string {
		return result.Significant(slices.Min(values), 3) + " to " + result.Significant(slices.Max(values), 3)
	}
	for _, u := range s.unknowns() {
		description := cell{Tone: prose}
		if u.long() {
			description.Text = u.Description
		} else if len(u.Mean) == 1 || u.RelativeError == nil {
			continue
		}
		t.Rows = append(t.Rows, append(cells(u.name, strconv.Itoa(len(u.Mean)), percent(u.RelativeError), percent(u.Coverage), span(u.Mean), span(u.SD), u.Unit), description))
	}
	return t.withoutEmptyColumns()
}

// mixing lists the diagnostics of each value, and the worst of each field or long list.
func (s posterior) mixing() table {
	t := table{Title: "Diagnostics", Header: []string{"unknown", "R-hat", "ESS bulk", "ESS tail", "MCSE"}}
	add := func(name string, rHat, bulk, tail, mcse result.Number) {
		t.Rows = append(t.Rows, append([]cell{{Text: name}, rHatCell(rHat)}, cells(result.Whole(bulk), result.Whole(tail), result.Significant(mcse, 2))...))
	}
	for _, u := range s.unknowns() {
		if u.long() {
			add(fmt.Sprintf("%s (worst of %d)", u.name, len(u.RHat)), slices.Max(u.RHat), slices.Min(u.ESSBulk), slices.Min(u.ESSTail), slices.Max(u.MCSE))
			continue
		}
		for i := range u.Mean {
			add(result.EntryName(u.name, i, len(u.Mean)), u.RHat[i], u.ESSBulk[i], u.ESSTail[i], u.MCSE[i])
		}
	}
	return t
}

func rHatCell(rHat result.Number) cell {
	c := cell{Text: result.RHat(rHat)}
	if rHat > 1.01 {
		c.Tone = bad
	}
	return c
}

func interval(low, high, sd result.Number) string {
	return result.Rounded(low, sd) + " to " + result.Rounded(high, sd)
}

func percent(share *result.Number) string {
	if share == nil {
		return ""
	}
	return result.Significant(100**share, 3) + "%"
}
