package kle

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// axis spans [0, 1], with points that crowd towards 0 if power is above 1.
func axis(points int, power float64, cells bool) sdk.Axis {
	a := sdk.Axis{Points: floats.Span(make([]float64, points), 0, 1), Cells: cells}
	for i, x := range a.Points {
		a.Points[i] = math.Pow(x, power)
	}
	return a
}

func square(points int, kernel Kernel, length float64) Problem {
	return Problem{Axes: []sdk.Axis{axis(points, 1, false), axis(points, 1, false)}, Kernel: kernel, Nu: 1.5, Lengths: []float64{length, length}, Variance: 1}
}

func expand(t testing.TB, p Problem) Expansion {
	t.Helper()
	e, err := Expand(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func closedForm(p Problem, d []float64) float64 {
	z := math.Sqrt(2*p.Nu) * floats.Norm(d, 2)
	switch p.Kernel {
	case Gaussian:
		return math.Exp(-floats.Dot(d, d) / 2)
	case Exponential:
		return math.Exp(-floats.Norm(d, 1))
	default:
		return math.Exp(-z) * map[float64]float64{0.5: 1, 1.5: 1 + z, 2.5: 1 + z + z*z/3}[p.Nu]
	}
}

// dense returns the covariance and the mass matrix from their definitions.
func dense(p Problem) (covariance, mass *mat.Dense) {
	mass = mat.NewDense(1, 1, []float64{1})
	var coordinates [][]float64
	for _, a := range p.Axes {
		m := mat.NewDense(a.Len(), a.Len(), nil)
		for i := range len(a.Points) - 1 {
			if h := a.Points[i+1] - a.Points[i]; a.Cells {
				m.Set(i, i, h)
			} else {
				element := m.Slice(i, i+2, i, i+2).(*mat.Dense)
				element.Add(element, mat.NewDense(2, 2, []float64{h / 3, h / 6, h / 6, h / 3}))
			}
		}
		var product mat.Dense
		product.Kronecker(m, mass)
		mass, coordinates = &product, append(coordinates, a.Coordinates())
	}
	n, _ := mass.Dims()
	covariance = mat.NewDense(n, n, nil)
	d := make([]float64, len(p.Axes))
	covariance.Apply(func(i, j int, _ float64) float64 {
		for a, x := range coordinates {
			d[a], i, j = (x[i%len(x)]-x[j%len(x)])/p.Lengths[a], i/len(x), j/len(x)
		}
		return p.Variance * closedForm(p, d)
	}, covariance)
	return covariance, mass
}

// checkAgainstDense compares the eigenvalues, and checks BᵀMB = Z and C M B = B Z.
func checkAgainstDense(t *testing.T, p Problem, valueTolerance, modeTolerance float64) {
	t.Helper()
	e := expand(t, p)
	covariance, mass := dense(p)
	var cm, a, gram, image, scaled mat.Dense
	cm.Mul(covariance, mass)
	a.Mul(mass, &cm)
	want, _, err := linalg.GeneralizedEigenSym(a.RawMatrix(), mass.RawMatrix())
	if err != nil {
		t.Fatal(err)
	}
	slices.Reverse(want)
	b, z := mat.NewDense(e.Basis.Rows, e.Basis.Cols, e.Basis.Data), mat.NewDiagDense(len(e.Values), e.Values)
	gram.Product(b.T(), mass, b)
	image.Mul(&cm, b)
	scaled.Mul(b, z)
	image.Sub(&image, &scaled)
	for j, value := range e.Values {
		residual := mat.Norm(image.ColView(j), 2) / mat.Norm(b.ColView(j), 2)
		if math.Abs(value-want[j]) > valueTolerance*want[j]+1e-10*want[0] || residual > modeTolerance*want[j]+1e-9*want[0] {
			t.Fatalf("%s %g: eigenvalue %d is %g, want %g, with residual %g", p.Kernel, p.Nu, j, value, want[j], residual)
		}
	}
	if energy := floats.Sum(want[:p.Terms]) / floats.Sum(want); math.Abs(e.Energy-energy) > valueTolerance+1e-9 || !mat.EqualApprox(&gram, z, 1e-10) {
		t.Errorf("%s %g: energy %g, want %g, or the modes are not orthogonal", p.Kernel, p.Nu, e.Energy, energy)
	}
}

func eachKernel(visit func(kernel Kernel, nu float64)) {
	visit(Gaussian, 0)
	visit(Exponential, 0)
	for _, nu := range []float64{0.5, 1.5, 2.5} {
		visit(Matern, nu)
	}
}

func TestSmallLatticesMatchADenseSolve(t *testing.T) {
	stream := rand.New(rand.NewPCG(1, 1))
	for trial := range 12 {
		eachKernel(func(kernel Kernel, nu float64) {
			p := Problem{Kernel: kernel, Nu: nu, Variance: 2, Terms: 3}
			for range 1 + trial%3 {
				p.Axes = append(p.Axes, axis(4+stream.IntN(3), 1+2*stream.Float64(), trial%2 == 0))
				p.Lengths = append(p.Lengths, 0.1+stream.Float64())
			}
			p.Terms *= len(p.Axes)
			checkAgainstDense(t, p, 1e-9, 1e-9)
		})
	}
}

func TestLongGradedAxisMatchesADenseSolve(t *testing.T) {
	eachKernel(func(kernel Kernel, nu float64) {
		checkAgainstDense(t, Problem{Axes: []sdk.Axis{axis(420, 2, nu > 1)}, Kernel: kernel, Nu: nu, Lengths: []float64{0.05}, Variance: 1, Terms: 25}, 1e-6, 1e-3)
	})
}

// The roughest kernel converges most slowly.
func TestMaternBeyondItsRitzSpace(t *testing.T) {
	checkAgainstDense(t, Problem{
		Axes: []sdk.Axis{axis(35, 1.5, true), axis(31, 1, true)}, Kernel: Matern, Nu: 0.5, Lengths: []float64{0.3, 0.15}, Variance: 1, Terms: 100,
	}, 2e-3, 0.1)
}

// K₁(1) = 0.6019072302, and the kernel of ν = 1 is z·K₁(z).
func TestMaternOfWholeOrder(t *testing.T) {
	if _, k := maternComponents(1, 0.01); math.Abs(k(1/math.Sqrt2)-0.6019072302) > 1e-9 {
		t.Errorf("got %.10f", k(1/math.Sqrt2))
	}
	for _, nu := range []float64{0.25, 1, 7, 20} {
		if _, k := maternComponents(nu, 0.01); math.Abs(k(0)-1) > 1e-9 {
			t.Errorf("nu %g has the variance %.12f", nu, k(0))
		}
	}
}

// On [0, 1], exp(−|d|/l) has the eigenvalues 2l/(1 + l²ω²), where ω + 2·atan(lω) = kπ.
func TestExponentialEigenvalues(t *testing.T) {
	const length = 0.2
	e := expand(t, Problem{Axes: []sdk.Axis{axis(2001, 1, true)}, Kernel: Exponential, Lengths: []float64{length}, Variance: 1, Energy: 0.97})
	if len(e.Values) <= 32 {
		t.Errorf("%d terms do not need the axis to grow", len(e.Values))
	}
	for k, got := range e.Values {
		omega := 0.0
		for range 100 {
			omega = float64(k+1)*math.Pi - 2*math.Atan(length*omega)
		}
		if want := 2 * length / (1 + length*length*omega*omega); math.Abs(got/want-1) > 5e-4 {
			t.Errorf("eigenvalue %d is %g, want %g", k, got, want)
		}
	}
}

func TestEnergy(t *testing.T) {
	for kernel, want := range map[Kernel]int{Gaussian: 16, Exponential: 53} {
		p := square(11, kernel, 0.2)
		p.Terms = want - 1
		short := expand(t, p)
		p.Terms = want
		if full := expand(t, p); short.Energy >= 0.95 || full.Energy < 0.95 {
			t.Errorf("%s: %d terms keep %g, and one fewer %g", kernel, want, full.Energy, short.Energy)
		}
		untied := expand(t, p).Untied
		if p.Terms, p.Energy = 0, 0.95; expand(t, p).Basis.Cols != untied {
			t.Errorf("%s: energy did not keep %d terms", kernel, untied)
		}
	}
	eachKernel(func(kernel Kernel, nu float64) {
		p := square(6, kernel, 0.3)
		p.Nu, p.Energy = nu, 1
		all := expand(t, p)
		if covariance, _ := dense(p); math.Abs(floats.Dot(all.Basis.Row(0), all.Basis.Row(8))-covariance.At(0, 8)) > 1e-9 {
			t.Errorf("%s: all modes do not give the kernel", kernel)
		}
		// The second and third modes are mirror images.
		p.Energy = (all.Values[0] + all.Values[1]/2) / floats.Sum(all.Values)
		if e := expand(t, p); len(e.Values) != 3 || e.Untied != 3 {
			t.Errorf("%s: energy kept %d terms", kernel, len(e.Values))
		}
		p.Terms = 2
		if e := expand(t, p); len(e.Values) != 2 || e.Untied != 3 || e.Basis.Data[0] <= 0 {
			t.Errorf("%s: %d terms, untied at %d, starting with %g", kernel, len(e.Values), e.Untied, e.Basis.Data[0])
		}
	})
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		problem Problem
		terms   int
		says    string
	}{
		{square(5, Exponential, 0.2), 26, "exceed the field's 25 values"},
		{square(20, Gaussian, 2), 200, "rounding error"},
		{square(1000, Exponential, 0.2), 500, "too many"},
		{square(100, Exponential, 0.01), 0, "more than 2000 terms"},
		{square(100, Matern, 0.005), 0, "more than 2000 terms"},
	} {
		c.problem.Terms, c.problem.Energy = c.terms, 0.99
		var fault *sdk.Error
		if _, err := Expand(t.Context(), c.problem); !errors.As(err, &fault) || !strings.Contains(fault.Problem, c.says) {
			t.Errorf("got %v, want %q", err, c.says)
		}
	}
}

func BenchmarkExpand(b *testing.B) {
	for _, c := range []struct {
		kernel        Kernel
		x, y, t, kept int
	}{
		{Gaussian, 11, 11, 0, 75}, {Exponential, 20, 11, 0, 74}, {Exponential, 317, 317, 0, 200}, {Matern, 64, 64, 0, 200},
		{Matern, 317, 317, 0, 200}, {Matern, 2000, 50, 0, 200}, {Matern, 47, 47, 47, 200}, {Exponential, 100_000, 0, 0, 50},
	} {
		p := Problem{Kernel: c.kernel, Nu: 1.5, Variance: 1, Terms: c.kept}
		for _, n := range []int{c.x, c.y, c.t} {
			if n > 0 {
				p.Axes, p.Lengths = append(p.Axes, axis(n, 1, false)), append(p.Lengths, 0.2)
			}
		}
		b.Run(fmt.Sprint(c), func(b *testing.B) {
			for b.Loop() {
				expand(b, p)
			}
		})
	}
}
