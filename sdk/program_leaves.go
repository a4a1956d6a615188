package sdk

import (
	"fmt"
	"math"
	"slices"
	"sort"
)

// edgeSlack is the share of a span by which a place may miss an edge through rounding.
const edgeSlack = 1e-9

// leafValues returns the values of a leaf that is the same at all points and times.
func leafValues(f Formula, at Places) ([]float64, error) {
	switch f.Op {
	case OpNumber:
		return []float64{f.Value}, nil
	case OpX, OpY, OpZ, OpLayer, OpT:
		return at.coordinate(f.Op)
	case OpRaster:
		return f.Raster.sample(at)
	case OpRow:
		for _, column := range at.Columns {
			if column.Name == f.Name {
				return column.Values, nil
			}
		}
		return nil, &Error{Problem: fmt.Sprintf("the observations have no column %q", f.Name), Remedy: "Add it to their file."}
	}
	return nil, unknownOperation(f)
}

func (at Places) coordinate(name string) ([]float64, error) {
	values := map[string][]float64{OpX: at.X, OpY: at.Y, OpZ: at.Z, OpLayer: at.Layer, OpT: at.T}[name]
	if len(values) != at.Count && (name == OpZ || name == OpLayer) {
		return nil, &Error{
			Problem: fmt.Sprintf("the formula varies with %s, which has no value here", name),
			Remedy:  fmt.Sprintf("Give all the observations an argument such as %s = row.%[1]s, or take it out of the formula.", name),
		}
	}
	if len(values) != at.Count {
		return nil, &Error{
			Problem: fmt.Sprintf("the formula varies with %s, which has no value here", name),
			Remedy:  fmt.Sprintf("Give the observations a column or argument %s, or take it out of the formula.", name),
		}
	}
	return values, nil
}

func (r *Raster) sample(at Places) ([]float64, error) {
	extent := r.Extent
	if extent == nil {
		extent = at.Extent
	}
	if extent == nil {
		return nil, &Error{
			Problem: fmt.Sprintf("the raster %q has no coordinates, and there is no grid for it to span", r.Name),
			Remedy:  "Give it extent = [xmin, xmax, ymin, ymax].",
		}
	}
	for _, name := range []string{OpX, OpY} {
		if _, err := at.coordinate(name); err != nil {
			return nil, err
		}
	}
	cell := func(v, low, high float64, n int) (int, bool) {
		share := (v - low) / (high - low)
		return min(max(int((share+edgeSlack)*float64(n)), 0), n-1), share >= -edgeSlack && share <= 1+edgeSlack
	}
	values := make([]float64, at.Count)
	for k := range values {
		i, insideX := cell(at.X[k], extent[0], extent[1], r.Values.Cols)
		j, insideY := cell(at.Y[k], extent[2], extent[3], r.Values.Rows)
		values[k] = math.NaN()
		if insideX && insideY {
			values[k] = r.Values.Row(j)[i]
		}
	}
	return values, nil
}

// bracket places v on the axis: the value there is (1−share)·f[index] + share·f[index+1].
// Beyond the ends it gives the nearest value, and says so.
func (a Axis) bracket(v float64) (index int, share float64, inside bool) {
	last := len(a.Points) - 1
	slack := edgeSlack * (a.Points[last] - a.Points[0])
	inside = last == 0 || v >= a.Points[0]-slack && v <= a.Points[last]+slack
	if a.Cells && a.Name == OpT {
		// A time step ends at t, so an edge belongs to the cell before it.
		slack = -slack
	}
	index = max(min(sort.SearchFloat64s(a.Points, v+slack)-1, last-1), 0)
	if !a.Cells && last > 0 {
		share = min(max((v-a.Points[index])/(a.Points[index+1]-a.Points[index]), 0), 1)
	}
	return index, share, inside
}

// unknownReader reads an unknown's values at the places of a program, and
// carries derivatives back to its coefficients.
type unknownReader struct {
	unknown Unknown
	// The value at place i is Σ weight[k]·values[index[k]] over k in
	// [i·corners, (i+1)·corners). A weight of NaN marks a place outside the field.
	corners int
	index   []int32
	weight  []float64
	// time is the field's t axis where Eval gives the time, and stride its stride.
	time   *Axis
	stride int

	// values and their adjoints are used under an expansion; expanded holds the coefficients
	// of values, and then those of the parents that move them.
	values, adjoint, expanded []float64
}

func newUnknownReader(f Formula, unknowns Unknowns, at Places) (*unknownReader, error) {
	u := unknowns.Find(f.Name)
	if u == nil {
		return nil, &Error{Problem: fmt.Sprintf("the unknown %q cannot be used here", f.Name), Remedy: "Use a constant."}
	}
	r := &unknownReader{unknown: *u, corners: 1, index: []int32{0}, weight: []float64{1}}
	if u.Prior.Matern != nil {
		if u.field == nil {
			r.unknown.link(unknowns)
		}
		if _, err := r.unknown.field.bound(); err != nil {
			return nil, err
		}
	}
	if f.Op == OpEntry {
		return r, nil
	}
	stride := 1
	for _, axis := range u.Prior.Axes {
		if axis.Name == OpT && at.T == nil {
			r.time, r.stride = &axis, stride
			break
		}
		coordinates, err := at.coordinate(axis.Name)
		if err != nil {
			return nil, err
		}
		r.extend(axis, coordinates, stride)
		stride *= axis.Len()
	}
	return r, nil
}

