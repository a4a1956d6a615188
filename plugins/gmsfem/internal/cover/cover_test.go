package cover

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// porous returns a rough network on a box with holes, and the coordinates of its nodes.
func porous(stream *rand.Rand, shape [3]int) (*sparse.Matrix, [3][]float64) {
	n := shape[0] * shape[1] * shape[2]
	b, solid := sparse.NewBuilder(n, n), make([]bool, n)
	var axes [3][]float64
	for node := range n {
		solid[node] = stream.Float64() < 0.2
		for a, stride := range [3]int{1, shape[0], shape[0] * shape[1]} {
			line := node / stride % shape[a]
			if axes[a] = append(axes[a], float64(line*line)); line > 0 && !solid[node] && !solid[node-stride] {
				c := math.Exp(3 * stream.NormFloat64())
				b.Add(node, node, c)
				b.Add(node-stride, node-stride, c)
				b.Add(node, node-stride, -c)
				b.Add(node-stride, node, -c)
			}
		}
	}
	return b.Build(), axes
}

func TestEveryCoverIsAPartitionOfUnity(t *testing.T) {
	stream := rand.New(rand.NewPCG(4, 4))
	for range 12 {
		a, axes := porous(stream, [3]int{8 + stream.IntN(15), 1 + stream.IntN(15), 1 + stream.IntN(6)})
		active := Active(a)
		lattice := FindLattice(active, axes)
		for name, plain := range map[string][]Neighbourhood{"lattice": lattice.Cover(lattice.CellsFor(Usual(len(active)))), "graph": Graph(a, Usual(len(active)))} {
			fitted, err := Harmonic(t.Context(), a, plain)
			sums := make([]float64, a.Rows)
			for _, n := range fitted {
				if !slices.IsSorted(n.Nodes) || slices.Min(n.Unity) < -1e-6 || err != nil {
					t.Fatalf("%s: nodes %v have the parts %v; error %v", name, n.Nodes, n.Unity, err)
				}
				for k, node := range n.Nodes {
					sums[node] += n.Unity[k]
				}
			}
			for _, node := range active {
				if math.Abs(sums[node]-1) > 1e-6 {
					t.Fatalf("%s: the parts sum to %g at node %d", name, sums[node], node)
				}
			}
		}
	}
}

// Along a line, a harmonic part of unity falls in proportion to the resistance passed.
func TestHarmonicPartsFollowTheResistance(t *testing.T) {
	b := sparse.NewBuilder(4, 4)
	for k, resistance := range []float64{1, 7, 2} {
		b.Add(k, k, 1/resistance)
		b.Add(k+1, k+1, 1/resistance)
		b.Add(k, k+1, -1/resistance)
		b.Add(k+1, k, -1/resistance)
	}
	a := b.Build()
	fitted, err := Harmonic(t.Context(), a, FindLattice(Active(a), [3][]float64{{0, 1, 2, 3}}).Cover([3]int{1}))
	if got := fitted[0].Unity; err != nil || math.Abs(got[1]-0.9)+math.Abs(got[2]-0.2) > 1e-12 {
		t.Errorf("the part is %v, want 1, 0.9, 0.2; error %v", got, err)
	}
}
