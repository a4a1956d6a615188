package samplers

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk"
)

func TestQuadraticFormMatchesTheDoubleSum(t *testing.T) {
	stream := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 23, 24, 25, 75} {
		w, x, want := sdk.NewMatrix(n, n), make([]float64, n), 0.0
		for i := range n {
			x[i] = stream.NormFloat64()
			for j := range i + 1 {
				v := stream.NormFloat64()
				w.Row(i)[j], w.Row(j)[i] = v, v
			}
		}
		for k, v := range w.Data {
			want += x[k/n] * v * x[k%n]
		}
		if got := quadraticForm(w, x, make([]float64, 2*n)); math.Abs(got-want) > 1e-10 {
			t.Errorf("for n = %d it is %g, want %g", n, got, want)
		}
	}
}