// extend multiplies the stencil of each place by the one along another axis.
func (r *unknownReader) extend(axis Axis, coordinates []float64, stride int) {
	ends := 2
	if axis.Cells || axis.Len() == 1 {
		ends = 1
	}
	index, weight := make([]int32, 0, ends*r.corners*len(coordinates)), make([]float64, 0, ends*r.corners*len(coordinates))
	for place, v := range coordinates {
		lower, share, inside := axis.bracket(v)
		if !inside && axis.Name != OpT {
			share = math.NaN()
		}
		first := min(place*r.corners, len(r.index)-r.corners)
		for end, factor := range []float64{1 - share, share}[:ends] {
			for k := first; k < first+r.corners; k++ {
				index, weight = append(index, r.index[k]+int32((lower+end)*stride)), append(weight, r.weight[k]*factor)
			}
		}
	}
	r.index, r.weight, r.corners = index, weight, ends*r.corners
}

func (r *unknownReader) perPlace() bool { return len(r.index) != r.corners }

func (r *unknownReader) clone() *unknownReader {
	if r == nil {
		return nil
	}
	clone := *r
	clone.values, clone.adjoint, clone.expanded = nil, nil, nil
	return &clone
}

// current returns the unknown's values at a point. A time loop expands them only once.
func (r *unknownReader) current(point []float64) []float64 {
	coefficients := r.unknown.Coefficients(point)
	if !r.unknown.Prior.Expanded() {
		return coefficients
	}
	var parents []int
	if r.unknown.field != nil {
		parents = r.unknown.field.parents
	}
	same := r.expanded != nil && slices.Equal(coefficients, r.expanded[:len(coefficients)]) &&
		slices.EqualFunc(parents, r.expanded[len(coefficients):], func(i int, v float64) bool { return point[i] == v })
	if !same {
		r.expanded = append(r.expanded[:0], coefficients...)
		for _, i := range parents {
			r.expanded = append(r.expanded, point[i])
		}
		r.values = slices.Grow(r.values[:0], r.unknown.Prior.Len())[:r.unknown.Prior.Len()]
		r.unknown.Values(point, r.values)
	}
	return r.values
}

// levels returns the offsets and weights of the two time levels around t.
func (r *unknownReader) levels(t float64) (offsets [2]int, weights [2]float64) {
	if r.time == nil {
		return offsets, [2]float64{1, 0}
	}
	lower, share, _ := r.time.bracket(t)
	return [2]int{lower * r.stride, (lower + 1) * r.stride}, [2]float64{1 - share, share}
}

func (r *unknownReader) read(point []float64, t float64, dst []float64) {
	values := r.current(point)
	offsets, weights := r.levels(t)
	clear(dst)
	for level, factor := range weights {
		if factor == 0 {
			continue
		}
		slab, k := values[offsets[level]:], 0
		for i := range dst {
			sum := 0.0
			for end := k + r.corners; k < end; k++ {
				sum += r.weight[k] * slab[r.index[k]]
			}
			dst[i] += factor * sum
		}
	}
}

func (r *unknownReader) readEntries(point, indices, dst []float64) {
	values := r.current(point)
	for i, v := range indices {
		dst[i] = math.NaN()
		if k, ok := wholeIndex(v, len(values)); ok {
			dst[i] = values[k]
		}
	}
}

func (r *unknownReader) pull(point []float64, t float64, adjoint, gradient []float64) {
	sums := r.beginPull(gradient)
	offsets, weights := r.levels(t)
	for level, factor := range weights {
		for i, w := range adjoint {
			if w *= factor; w != 0 {
				for k := i * r.corners; k < (i+1)*r.corners; k++ {
					sums[offsets[level]+int(r.index[k])] += w * r.weight[k]
				}
			}
		}
	}
	r.endPull(point, gradient)
}

func (r *unknownReader) pullEntries(point, indices, adjoint, gradient []float64) {
	sums := r.beginPull(gradient)
	for i, v := range indices {
		if k, ok := wholeIndex(v, len(sums)); ok {
			sums[k] += adjoint[i]
		}
	}
	r.endPull(point, gradient)
}

// beginPull returns the vector in which derivatives by the values are summed.
func (r *unknownReader) beginPull(gradient []float64) []float64 {
	if !r.unknown.Prior.Expanded() {
		return r.unknown.Coefficients(gradient)
	}
	r.adjoint = slices.Grow(r.adjoint[:0], r.unknown.Prior.Len())[:r.unknown.Prior.Len()]
	clear(r.adjoint)
	return r.adjoint
}

func (r *unknownReader) endPull(point, gradient []float64) {
	if r.unknown.Prior.Expanded() {
		r.unknown.AddGradient(point, r.adjoint, gradient)
	}
}
