package galerkin

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

const (
	// Coefficients that keep their ratio at comparedPoints from the prior, and at up to as many
	// where a projection has to hold, are taken to keep it everywhere. fewestCompared must be valid.
	comparedPoints, fewestCompared = 24, 12
	// sameRatio is the relative change in a ratio that rounding explains.
	sameRatio = 1e-9
	// ignoredBits of a ratio's mantissa may differ by rounding. That leaves 2e-10.
	ignoredBits = 20
	// maxTracedDim is the most coefficients in a point whose effects are traced one by one.
	maxTracedDim = 64
)

// classes groups the coefficients that are constant multiples of each other. A zone is one class, and
// gives one term of an affine decomposition (Rozza, Huynh and Patera 2008).
type classes struct {
	// prior holds draws from the prior.
	prior [][]float64
	// Coefficient e is scale[e] times the leader of class of[e]. That class is [Known] if it never changes.
	of    []int32
	scale []float64
	// leader is the first coefficient of each class, and size counts its links and inflows.
	leader, size []int
	// inputs has a bit for each of a point's coefficients on which a class depends. It is all zero for a long point.
	inputs []uint64
	// sampled says that the coefficients are continuous, and were valid at enough draws to tell anything.
	sampled bool
}

// classesFor returns classes that hold over the prior and at some points. A cap, say, may only act far out in the prior.
func (n *network) classesFor(ctx context.Context, points [][]float64) (*classes, error) {
	c, err := n.priorClasses(ctx)
	if points = outermostFirst(points)[:min(len(points), comparedPoints)]; err != nil || !c.sampled || n.holds(ctx, c, points) {
		return c, err
	}
	return n.classify(ctx, c.prior, points)
}

// holds reports whether each coefficient keeps to its class at some points.
func (n *network) holds(ctx context.Context, c *classes, points [][]float64) bool {
	if len(points) == 0 {
		return true
	}
	all := n.newFactors(linalg.Indices(n.Coefficients))
	for _, point := range points {
		if ctx.Err() != nil || all.eval(point) != "" {
			continue
		}
		for e, v := range all.values[1:] {
			class, expected := c.resolve(e)
			if class != Known {
				expected *= all.of(c.leader[class])
			}
			if math.Abs(v-expected) > sameRatio*math.Abs(v) {
				return false
			}
		}
	}
	return true
}

// outermostFirst returns some points, beginning with those that have the least or the greatest of some entry.
func outermostFirst(points [][]float64) [][]float64 {
	sorted, taken := slices.Clone(points), 0
	for j := 0; len(points) > 0 && j < len(points[0]) && taken < comparedPoints; j++ {
		for _, side := range [2]float64{-1, 1} {
			best := 0
			for i, point := range sorted {
				if side*point[j] > side*sorted[best][j] {
					best = i
				}
			}
			if best >= taken {
				sorted[taken], sorted[best] = sorted[best], sorted[taken]
				taken++
			}
		}
	}
	return sorted
}

func (n *network) priorClasses(ctx context.Context) (*classes, error) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.classes != nil {
		return n.classes, nil
	}
	// A vague hyperprior would give fields of no use, so each precision is typical.
	prior, err := n.unknowns.Given(n.unknowns.Typical()).Draw(ctx, rand.New(rand.NewPCG(n.seed, 1)), n.samplesFor(max(n.Coefficients, 1)))
	if err == nil {
		n.classes, err = n.classify(ctx, prior, nil)
	}
	return n.classes, err
}

