package matern

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// rung is a subset of the points along one axis.
type rung struct {
	// kept holds the indices of points that are about spacing apart, or farther.
	kept    []int
	spacing float64
}

// ladder returns nested subsets of ascending coordinates, from the first point alone to all of them.
func ladder(coordinates []float64) []rung {
	// A gap that is this share of a rung's spacing counts as a whole one, so slightly uneven points are halved too.
	const nearly = 0.75
	finest := rung{linalg.Indices(len(coordinates)), math.Inf(1)}
	for i := range coordinates[1:] {
		finest.spacing = min(finest.spacing, coordinates[i+1]-coordinates[i])
	}
	finest.spacing = max(rounded(finest.spacing), math.SmallestNonzeroFloat64)
	rungs := []rung{finest}
	for last := finest; len(last.kept) > 1; {
		next := rung{[]int{0}, 2 * last.spacing}
		for _, i := range last.kept[1:] {
			// The last point stays, so that finer ones lie between coarser ones. Extrapolation would amplify their errors.
			if gap := coordinates[i] - coordinates[next.kept[len(next.kept)-1]]; gap >= nearly*next.spacing || i == len(coordinates)-1 && len(last.kept) > 2 {
				next.kept = append(next.kept, i)
			}
		}
		rungs, last = append(rungs, next), next
	}
	slices.Reverse(rungs)
	return rungs
}

// rounded keeps six digits, so that the gaps of evenly spaced points are equal.
func rounded(v float64) float64 {
	const dropped = 1 << 32
	return math.Float64frombits((math.Float64bits(v) + dropped/2) &^ (dropped - 1))
}

// refinement adds points along one axis, at all the points so far of the others.
type refinement struct {
	axis int
	// kept holds the indices along each axis once it is done, and added marks the new ones of its own axis.
	kept  [MaxAxes][]int
	added []bool
	// spacings are those of the rungs that it ends on.
	spacings [MaxAxes]float64
}

// reach returns how many positions away along each axis the nearest earlier points lie, if there are so many.
func (r *refinement) reach(neighbours int) (reach [MaxAxes]int) {
	// Three in four points around a new one are earlier.
	const earlier, growth, farthest = 0.75, 1.05, 16
	for radius := slices.Min(r.spacings[:]); ; radius *= growth {
		full := true
		for a, spacing := range r.spacings {
			most := min(len(r.kept[a])-1, farthest)
			reach[a] = int(min(radius/spacing, float64(most)))
			full = full && reach[a] == most
		}
		if full || earlier*float64(r.within(radius, reach)) >= float64(neighbours) {
			return reach
		}
	}
}

// within counts the points in reach of one that lie inside a radius.
func (r *refinement) within(radius float64, reach [MaxAxes]int) (count int) {
	for k := -reach[2]; k <= reach[2]; k++ {
		for j := -reach[1]; j <= reach[1]; j++ {
			y, z := float64(j)*min(r.spacings[1]/radius, 1), float64(k)*min(r.spacings[2]/radius, 1)
			if rest := 1 - float64(y*y) - float64(z*z); rest >= 0 {
				count += 1 + 2*int(min(math.Sqrt(rest)*radius/r.spacings[0], float64(reach[0])))
			}
		}
	}
	return count
}

// points counts those of the lattice once the refinement is done.
func (r *refinement) points() int { return len(r.kept[0]) * len(r.kept[1]) * len(r.kept[2]) }

// isNew reports whether it adds the point at some positions in kept.
func (r *refinement) isNew(at [MaxAxes]int) bool { return r.added[at[r.axis]] }

// refinements lead from the first point to the whole lattice, always along the axis that is coarsest.
func refinements(scaled [MaxAxes][]float64) []refinement {
	var ladders [MaxAxes][]rung
	for a := range ladders {
		ladders[a] = ladder(scaled[a])
	}
	var all []refinement
	for {
		r := refinement{axis: -1}
		for a, rungs := range ladders {
			if len(rungs) > 1 && (r.axis < 0 || rungs[0].spacing > ladders[r.axis][0].spacing) {
				r.axis = a
			}
		}
		if r.axis < 0 {
			return all
		}
		before := ladders[r.axis][0].kept
		ladders[r.axis] = ladders[r.axis][1:]
		for a, rungs := range ladders {
			r.kept[a], r.spacings[a] = rungs[0].kept, rungs[0].spacing
		}
		for _, i := range r.kept[r.axis] {
			_, old := slices.BinarySearch(before, i)
			r.added = append(r.added, !old)
		}
		if len(r.added) > len(before) {
			all = append(all, r)
		}
	}
}

// each visits the positions in kept of the new points, x fastest.
func (r *refinement) each(visit func(at [MaxAxes]int)) {
	for k := range r.kept[2] {
		for j := range r.kept[1] {
			for i := range r.kept[0] {
				if at := [MaxAxes]int{i, j, k}; r.isNew(at) {
					visit(at)
				}
			}
		}
	}
}
