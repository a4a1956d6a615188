package matern

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// graded returns points from 0 to 1 whose gaps grow by a factor.
func graded(n int, growth float64) []float64 {
	x := make([]float64, n)
	for i := 1; i < n; i++ {
		x[i] = x[i-1] + math.Pow(growth, float64(i))
	}
	floats.Scale(1/x[n-1], x)
	return x
}

func normals(n int, seed uint64) []float64 {
	stream, z := rand.New(rand.NewPCG(seed, 0)), make([]float64, n)
	for i := range z {
		z[i] = stream.NormFloat64()
	}
	return z
}

func TestKernelMeetsItsClosedForms(t *testing.T) {
	for nu, factor := range map[float64]func(r float64) float64{
		0.5: func(float64) float64 { return 1 },
		2.5: func(r float64) float64 { return 1 + r + r*r/3 },
	} {
		for d := 1e-9; d < 100; d *= 1.37 {
			r := math.Sqrt(2*nu) * d
			if got, want := KernelOf(nu).At(d*d), factor(r)*math.Exp(-r); math.Abs(got-want) > 1e-13 {
				t.Fatalf("nu %g at %g: got %v, want %v", nu, d, got, want)
			}
		}
	}
}

// worstErrors returns those of the variance and the correlations at two corners, an edge and inside.
func worstErrors(r *Root, nu float64, lengths []float64) (variance, correlation float64) {
	for _, point := range []int{0, r.Len() - 1, len(r.coordinates[0]) / 3, r.Len()/2 + 7, r.Len() - 2 - len(r.coordinates[0])%r.Len()} {
		column := make([]float64, r.Len())
		point = max(point, 0)
		column[point] = 1
		r.Pull(column)
		r.Colour(column)
		variance = max(variance, math.Abs(column[point]-1))
		for other, got := range column {
			s, from, to := 0.0, r.place(point), r.place(other)
			for a, length := range lengths {
				s += (from[a] - to[a]) / length * (from[a] - to[a]) / length
			}
			correlation = max(correlation, math.Abs(got-KernelOf(nu).At(s)))
		}
	}
	return variance, correlation
}

func TestRootGivesTheKernel(t *testing.T) {
	for name, c := range map[string]struct {
		Spec
		allowed float64
	}{
		"a line":               {Spec{[][]float64{graded(3000, 1)}, 1.5, []float64{0.1}, nil, 16}, 1e-5},
		"few points":           {Spec{[][]float64{graded(15, 1.2), graded(9, 1)}, 2.5, []float64{0.3, 2}, nil, 120}, 1e-9},
		"as long as the plane": {Spec{[][]float64{graded(50, 1), graded(45, 1)}, 0.5, []float64{1, 1}, nil, 120}, 0.003},
		"uneven":               {Spec{[][]float64{graded(30, 1.1), graded(30, 0.95)}, 1.5, []float64{0.3, 0.1}, nil, 120}, 0.003},
		"layers":               {Spec{[][]float64{graded(16, 1), graded(16, 1), graded(3, 2)}, 1.5, []float64{0.2, 0.2, 1}, nil, 240}, 0.005},
	} {
		if variance, correlation := worstErrors(FamilyOf(c.Spec).Root(nil), c.Nu, c.Lengths); !(max(variance, correlation) < c.allowed) {
			t.Errorf("%s: the variance is off by %g and a correlation by %g", name, variance, correlation)
		}
	}
}

func TestStretchedRootGivesItsKernelAndItsSlope(t *testing.T) {
	family := FamilyOf(Spec{[][]float64{graded(70, 1), graded(12, 1)}, 1.5, []float64{0.1, 0.5}, [][]int{{0, 1}}, 40})
	root := family.Root([]float64{1.2})
	if variance, correlation := worstErrors(root, 1.5, []float64{0.12, 0.6}); !(max(variance, correlation) < 0.01) {
		t.Errorf("the variance is off by %g and a correlation by %g", variance, correlation)
	}
	z, g := normals(root.Len(), 1), normals(root.Len(), 2)
	field := func(logStretch float64) []float64 {
		values := slices.Clone(z)
		family.Root([]float64{1.2 * math.Exp(logStretch)}).Colour(values)
		return values
	}
	pulled, back := slices.Clone(g), field(0)
	root.Pull(pulled)
	if got, want := floats.Dot(pulled, z), floats.Dot(g, field(0)); math.Abs(got-want) > 1e-9 {
		t.Errorf("the transpose gives %v, and the root %v", got, want)
	}
	if got, want := root.Slopes(z, field(0), pulled)[0], (floats.Dot(g, field(1e-5))-floats.Dot(g, field(-1e-5)))/2e-5; math.Abs(got-want) > 1e-5*math.Abs(want) {
		t.Errorf("the slope is %v, and differences give %v", got, want)
	}
	if root.Whiten(back); !floats.EqualApprox(back, z, 1e-8) {
		t.Error("whitening does not give the normals back")
	}
}

func BenchmarkRoot(b *testing.B) {
	for name, spec := range map[string]Spec{
		"500x500": {[][]float64{graded(500, 1), graded(500, 1)}, 1, []float64{0.18, 0.08}, nil, 120},
		"100x100": {[][]float64{graded(100, 1), graded(100, 1)}, 1.5, []float64{0.1, 0.1}, nil, 120},
	} {
		root := FamilyOf(spec).Root(nil)
		z, v := normals(root.Len(), 1), make([]float64, root.Len())
		for sweep, apply := range map[string]func([]float64){"colour": root.Colour, "pull": root.Pull} {
			b.Run(name+"/"+sweep, func(b *testing.B) {
				for b.Loop() {
					copy(v, z)
					apply(v)
				}
			})
		}
	}
}
