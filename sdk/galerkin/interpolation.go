package galerkin

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The classes of coefficients that are too many to have a term each are interpolated from a few
// of them, their anchors. This is the empirical interpolation of Barrault, Maday, Nguyen and Patera
// (2004), made local: it is tried on the classes that depend on the same unknowns, such as the harmonic
// means between two zones, then on their part in each tile, and then on ever smaller regions.

const (
	// A class with ownTermSize links or inflows has a term of its own, and so has each of up to fewClasses of one family.
	ownTermSize, fewClasses = 256, 8
	// A region is not halved below leastRegion classes, where projecting it at each evaluation costs about as much as its terms.
	leastRegion = 256
	// A region has at most one anchor for every samplesPerAnchor points, or it would not hold at others.
	samplesPerAnchor = 3
	// The points of a request that are used are as many as fit in sampleValues, from fewestSamples to
	// mostSamples. With more than maxSampleValues at all of them, nothing is interpolated.
	fewestSamples, mostSamples, sampleValues, maxSampleValues = 72, 216, 1 << 26, 1 << 27
	// A region of over twice trialClasses is first tried on about that many, which shows most failures.
	trialClasses = 4096
	// With a request's points go guardSamples from the prior, at which the error may be guardTolerance.
	// That keeps conductances positive, and a search from the prior on its way.
	guardSamples, guardTolerance = 24, 0.1
	// leastTolerance is what [linalg.Skeleton] resolves.
	leastTolerance = 1e-7
)

// group is classes that follow from some anchors.
type group struct {
	// anchors are classes at first, and then their places among all that are evaluated.
	anchors []int
	// weights has a row for each member. It is empty if the members are the anchors.
	weights sdk.Matrix
	// direct says that they are too many to have terms.
	direct bool
}

// interpolation gives every coefficient as a combination of the anchors of one group.
type interpolation struct {
	*classes
	// groups begins with that of [Known].
	groups []group
	// Class c is row member[c] of group groupOf[c].
	groupOf, member []int32
	// evaluated lists the anchors' coefficients, ascending.
	evaluated []int
}

// locate returns the group of a coefficient, its row there, and its scale.
func (in *interpolation) locate(coefficient int) (g, row int, scale float64) {
	class, scale := in.resolve(coefficient)
	if class == Known {
		return 0, 0, scale
	}
	return int(in.groupOf[class]), int(in.member[class]), scale
}

// expand visits the anchors of a coefficient, with their weights.
func (in *interpolation) expand(coefficient int, visit func(anchor int, weight float64)) {
	k, row, scale := in.locate(coefficient)
	g := &in.groups[k]
	if g.weights.Empty() {
		visit(g.anchors[row], scale)
		return
	}
	for j, w := range g.weights.Row(row) {
		visit(g.anchors[j], scale*w)
	}
}

// shares returns those whose sum is a coefficient times a weight.
func (in *interpolation) shares(coefficient int, weight float64) (terms []share) {
	in.expand(coefficient, func(anchor int, own float64) { terms = append(terms, share{anchor, own * weight}) })
	return terms
}

func (in *interpolation) add(members []int, g group) {
	for row, class := range members {
		in.groupOf[class], in.member[class] = int32(len(in.groups)), int32(row)
	}
	in.groups = append(in.groups, g)
}

// home is where a class is first used.
type home struct{ role, node, tile int }

// interpolator finds the groups.
type interpolator struct {
	*network
	*interpolation
	homes     []home
	tolerance float64
	// samples has a row for each small class, at rowOf. importance weighs its columns.
	samples    sdk.Matrix
	rowOf      []int
	importance []float64
}