// classify compares the coefficients at some further points, and at draws from the prior.
func (n *network) classify(ctx context.Context, prior, further [][]float64) (*classes, error) {
	f := n.fingerprint(ctx, slices.Concat(further, outermostFirst(prior)), len(further)+comparedPoints)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c := &classes{prior: prior, of: make([]int32, n.Coefficients), scale: make([]float64, n.Coefficients), sampled: f.points >= fewestCompared}
	numbers := map[uint64]int32{}
	for e, hash := range f.hashes {
		class, seen := numbers[hash]
		switch {
		case c.sampled && !f.varies[e]:
			c.of[e], c.scale[e] = Known, f.first[e]
		case c.sampled && seen:
			c.of[e], c.scale[e] = class, f.first[e]/f.first[c.leader[class]]
		default:
			numbers[hash], c.of[e], c.scale[e] = int32(len(c.leader)), int32(len(c.leader)), 1
			c.leader, c.inputs = append(c.leader, e), append(c.inputs, f.inputs[e])
		}
	}
	c.size = make([]int, len(c.leader))
	n.eachUse(func(coefficient, _, _, _ int) {
		if class := c.classOf(coefficient); class != Known {
			c.size[class]++
		}
	})
	return c, nil
}

func (c *classes) classOf(coefficient int) int {
	if coefficient == Known {
		return Known
	}
	return int(c.of[coefficient])
}

// resolve returns the class of a coefficient, and its ratio to that class's leader.
func (c *classes) resolve(coefficient int) (class int, scale float64) {
	if coefficient == Known {
		return Known, 1
	}
	return int(c.of[coefficient]), c.scale[coefficient]
}

// loadRole follows those of the two lists of links.
const loadRole = 2

// eachUse visits the links and inflows, each with its role and one of its nodes. The links are numbered through both lists, and an inflow has −1.
func (n *network) eachUse(visit func(coefficient, role, node, link int)) {
	for role, links := range n.links() {
		for k, l := range links {
			visit(l.Coefficient, role, l.From, role*len(n.Conductances)+k)
		}
	}
	for _, load := range n.Loads {
		for _, in := range load.Inflows {
			visit(in.Coefficient, loadRole, in.Node, -1)
		}
	}
}

// fingerprints tells how each coefficient behaves at some points.
type fingerprints struct {
	points int
	// first is its first value that is not zero, and hashes covers the ratios of all values to that.
	first  []float64
	hashes []uint64
	varies []bool
	inputs []uint64
}

// fingerprint takes the first so many of some points that are valid.
func (n *network) fingerprint(ctx context.Context, points [][]float64, most int) fingerprints {
	count := n.Coefficients
	f := fingerprints{first: make([]float64, count), hashes: make([]uint64, count), varies: make([]bool, count), inputs: make([]uint64, count)}
	if n.Jumps {
		return f
	}
	c := n.newFactors(linalg.Indices(count))
	var valid [][]float64
	var base []float64
	for k := 0; k < len(points) && len(valid) < most && ctx.Err() == nil; k++ {
		if c.eval(points[k]) == "" {
			if valid = append(valid, points[k]); base == nil {
				base = slices.Clone(c.values[1:])
			}
			f.add(c.values[1:], base)
		}
	}
	if f.points = len(valid); f.points < fewestCompared || n.unknowns.Dim() > maxTracedDim {
		return f
	}
	for j := 0; j < n.unknowns.Dim() && ctx.Err() == nil; j++ {
		moved := slices.Clone(valid[0])
		if moved[j] = valid[1][j]; c.eval(moved) != "" {
			continue
		}
		for e, v := range c.values[1:] {
			if v != base[e] {
				f.inputs[e] |= 1 << j
			}
		}
	}
	return f
}

func (f *fingerprints) add(values, base []float64) {
	for e, v := range values {
		if f.first[e] == 0 {
			f.first[e] = v
		}
		rounded := uint64(0)
		if v != 0 {
			rounded = (math.Float64bits(v/f.first[e]) + 1<<(ignoredBits-1)) >> ignoredBits
		}
		// The odd multiplier and the shift are those of a 64-bit mixing hash.
		hash := (f.hashes[e] ^ rounded) * 0x9e3779b97f4a7c15
		f.hashes[e], f.varies[e] = hash^hash>>29+1, f.varies[e] || v != base[e]
	}
}
