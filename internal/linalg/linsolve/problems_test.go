package linsolve

import (
	"math"
	"math/rand/v2"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// aquifer describes a layered model 10 km square and 100 m thick, with fixed heads in the west.
type aquifer struct {
	medians  []float64 // the conductivity of each layer
	side     int
	vertical float64 // multiplies the vertical conductances, if not zero
	storage  float64 // on the diagonal
	upstream float64 // the size of Newton's terms, beside the conductance
	inactive bool    // whether the corners beyond a circle are
	reaches  int
	fixedRow int // a further row of fixed heads, if not zero

	// Conductivity is multiplied by factors whose logarithms have these deviations.
	smooth, byLayer, byCell float64
}

func (q aquifer) options() Options {
	return Options{Symmetric: q.upstream == 0 && q.reaches == 0, Trailing: q.reaches, Solves: 1}
}

// waves returns a smooth random field of unit variance on the unit square.
func waves(rng *rand.Rand, side int, frequency float64) []float64 {
	const count = 12
	field, sin, cos := make([]float64, side*side), make([]float64, side), make([]float64, side)
	for range count {
		kx, ky, phase := frequency*rng.NormFloat64()/float64(side), frequency*rng.NormFloat64()/float64(side), 2*math.Pi*rng.Float64()
		for x := range side {
			sin[x], cos[x] = math.Sincos(kx * float64(x))
		}
		for y := range side {
			s, c := math.Sincos(ky*float64(y) + phase)
			for x := range side {
				field[y*side+x] += math.Sqrt(2.0/count) * (c*cos[x] - s*sin[x])
			}
		}
	}
	return field
}

func (q aquifer) conductivity() (k []float64) {
	base, change := rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(2, 2))
	for _, median := range q.medians {
		other, layer := waves(change, q.side, 10), q.byLayer*change.NormFloat64()
		for i, v := range waves(base, q.side, 28) {
			k = append(k, median*math.Exp(1.5*v+q.smooth*other[i]+layer+q.byCell*change.NormFloat64()))
		}
	}
	return k
}

func (q aquifer) matrix() *sparse.Matrix {
	n, area, k := q.side, q.side*q.side, q.conductivity()
	width, thickness := 1e4/float64(n), 100/float64(len(q.medians))
	vertical := width * width / thickness / 10
	if q.vertical != 0 {
		vertical *= q.vertical
	}
	absent := func(i int) bool {
		return q.inactive && math.Hypot(float64(i%n-n/2), float64(i%area/n-n/2)) > 0.55*float64(n)
	}
	fixed := func(i int) bool { return i%n == 0 || q.fixedRow > 0 && i%area/n == q.fixedRow }
	b := sparse.NewBuilder(len(k)+q.reaches, len(k)+q.reaches)
	add := func(i, j int, v float64) {
		if i < len(k) && fixed(i) || j < len(k) && fixed(j) {
			v = 0
		}
		b.Add(i, j, v)
	}
	connect := func(i, j int, shape, upstream float64) {
		if !absent(i) && !absent(j) {
			c := shape * 2 * k[i] * k[j] / (k[i] + k[j])
			add(i, i, c)
			add(i, j, -c*(1+upstream))
			add(j, i, -c)
			add(j, j, c*(1+upstream))
		}
	}
	for i := range k {
		if b.Add(i, i, q.storage); absent(i) || fixed(i) {
			b.Add(i, i, 1)
		}
		if i%n+1 < n {
			connect(i, i+1, thickness, q.upstream)
		}
		if i%area+n < area {
			connect(i, i+n, thickness, 0)
		}
		if i+area < len(k) {
			connect(i, i+area, vertical, 0)
		}
	}
	for r := range q.reaches { // a stream winds through the top layer, and leaks by its stage
		const leakance, stagePerFlow = 200, 1e-4
		i, cell := len(k)+r, (n/3+r/(n/2))*n+n/4+r%(n/2)
		b.Add(i, i, 1+leakance*stagePerFlow)
		add(cell, cell, leakance)
		add(cell, i, -leakance*stagePerFlow)
		add(i, cell, -leakance)
		if r > 0 {
			b.Add(i, i-1, -1)
			b.Add(i-1, i, 0)
		}
	}
	return b.Build()
}

// recharge returns an even inflow with a few wells.
func recharge(rows int) []float64 {
	rng, b := rand.New(rand.NewPCG(3, 3)), make([]float64, rows)
	for i := range b {
		b[i] = 1
	}
	for range 20 {
		b[rng.IntN(rows)] -= float64(rows) / 60
	}
	return b
}

func relativeError(x, want []float64) float64 {
	var difference, size float64
	for i, v := range want {
		difference, size = difference+(x[i]-v)*(x[i]-v), size+v*v
	}
	return math.Sqrt(difference / size)
}
