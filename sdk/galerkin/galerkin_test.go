package galerkin_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

const cells, dim, sites = 1200, 3, 4

// law gives the coefficient of link k. Its derivatives are taken by a complex step.
type law func(k int, point []complex128) complex128

func rock(k int) complex128 { return complex(math.Exp(2*math.Sin(float64(k*k))), 0) }

func exp(z complex128) complex128 { return complex(math.Exp(real(z)), math.Exp(real(z))*imag(z)) }

var laws = map[string]struct {
	law
	// most bounds the coefficients that an evaluation computes, and within its relative error.
	most   int64
	within float64
}{
	"zones":          {func(k int, p []complex128) complex128 { return rock(k) * exp(p[k*dim/(cells+1)]) }, dim, 1e-6},
	"harmonic means": {func(k int, p []complex128) complex128 { return 1 / (1/exp(p[0]) + rock(k)/exp(p[1+k%2])) }, 30, 1e-4},
	"field": {func(k int, p []complex128) complex128 {
		x := 9 * float64(k) / cells
		return rock(k) * exp(p[0]*complex(math.Sin(x), 0)+p[1]*complex(math.Cos(2*x), 0)+p[2])
	}, 120, 1e-4},
}

type evaluator struct {
	law
	chosen   []int
	computed *atomic.Int64
}

func complexPoint(point []float64) (z []complex128) {
	for _, v := range point {
		z = append(z, complex(v, 0))
	}
	return z
}

func (e evaluator) Eval(point, dst []float64) string {
	if point[0] > 50 {
		return "too large"
	}
	e.computed.Add(int64(len(dst)))
	z := complexPoint(point)
	for i, k := range e.chosen {
		dst[i] = real(e.law(k, z))
	}
	return ""
}

func (e evaluator) AddGradient(point, weights, gradient []float64) {
	const step = 1e-30
	for j := range point {
		z := complexPoint(point)
		z[j] += complex(0, step)
		for i, k := range e.chosen {
			gradient[j] += weights[i] * imag(e.law(k, z)) / step
		}
	}
}

// line has a steady step and two transient ones, in two tests. Its coefficients also serve as storages, inflows and readings.
func line(l law, computed *atomic.Int64) galerkin.Equations {
	e := galerkin.Equations{Nodes: cells + 1, Steps: []float64{0, 2e4, 5e4}, Tests: 2, Coefficients: cells + 1}
	e.Choose = func(chosen []int) galerkin.Evaluator { return evaluator{l, chosen, computed} }
	e.Conductances = []galerkin.Link{{From: 0, To: galerkin.Outside, Coefficient: cells, Weight: 2}}
	for k := range cells {
		e.Conductances = append(e.Conductances, galerkin.Link{From: k, To: k + 1, Coefficient: k, Weight: 1})
		e.Storages = append(e.Storages, galerkin.Link{From: k, To: galerkin.Outside, Coefficient: k, Weight: 0.1})
	}
	// The last node takes no part.
	e.Conductances[cells].To = galerkin.Outside
	e.Loads = []galerkin.Load{
		{Last: 2, Inflows: []galerkin.Inflow{{Node: 0, Coefficient: cells, Weight: 20}}},
		{First: 1, Last: 1, Tests: []int{1}, Inflows: []galerkin.Inflow{{Node: 700, Coefficient: galerkin.Known, Weight: -0.01}}},
	}
	e.Readings = []galerkin.Reading{
		{Site: 0, Node: 300, Coefficient: galerkin.Known, Weight: 1}, {Site: 1, Step: 1, Test: 1, Node: 650, Coefficient: galerkin.Known, Weight: 1},
		{Site: 2, Step: 2, Test: 1, Node: 900, Coefficient: 5, Weight: 1}, {Site: 3, Node: galerkin.Outside, Coefficient: 7, Weight: 3},
	}
	return e
}

