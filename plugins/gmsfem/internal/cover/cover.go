// Package cover lays overlapping coarse neighbourhoods, and a partition of unity, over any mesh.
// It knows the mesh only as the graph of a matrix, and the nodes' coordinates if there are any.
//
//   - lattice.go has the neighbourhoods of a tensor grid, in up to three dimensions;
//   - graph.go has those of any other mesh;
//   - harmonic.go fits the partition of unity to the conductances.
package cover

import (
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Neighbourhood is some ascending nodes, and its part of unity at each.
type Neighbourhood struct {
	Nodes []int32
	Unity []float64
}

func (n *Neighbourhood) add(node int32, unity float64) {
	n.Nodes, n.Unity = append(n.Nodes, node), append(n.Unity, unity)
}

// Usual returns the number of neighbourhoods for so many nodes. More make
// the coarse system larger, and fewer need more functions each.
func Usual(nodes int) int { return int(1.5*math.Cbrt(float64(nodes))) + 1 }

// Active returns the nodes whose rows are not empty.
func Active(a *sparse.Matrix) (nodes []int32) {
	for node := range int32(a.Rows) {
		if a.Start[node+1] > a.Start[node] {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func neighbours(a *sparse.Matrix, node int32) []int32 { return a.Index[a.Start[node]:a.Start[node+1]] }

// Restrict returns the rows and columns of a matrix at some ascending nodes.
func Restrict(a *sparse.Matrix, nodes []int32) *sparse.Matrix {
	m := &sparse.Matrix{Rows: len(nodes), Cols: len(nodes), Start: make([]int32, 1, len(nodes)+1)}
	if len(nodes) == 0 {
		return m
	}
	first := nodes[0]
	local := make([]int32, nodes[len(nodes)-1]-first+1)
	for k, node := range nodes {
		local[node-first] = int32(k + 1)
	}
	for _, node := range nodes {
		for k := a.Start[node]; k < a.Start[node+1]; k++ {
			if j := a.Index[k] - first; j >= 0 && int(j) < len(local) && local[j] > 0 {
				m.Index, m.Value = append(m.Index, local[j]-1), append(m.Value, a.Value[k])
			}
		}
		m.Start = append(m.Start, int32(len(m.Index)))
	}
	return m
}

// Neumann returns the matrix of some nodes that are closed to all others, and the diagonal of the whole
// at them. It keeps their exchange with fixed heads and rivers. The negative conductances of
// stretched elements are left out, so that any part of the network is semidefinite.
func Neumann(a *sparse.Matrix, nodes []int32) (m *sparse.Matrix, diagonal []float64) {
	m, diagonal = Restrict(a, nodes), make([]float64, len(nodes))
	for i, node := range nodes {
		exchange := 0.0
		for k := a.Start[node]; k < a.Start[node+1]; k++ {
			if exchange += a.Value[k]; a.Index[k] == node {
				diagonal[i] = a.Value[k]
			}
		}
		self, sum := -1, max(exchange, 0)
		for k := int(m.Start[i]); k < int(m.Start[i+1]); k++ {
			if int(m.Index[k]) == i {
				self = k
				continue
			}
			m.Value[k] = min(m.Value[k], 0)
			sum -= m.Value[k]
		}
		m.Value[self] = sum
	}
	return m, diagonal
}
