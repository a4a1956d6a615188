package view

import (
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// fieldDraws is the number of draws that are mapped of a field.
const fieldDraws = 3

// Fields returns a few draws of each matern or summarised field, and its prior sd. The mean is that of the points.
func Fields(set draws.Set, mean []float64) (map[string]result.FieldView, error) {
	fields := map[string]result.FieldView{}
	for _, u := range set.Unknowns {
		if u.Prior.Matern == nil && !draws.Summarised(&u) {
			continue
		}
		var field result.FieldView
		if u.Prior.Matern != nil {
			_, field.PriorSD = u.Moments(mean)
		}
		for k := range min(fieldDraws, set.Rows*len(set.Chains)) {
			// The last draws of different chains are the least alike.
			point, err := set.Point(k%len(set.Chains), (set.Rows-1)/(1+k/len(set.Chains)))
			if err != nil {
				return nil, err
			}
			field.Draws = append(field.Draws, make([]float64, u.Prior.Len()))
			u.Values(point, field.Draws[k])
		}
		fields[u.Name] = field
	}
	return fields, nil
}
