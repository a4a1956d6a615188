package gmsfem

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/darcytest"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func modesOf(t *testing.T, m medium, count int) sdk.Matrix {
	t.Helper()
	modes, err := localModes(t.Context(), m, []fem.Box{m.grid.Whole()}, count)
	if err != nil {
		t.Fatal(err)
	}
	return modes[0]
}

// The Ritz values in the span of the modes must be those of a dense solver, on
// random media up to a contrast of 1e8, anisotropic and with stretched cells.
func TestLocalModesMatchDenseSolver(t *testing.T) {
	for seed := range uint64(12) {
		m := medium{grid: fem.Grid{X: darcytest.Axis("x", 13, 1+float64(seed%3*4)).Points, Y: darcytest.Axis("y", 11, 1).Points}}
		m.kx = darcytest.Normals(seed, m.grid.Cells())
		for cell, z := range m.kx {
			if m.kx[cell] = math.Exp(float64(seed) / 3 * z); seed%2 == 1 {
				m.kx[cell] = math.Pow(10, float64(seed%9)*math.Floor(min(max(z, 0), 1)))
			}
		}
		m.ky = floats.ScaleTo(slices.Clone(m.kx), 1+99*float64(seed%4/3), m.kx)
		mass, n, count := m.grid.NewOperator(), m.grid.Nodes(), 2+int(seed)
		m.grid.Assemble(mass, fem.Mass, floats.AddTo(slices.Clone(m.kx), m.kx, m.ky))
		ritz := func(v sdk.Matrix) []float64 {
			values, _, err := linalg.GeneralizedEigenSym((innerProduct{m.grid.FullView().Matrix(m.stiffness())}).gram(v, v).General(),
				(innerProduct{m.grid.FullView().Matrix(mass)}).gram(v, v).General())
			if err != nil {
				t.Fatal(err)
			}
			return values
		}
		identity := sdk.NewMatrix(n, n)
		for i := range n {
			identity.Row(i)[i] = 1
		}
		want := ritz(identity)
		for k, got := range ritz(modesOf(t, m, count)) {
			if !(math.Abs(got-want[k]) <= 1e-5*want[k]+1e-13*want[n-1]) {
				t.Errorf("seed %d: eigenvalue %d is %.8g, want %.8g", seed, k, got, want[k])
			}
		}
	}
}

// On a uniform square the second eigenvalue is double. Rounding must not pick its vector.
func TestTiedModesDoNotDependOnRounding(t *testing.T) {
	var picks [][]float64
	for seed := range uint64(3) {
		m := medium{grid: fem.Grid{X: darcytest.Axis("x", 13, 1).Points, Y: darcytest.Axis("y", 13, 1).Points}}
		m.kx = floats.AddScaledTo(make([]float64, 144), slices.Repeat([]float64{1}, 144), 1e-9, darcytest.Normals(seed, 144))
		m.ky = m.kx
		picks = append(picks, modesOf(t, m, 2).Data)
		if err := darcytest.RelativeError(picks[seed], picks[0]); !(err < 1e-3) {
			t.Errorf("a change of 1e-9 in the medium moves the modes by %g", err)
		}
	}
}
