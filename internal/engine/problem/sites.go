package problem

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/language/coordinate"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// joinSites keeps x, y, t and the columns if all the blocks have them, and the further coordinates
// that any has. With gaps it keeps x, y and t if any has them.
func joinSites(observations []*language.Block, gaps bool) sdk.Sites {
	var all sdk.Sites
	var parts []sdk.Sites
	columns := map[string][]float64{}
	for _, b := range observations {
		part := b.Data.Sites
		all.X, all.Y, all.T = appendNumbers(all.X, part.X, part.Count), appendNumbers(all.Y, part.Y, part.Count), appendNumbers(all.T, part.T, part.Count)
		all.Test, all.Name = appendText(all.Test, all.Count, part.Test), appendText(all.Name, all.Count, part.Name)
		for _, column := range part.Columns {
			columns[column.Name] = append(columns[column.Name], column.Values...)
		}
		all.Count += part.Count
		parts = append(parts, part)
	}
	all.Coordinates = coordinate.Join(parts)
	for _, values := range []*[]float64{&all.X, &all.Y, &all.T} {
		if !slices.ContainsFunc(*values, linalg.Finite) || !gaps && slices.ContainsFunc(*values, math.IsNaN) {
			*values = nil
		}
	}
	for _, text := range []*[]string{&all.Test, &all.Name} {
		if *text != nil {
			*text = append(*text, make([]string, all.Count-len(*text))...)
		}
	}
	for _, column := range observations[0].Data.Sites.Columns {
		if values := columns[column.Name]; len(values) == all.Count {
			all.Columns = append(all.Columns, sdk.Column{Name: column.Name, Values: values})
		}
	}
	return all
}

// appendNumbers appends part, or count times NaN for a block that has none.
func appendNumbers(all, part []float64, count int) []float64 {
	if part == nil {
		part = slices.Repeat([]float64{math.NaN()}, count)
	}
	return append(all, part...)
}

// appendText puts part at index first, with empty strings for the blocks that had none.
func appendText(all []string, first int, part []string) []string {
	if part == nil {
		return all
	}
	return append(append(all, make([]string, first-len(all))...), part...)
}
