package report

import (
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// Blocks whose noise differs by unlikeNoise times measure different things, as heads and flows do.
	unlikeNoise = 10
	// maxKinds is the most that get a chart each.
	maxKinds = 6
)

// kind is readings whose values can share an axis.
type kind struct {
	// name is empty if there is no other kind.
	name string
	rows []int
}

// title adds the kind's name to that of a chart.
func (k kind) title(chart string) string {
	if k.name == "" {
		return chart
	}
	return strings.TrimPrefix(chart+": "+k.name, ": ")
}

// kinds splits ascending rows by their blocks. It joins the blocks that agree in unit, in being flows and roughly in noise.
func (r *readings) kinds(rows []int) []kind {
	var flows []string
	for _, c := range r.Further {
		if c.Name == sdk.CoordinateFlow {
			flows = c.Texts
		}
	}
	alike := func(i, j int) bool {
		return r.Labels[r.Block[i]].Unit == r.Labels[r.Block[j]].Unit && (flows == nil || (flows[i] == "") == (flows[j] == "")) &&
			!(math.Abs(math.Log(r.Noise[i]/r.Noise[j])) > math.Log(unlikeNoise))
	}
	var all []kind
	k := 0
	for n, row := range rows {
		if block := r.Block[row]; n == 0 || block != r.Block[rows[n-1]] {
			if k = slices.IndexFunc(all, func(other kind) bool { return alike(other.rows[0], row) }); k >= 0 {
				all[k].name += ", " + block
			} else {
				k, all = len(all), append(all, kind{name: block})
			}
		}
		all[k].rows = append(all[k].rows, row)
	}
	if len(all) == 1 || len(all) > maxKinds {
		return []kind{{rows: rows}}
	}
	return all
}
