package likelihood

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"
)

// entry is the parameter at that index of a point.
type entry int

func (e entry) At(point []float64) float64 { return point[e] }

func (e entry) AddGradient(_ []float64, weight float64, gradient []float64) { gradient[e] += weight }

func (e entry) Clone() Parameter { return e }

// trend is the offset that rises by a point's entry from each site to the next.
type trend int

func (e trend) At(point, dst []float64) {
	for i := range dst {
		dst[i] = point[e] * float64(i)
	}
}

func (e trend) AddGradient(_, weights, gradient []float64) {
	for i, weight := range weights {
		gradient[e] += weight * float64(i)
	}
}

func (e trend) Clone() Field { return e }

// The entries of a point, and the sites: two interleaved series, then Student's noise.
const (
	white, drift, memory, scale, freedom, slope = 0, 1, 2, 3, 4, 5
	inSeries, sites                             = 12, 16
)

// problem has uneven times, one of which repeats.
type problem struct {
	*Likelihood
	times, point, values []float64
}

func newProblem(t *testing.T, seed uint64) problem {
	t.Helper()
	stream := rand.New(rand.NewPCG(seed, 0))
	p := problem{times: make([]float64, inSeries), point: []float64{0.3, 0.8, 2 * stream.ExpFloat64(), 0.5, 3.5, 0.1}}
	d := Definition{Scales: []Parameter{entry(white), entry(scale)}, Freedom: []Parameter{nil, entry(freedom)}, Offsets: []Offset{{First: 2, Count: 13, Values: trend(slope)}}}
	for i := range sites {
		d.Observed, d.Noise, d.Group = append(d.Observed, stream.NormFloat64()), append(d.Noise, 0.5+stream.Float64()), append(d.Group, i/inSeries)
		p.values = append(p.values, stream.NormFloat64())
	}
	c := Correlation{SD: entry(drift), Time: entry(memory)}
	for first := range 2 {
		c.Sites, c.Gaps = append(c.Sites, first), append(c.Gaps, math.Inf(1))
		for i := first + 2; i < inSeries; i += 2 {
			gap := stream.ExpFloat64() * float64(min(i%7, 1))
			p.times[i], c.Sites, c.Gaps = p.times[i-2]+gap, append(c.Sites, i), append(c.Gaps, gap)
		}
	}
	d.Correlated = []Correlation{c}
	var err error
	if p.Likelihood, err = New(d); err != nil {
		t.Fatal(err)
	}
	return p
}

func (p problem) covariance(i, j int) (c float64) {
	if i%2 == j%2 {
		c = p.point[drift] * p.point[drift] * math.Exp(-math.Abs(p.times[i]-p.times[j])/p.point[memory])
	}
	if i == j {
		c += p.Noise[i] * p.Noise[i] * p.point[white] * p.point[white]
	}
	return c
}

// dense returns the log density of the observations that are not left out, from their whole covariance.
func (p problem) dense(leftOut ...int) (sum float64) {
	var kept []int
	var errors []float64
	for i, observed := range p.Observed {
		r := observed - p.values[i]
		if i >= 2 && i < 15 {
			r -= p.point[slope] * float64(i-2)
		}
		switch {
		case slices.Contains(leftOut, i):
		case i < inSeries:
			kept, errors = append(kept, i), append(errors, r)
		default:
			sum += distuv.StudentsT{Sigma: p.Noise[i] * p.point[scale], Nu: p.point[freedom]}.LogProb(r)
		}
	}
	covariance := mat.NewSymDense(len(kept), nil)
	for a, i := range kept {
		for b, j := range kept {
			covariance.SetSym(a, b, p.covariance(i, j))
		}
	}
	normal, _ := distmv.NewNormal(make([]float64, len(kept)), covariance, nil)
	return sum + normal.LogProb(errors)
}

func TestDensitiesMatchTheWholeCovariance(t *testing.T) {
	for seed := range uint64(20) {
		p := newProblem(t, seed)
		got, want := []float64{p.LogDensity(p.point, p.values), p.LeaveOut(p.point, p.values, [][]int{{3, 5, 6, 13}})[0]}, []float64{p.dense(), p.dense() - p.dense(3, 5, 6, 13)}
		for i, deleted := range p.Assess(p.point, p.values).LogDensities {
			got, want = append(got, deleted), append(want, p.dense()-p.dense(i))
		}
		if !floats.EqualApprox(got, want, 1e-9) {
			t.Fatalf("seed %d: all, a block and each site have the log densities\n%v, want\n%v", seed, got, want)
		}
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	central := &fd.Settings{Formula: fd.Central, Step: 1e-6}
	for seed := range uint64(20) {
		p := newProblem(t, seed)
		byPoint := make([]float64, len(p.point))
		_, byValues := p.Differentiate(p.point, p.values, byPoint)
		got := slices.Concat(byPoint, byValues)
		want := fd.Gradient(nil, func(x []float64) float64 { return p.LogDensity(x[:len(p.point)], x[len(p.point):]) }, slices.Concat(p.point, p.values), central)
		if !floats.EqualApprox(got, want, 1e-6) {
			t.Fatalf("seed %d: the gradient is\n%v, want\n%v", seed, got, want)
		}
	}
}

func TestSimulatedErrorsScoreAsStandardNormal(t *testing.T) {
	const n = 4000
	p, stream := newProblem(t, 1), rand.New(rand.NewPCG(3, 4))
	innovations, deleted := mat.NewDense(n, sites, nil), mat.NewDense(n, sites, nil)
	for k := range n {
		copy(p.Observed, p.values)
		p.AddErrors(p.point, stream, p.Observed)
		a := p.Assess(p.point, p.values)
		innovations.SetRow(k, a.Innovations)
		deleted.SetRow(k, a.Deleted)
	}
	var ofInnovations, ofDeleted mat.SymDense
	stat.CovarianceMatrix(&ofInnovations, innovations, nil)
	stat.CovarianceMatrix(&ofDeleted, deleted, nil)
	tolerance := 4 * math.Sqrt(2.0/n)
	for i := range sites {
		if math.Abs(ofInnovations.At(i, i)-1) > tolerance || math.Abs(ofDeleted.At(i, i)-1) > tolerance {
			t.Errorf("site %d has scores of variance %.3f and %.3f", i, ofInnovations.At(i, i), ofDeleted.At(i, i))
		}
		for j := range i {
			if math.Abs(ofInnovations.At(i, j)) > tolerance {
				t.Errorf("innovations %d and %d have the covariance %.3f", i, j, ofInnovations.At(i, j))
			}
		}
	}
}

func TestAParameterOutOfRangeHasNoDensity(t *testing.T) {
	for _, k := range []int{white, drift, memory, scale, freedom} {
		p := newProblem(t, 1)
		if p.point[k] = -1; !math.IsNaN(p.LogDensity(p.point, p.values)) {
			t.Errorf("parameter %d may be negative", k)
		}
	}
}

func TestPullIsTheTransposeOfStandardising(t *testing.T) {
	p, stream := newProblem(t, 7), rand.New(rand.NewPCG(7, 7))
	seed, z := make([]float64, sites), make([]float64, sites)
	for i := range seed {
		seed[i] = stream.NormFloat64()
	}
	want := fd.Gradient(nil, func(values []float64) float64 {
		p.Standardize(p.point, values, z)
		return floats.Dot(seed, z)
	}, p.values, &fd.Settings{Formula: fd.Central})
	if got := p.Pull(p.point, p.values, [][]float64{seed})[0]; !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("the derivative is %v, want %v", got, want)
	}
}