// interpolate takes the tile of each link.
func (n *network) interpolate(ctx context.Context, request sdk.ProjectRequest, tileOf []int32) (*interpolation, error) {
	c, err := n.classesFor(ctx, request.Points)
	if err != nil {
		return nil, err
	}
	count := len(c.leader)
	in := &interpolator{
		network: n, tolerance: max(request.Tolerance, leastTolerance), rowOf: make([]int, count),
		interpolation: &interpolation{classes: c, groups: []group{{anchors: []int{Known}}}, groupOf: make([]int32, count), member: make([]int32, count)},
	}
	in.findHomes(tileOf)
	var small []int
	for class, size := range c.size {
		if size >= ownTermSize {
			in.add([]int{class}, group{anchors: []int{class}})
		} else {
			in.rowOf[class], small = len(small), append(small, class)
		}
	}
	if request.Tolerance > 0 && c.sampled && len(small) > fewClasses {
		in.sample(ctx, small, request.Points)
	}
	for _, family := range splitBy(small, func(class int) [2]uint64 { return [2]uint64{c.inputs[class], uint64(in.homes[class].role)} }) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		in.cover(family)
	}
	in.numberAnchors()
	return in.interpolation, nil
}

func (in *interpolator) findHomes(tileOf []int32) {
	in.homes = slices.Repeat([]home{{role: loadRole, node: -1, tile: -1}}, len(in.leader))
	in.eachUse(func(coefficient, role, node, link int) {
		if class := in.classOf(coefficient); class != Known && in.homes[class].node < 0 {
			if in.homes[class] = (home{role, node, -1}); link >= 0 {
				in.homes[class].tile = int(tileOf[link])
			}
		}
	})
}

// splitBy returns the members of each key, in the order of their first members.
func splitBy[K comparable](members []int, key func(int) K) [][]int {
	parts := map[K][]int{}
	for _, member := range members {
		k := key(member)
		parts[k] = append(parts[k], member)
	}
	return slices.SortedFunc(maps.Values(parts), func(a, b []int) int { return cmp.Compare(a[0], b[0]) })
}

// samplesFor returns at how many points some classes are sampled. Those of a field take more anchors than those of a few multipliers.
func (n *network) samplesFor(classes int) int {
	return min(max(min(sampleValues/classes, samplesPerAnchor*n.unknowns.Dim()), fewestSamples), mostSamples)
}

// sample evaluates some classes at the points where they are to be interpolated.
func (in *interpolator) sample(ctx context.Context, small []int, wanted [][]float64) {
	count := in.samplesFor(len(small))
	points := in.prior[:min(count, len(in.prior))]
	weights := slices.Repeat([]float64{1}, len(points))
	if len(wanted) > 0 {
		count = min(len(wanted), count)
		points, weights = slices.Clone(in.prior[:guardSamples]), slices.Repeat([]float64{min(in.tolerance/guardTolerance, 1)}, guardSamples)
		for k := range count {
			points, weights = append(points, wanted[k*len(wanted)/count]), append(weights, 1)
		}
	}
	if len(points)*len(small) > maxSampleValues {
		return
	}
	leaders := make([]int, len(small))
	for row, class := range small {
		leaders[row] = in.leader[class]
	}
	c := in.newFactors(leaders)
	in.samples = sdk.NewMatrix(len(small), len(points))
	for k := 0; k < len(points) && ctx.Err() == nil; k++ {
		if c.eval(points[k]) != "" {
			weights[k] = 0
			continue
		}
		for row, v := range c.values[1:] {
			in.samples.Data[row*len(points)+k] = v
		}
	}
	in.importance = weights
}

// cover makes groups of a family: as few as hold.
func (in *interpolator) cover(family []int) {
	if in.fit(family) {
		return
	}
	if len(family) <= fewClasses {
		in.add(family, group{anchors: slices.Clone(family)})
		return
	}
	var parts [][]int
	if !in.samples.Empty() {
		if parts = splitBy(family, func(class int) int { return in.homes[class].tile }); len(parts) == 1 && len(family) >= 2*leastRegion {
			parts = in.halve(family)
		}
	}
	if len(parts) < 2 {
		in.add(family, group{anchors: slices.Clone(family), direct: true})
		return
	}
	for _, part := range parts {
		in.cover(part)
	}
}