// solveBanded is the truth: each step by gonum's banded Cholesky.
func solveBanded(t *testing.T, l law, point []float64) []float64 {
	t.Helper()
	e, values := line(l, nil), make([]float64, sites)
	c := func(k int) float64 {
		if k == galerkin.Known {
			return 1
		}
		return real(l(k, complexPoint(point)))
	}
	for test := range e.Tests {
		heads := make([]float64, cells)
		for step, dt := range e.Steps {
			a, f := mat.NewSymBandDense(cells, 1, nil), make([]float64, cells)
			add := func(i int, v float64) { a.SetSymBand(i, i, a.At(i, i)+v) }
			for _, link := range e.Conductances {
				if add(link.From, link.Weight*c(link.Coefficient)); link.To != galerkin.Outside {
					add(link.To, link.Weight*c(link.Coefficient))
					a.SetSymBand(link.From, link.To, -link.Weight*c(link.Coefficient))
				}
			}
			for k := 0; dt > 0 && k < cells; k++ {
				add(k, 0.1*c(k)/dt)
				f[k] = 0.1 * c(k) / dt * heads[k]
			}
			if f[0] += 20 * c(cells); step == 1 && test == 1 {
				f[700] -= 0.01
			}
			var factor mat.BandCholesky
			if !factor.Factorize(a) || factor.SolveVecTo(mat.NewVecDense(cells, heads), mat.NewVecDense(cells, f)) != nil {
				t.Fatal("the truth is singular")
			}
			for _, r := range e.Readings[:3] {
				if r.Step == step && r.Test == test {
					values[r.Site] = c(r.Coefficient) * heads[r.Node]
				}
			}
		}
	}
	values[3] = 3 * c(7)
	return values
}

func request() sdk.ModelRequest {
	prior := sdk.Prior{Family: sdk.Normal, Size: dim, Location: make([]float64, dim), Scale: slices.Repeat([]float64{0.3}, dim)}
	return sdk.ModelRequest{Unknowns: sdk.Unknowns{}.Add("p", prior), Sites: sdk.Sites{Count: sites}, Seed: 3}
}

// identity spans all of so many nodes, in parts of four.
func identity(nodes int) (basis []sdk.LocalBasis) {
	for first := 0; first < nodes; first += 4 {
		part := sdk.LocalBasis{Functions: sdk.NewMatrix(4, 4)}
		for k := range 4 {
			part.Nodes, part.Functions.Row(k)[k] = append(part.Nodes, int32(first+k)), 1
		}
		basis = append(basis, part)
	}
	return basis
}

// solutions is one part that holds the heads at a point, and the adjoints of a seed.
func solutions(t *testing.T, model sdk.Projectable, point, seed []float64) []sdk.LocalBasis {
	t.Helper()
	taken, err := model.Snapshots(t.Context(), sdk.SnapshotRequest{Points: [][]float64{point, {99, 0, 0}}, Levels: 8, Weights: slices.Repeat([]sdk.Matrix{{Rows: 1, Cols: sites, Data: seed}}, 2)})
	if err != nil || len(taken.Heads) != 6 || len(taken.Adjoints) != 6 {
		t.Fatalf("%d heads, %d adjoints, error %v", len(taken.Heads), len(taken.Adjoints), err)
	}
	part := sdk.LocalBasis{Functions: sdk.NewMatrix(cells, 12)}
	for node, row := range part.Functions.RowViews() {
		part.Nodes = append(part.Nodes, int32(node))
		for k, field := range slices.Concat(taken.Heads, taken.Adjoints) {
			row[k] = field[node]
		}
	}
	return []sdk.LocalBasis{part}
}

func project(t *testing.T, model sdk.Projectable, basis []sdk.LocalBasis, tolerance float64) sdk.Model {
	t.Helper()
	projection, err := model.Project(t.Context(), sdk.ProjectRequest{Basis: basis, Tolerance: tolerance})
	if err != nil {
		t.Fatal(err)
	}
	return projection
}

