package matern

import "github.com/bayesflow-go/bayesflow/internal/linalg"

// MaxAxes is the most axes of a lattice.
const MaxAxes = 3

const (
	// exactPoints is the most points at the start of the order that depend on all before them.
	exactPoints = 400
	// A refinement's points have about refinementWeights neighbours in all, but each at least
	// 1/fewestShare of the most. Coarse points matter more, and cost less.
	refinementWeights, fewestShare = 2_500_000, 4
)

// lattice is the order of the points and their neighbours, which do not depend on the kernel.
type lattice struct {
	coordinates [MaxAxes][]float64
	// runs hold every point once, in order.
	runs []run
	// The first `exact` stencils are those of the first points, and hold all before them.
	stencils []stencil
	exact    int
	// entries counts the neighbours of all stencils.
	entries int
}

// run is some points along x, a stride apart, that have one stencil.
type run struct{ first, stride, count, stencil int32 }

// stencil is the surroundings of a point.
type stencil struct {
	// point is one that has this stencil, and its weights begin at start.
	point, start int
	// offsets lead to the neighbours. The first `settled` are known before the point's row is begun.
	offsets []int32
	settled int
}

// newLattice suits lengths in about the given proportions.
func newLattice(coordinates [][]float64, lengths []float64, neighbours int) *lattice {
	l, scaled := &lattice{}, [MaxAxes][]float64{}
	for a := range l.coordinates {
		if l.coordinates[a], scaled[a] = []float64{0}, []float64{0}; a < len(coordinates) {
			l.coordinates[a], scaled[a] = coordinates[a], make([]float64, len(coordinates[a]))
			for i, v := range coordinates[a] {
				scaled[a][i] = (v - coordinates[a][0]) / lengths[a]
			}
		}
	}
	l.addExact(0)
	for _, r := range refinements(scaled) {
		if r.points() <= exactPoints {
			r.each(func(at [MaxAxes]int) { l.addExact(l.index(&r, at)) })
		} else {
			l.addRefinement(&r, scaled, min(max(2*refinementWeights/r.points(), neighbours/fewestShare), neighbours))
		}
	}
	for i := range l.stencils {
		l.stencils[i].start, l.entries = l.entries, l.entries+len(l.stencils[i].offsets)
	}
	return l
}

// Len returns the number of points.
func (l *lattice) Len() int {
	return len(l.coordinates[0]) * len(l.coordinates[1]) * len(l.coordinates[2])
}

// index returns that of the point at some positions of a refinement.
func (l *lattice) index(r *refinement, at [MaxAxes]int) int {
	return r.kept[0][at[0]] + len(l.coordinates[0])*(r.kept[1][at[1]]+len(l.coordinates[1])*r.kept[2][at[2]])
}

// place returns the coordinates of a point.
func (l *lattice) place(point int) (place [MaxAxes]float64) {
	for a, along := range l.coordinates {
		place[a], point = along[point%len(along)], point/len(along)
	}
	return place
}

func (l *lattice) addExact(point int) {
	s := stencil{point: point, settled: l.exact, offsets: make([]int32, l.exact)}
	for k, earlier := range l.stencils {
		s.offsets[k] = int32(earlier.point - point)
	}
	l.stencils, l.runs = append(l.stencils, s), append(l.runs, run{int32(point), 1, 1, int32(l.exact)})
	l.exact++
}

func (l *lattice) addRefinement(r *refinement, scaled [MaxAxes][]float64, neighbours int) {
	var classes [MaxAxes][]int
	var counts [MaxAxes]int
	reach := r.reach(neighbours)
	for a := range classes {
		classes[a], counts[a] = classify(r, a, scaled[a], reach[a])
	}
	first, numbers := len(l.stencils), make([]int32, counts[0]*counts[1]*counts[2])
	var examples [][MaxAxes]int
	r.each(func(at [MaxAxes]int) {
		number := &numbers[classes[0][at[0]]+counts[0]*(classes[1][at[1]]+counts[1]*classes[2][at[2]])]
		if *number == 0 {
			*number, examples = int32(first+len(examples)), append(examples, at)
		}
		l.addPoint(l.index(r, at), *number)
	})
	l.stencils = append(l.stencils, make([]stencil, len(examples))...)
	scratch := make([][]candidate, linalg.Workers())
	linalg.For(len(examples), func(worker, k int) {
		scratch[worker] = l.candidates(r, examples[k], scaled, reach, scratch[worker][:0])
		l.stencils[first+k] = nearest(l.index(r, examples[k]), scratch[worker], neighbours)
	})
}

// addPoint extends the last run, or begins another.
func (l *lattice) addPoint(point int, stencil int32) {
	last, width := &l.runs[len(l.runs)-1], len(l.coordinates[0])
	if last.stencil == stencil && int(last.first)/width == point/width {
		if last.count == 1 {
			last.stride = int32(point) - last.first
		}
		if last.first+last.count*last.stride == int32(point) {
			last.count++
			return
		}
	}
	l.runs = append(l.runs, run{int32(point), 1, 1, stencil})
}