// fit adds a group of some classes, if a few of them give the others.
func (in *interpolator) fit(members []int) bool {
	if in.samples.Empty() || len(members) == 1 {
		return false
	}
	valid := len(in.importance) - floats.Count(func(w float64) bool { return w == 0 }, in.importance)
	most := min(valid/samplesPerAnchor, len(members)-1)
	if len(members) > 2*trialClasses && !in.mayFit(members, most) {
		return false
	}
	scaled, norms := in.scaledSamples(members)
	picked, weights, ok := linalg.Skeleton(scaled.General(), in.tolerance, most)
	if !ok || len(picked) == 0 {
		return false
	}
	g := group{weights: sdk.Matrix{Rows: weights.Rows, Cols: weights.Cols, Data: weights.Data}}
	for _, row := range picked {
		g.anchors = append(g.anchors, members[row])
	}
	for row, norm := range norms {
		for j, anchor := range picked {
			g.weights.Row(row)[j] *= norm / norms[anchor]
		}
	}
	in.add(members, g)
	return true
}

// mayFit reports whether so many anchors give an even spread of some classes.
func (in *interpolator) mayFit(members []int, most int) bool {
	some := make([]int, trialClasses)
	for k := range some {
		some[k] = members[k*len(members)/trialClasses]
	}
	scaled, _ := in.scaledSamples(some)
	_, _, ok := linalg.Skeleton(scaled.General(), in.tolerance, most)
	return ok
}

// scaledSamples returns the samples of some classes with the columns balanced and weighted, so that
// an error is relative at every point, and then the rows of unit length. It returns what divided the rows too.
func (in *interpolator) scaledSamples(members []int) (scaled sdk.Matrix, norms []float64) {
	scaled, norms = sdk.NewMatrix(len(members), in.samples.Cols), make([]float64, len(members))
	columns := make([]float64, scaled.Cols)
	for _, class := range members {
		row := in.samples.Row(in.rowOf[class])
		if squares := linalg.Dot(row, row); squares > 0 {
			for k, v := range row {
				columns[k] += v * v / squares
			}
		}
	}
	for k, squares := range columns {
		if squares > 0 {
			columns[k] = in.importance[k] / math.Sqrt(squares)
		}
	}
	for i, class := range members {
		row := floats.MulTo(scaled.Row(i), in.samples.Row(in.rowOf[class]), columns)
		if norms[i] = math.Sqrt(linalg.Dot(row, row)); norms[i] > 0 {
			floats.Scale(1/norms[i], row)
		}
	}
	return scaled, norms
}

// halve cuts some classes across the axis along which they have the most distinct places, or else by their order.
func (in *interpolator) halve(members []int) [][]int {
	sorted, most := members, 1
	for _, axis := range [][]float64{in.X, in.Y, in.Z} {
		if axis == nil {
			continue
		}
		place := func(class int) float64 { return axis[max(in.homes[class].node, 0)] }
		along := slices.Clone(members)
		slices.SortFunc(along, func(a, b int) int { return cmp.Or(cmp.Compare(place(a), place(b)), cmp.Compare(a, b)) })
		if distinct := len(slices.CompactFunc(slices.Clone(along), func(a, b int) bool { return place(a) == place(b) })); distinct > most {
			sorted, most = along, distinct
		}
	}
	return [][]int{sorted[:len(sorted)/2], sorted[len(sorted)/2:]}
}

// numberAnchors lists the coefficients to evaluate, and points the groups at them.
func (in *interpolator) numberAnchors() {
	for _, g := range in.groups[1:] {
		for _, class := range g.anchors {
			in.evaluated = append(in.evaluated, in.leader[class])
		}
	}
	slices.Sort(in.evaluated)
	for _, g := range in.groups[1:] {
		for j, class := range g.anchors {
			g.anchors[j], _ = slices.BinarySearch(in.evaluated, in.leader[class])
		}
	}
}