// A projection whose basis holds the solution and its adjoint has the model's values and gradient.
func TestProjectionsAreExactOnTheirSolutions(t *testing.T) {
	stream, seed := rand.New(rand.NewPCG(1, 1)), []float64{1, -2, 0.5, 1}
	for name, c := range laws {
		var computed atomic.Int64
		model := galerkin.New(request(), func() (galerkin.Equations, error) { return line(c.law, &computed), nil })
		point, slopes := []float64{0.2 * stream.NormFloat64(), 0.2 * stream.NormFloat64(), 0.1}, make([]float64, dim)
		for j := range point {
			const step = 1e-4
			ahead, behind := slices.Clone(point), slices.Clone(point)
			ahead[j], behind[j] = point[j]+step, point[j]-step
			slopes[j] = (floats.Dot(seed, solveBanded(t, c.law, ahead)) - floats.Dot(seed, solveBanded(t, c.law, behind))) / (2 * step)
		}
		want, whole := solveBanded(t, c.law, point), project(t, model, identity(cells), 0)
		for kind, projection := range map[string]sdk.Model{
			"whole": whole, "twice": project(t, whole.(sdk.Projectable), solutions(t, whole.(sdk.Projectable), point, seed), 0),
			"interpolated": project(t, model, solutions(t, model, point, seed), 1e-5),
		} {
			computed.Store(0)
			got, gradient, err := projection.(sdk.Differentiable).Gradient(t.Context(), point, sdk.AdjointSeed{Base: seed})
			if err != nil || !floats.EqualApprox(got.Values, want, c.within) || !floats.EqualApprox(gradient, slopes, 1e-3) {
				t.Errorf("%s, %s: values %v, want %v; gradient %v, want %v; error %v", name, kind, got, want, gradient, slopes, err)
			}
			if kind == "interpolated" && computed.Load() > c.most {
				t.Errorf("%s: an evaluation computed %d coefficients, want at most %d", name, computed.Load(), c.most)
			}
			if both, _ := projection.Evaluate(t.Context(), [][]float64{{99, 0, 0}, point}); both[0].Failure != "too large" || !slices.Equal(both[1].Values, got.Values) {
				t.Errorf("%s, %s: a batch gave %v", name, kind, both)
			}
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*galerkin.Equations, *sdk.LocalBasis){
		"conductance 3":   func(e *galerkin.Equations, _ *sdk.LocalBasis) { e.Conductances[3].To = e.Nodes },
		"load 1":          func(e *galerkin.Equations, _ *sdk.LocalBasis) { e.Loads[1].Last = 3 },
		"reading 2":       func(e *galerkin.Equations, _ *sdk.LocalBasis) { e.Readings[2].Site = sites },
		"no Choose":       func(e *galerkin.Equations, _ *sdk.LocalBasis) { e.Choose = nil },
		"ascending nodes": func(_ *galerkin.Equations, part *sdk.LocalBasis) { part.Nodes[1] = 0 },
	} {
		e, basis := line(laws["zones"].law, new(atomic.Int64)), identity(4)
		spoil(&e, &basis[0])
		_, err := galerkin.New(request(), func() (galerkin.Equations, error) { return e, nil }).Project(t.Context(), sdk.ProjectRequest{Basis: basis})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

// A field of many terms may take more anchors than a few multipliers do.
func TestAFieldOfManyTermsIsInterpolated(t *testing.T) {
	const unknowns, terms = 64, 40
	field := func(k int, p []complex128) complex128 {
		sum := complex(terms, 0)
		for j, v := range p[:terms] {
			sum += v * complex(math.Sin(float64(k*k*(j+1))), 0)
		}
		return rock(k) * sum
	}
	var computed atomic.Int64
	many, stream := request(), rand.New(rand.NewPCG(2, 2))
	many.Unknowns = sdk.Unknowns{}.Add("p", sdk.Prior{Family: sdk.Normal, Size: unknowns, Location: make([]float64, unknowns), Scale: slices.Repeat([]float64{1}, unknowns)})
	model, point := galerkin.New(many, func() (galerkin.Equations, error) { return line(field, &computed), nil }), make([]float64, unknowns)
	for j := range point {
		point[j] = stream.NormFloat64()
	}
	projection := project(t, model, solutions(t, model, point, []float64{1, -2, 0.5, 1}), 1e-5)
	computed.Store(0)
	got, err := projection.Evaluate(t.Context(), [][]float64{point})
	if want := solveBanded(t, field, point); err != nil || !floats.EqualApprox(got[0].Values, want, 1e-4) {
		t.Errorf("values %v, want %v; error %v", got, want, err)
	}
	// The conductances and the inflow are interpolated apart.
	if computed.Load() > terms+2 {
		t.Errorf("an evaluation computed %d coefficients for %d terms", computed.Load(), terms)
	}
}

// Half of the links have a cap that no draw from the prior reaches.
func TestClassesHoldWhereTheProjectionHasTo(t *testing.T) {
	capped := func(k int, p []complex128) complex128 {
		if k < cells/2 && real(p[0]) > 2 {
			return rock(k) * exp(2)
		}
		return rock(k) * exp(p[0])
	}
	model, points := galerkin.New(request(), func() (galerkin.Equations, error) { return line(capped, new(atomic.Int64)), nil }), make([][]float64, 100)
	for k := range points {
		points[k] = []float64{1 + float64(k*37%100)/95, 0, 0}
	}
	projection, err := model.Project(t.Context(), sdk.ProjectRequest{Basis: identity(cells), Points: points})
	if err != nil {
		t.Fatal(err)
	}
	got, err := projection.Evaluate(t.Context(), [][]float64{{2.5, 0, 0}})
	if want := solveBanded(t, capped, []float64{2.5, 0, 0}); err != nil || !floats.EqualApprox(got[0].Values, want, 1e-6) {
		t.Errorf("values %v, want %v; error %v", got, want, err)
	}
}
