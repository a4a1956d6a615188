package cover

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// reach is how much farther than its nearest centre a node may be from the centre of
// another neighbourhood that it lies in, as a share of the greatest distance to a centre.
// It puts a node of a plane mesh in about three.
const reach = 0.8

// Graph returns about so many neighbourhoods of the nodes of a matrix, and at least one in each connected part.
//
// Each centre is the node farthest from all before it, in steps along the graph (Gonzalez 1985). A part of
// unity falls linearly with how much nearer a node is to another centre.
func Graph(a *sparse.Matrix, count int) []Neighbourhood {
	centres, nearest, radius := spread(a, count)
	width := max(reach*float64(radius), 1)
	all, total := make([]Neighbourhood, len(centres)), make([]float64, a.Rows)
	distance := slices.Repeat([]int32{math.MaxInt32}, a.Rows)
	for i, centre := range centres {
		nodes := flood(a, centre, distance, func(node, steps int32) bool { return float64(steps-nearest[node]) < width })
		slices.Sort(nodes)
		for _, node := range nodes {
			weight := width - float64(distance[node]-nearest[node])
			all[i].add(node, weight)
			total[node], distance[node] = total[node]+weight, math.MaxInt32
		}
	}
	for _, n := range all {
		for k, node := range n.Nodes {
			n.Unity[k] /= total[node]
		}
	}
	return all
}

// spread returns the centres, each node's distance to the nearest, and the greatest of those.
func spread(a *sparse.Matrix, count int) (centres, nearest []int32, radius int32) {
	nearest = slices.Repeat([]int32{math.MaxInt32}, a.Rows)
	for active := Active(a); len(active) > 0; {
		farthest := active[0]
		for _, node := range active {
			if nearest[node] > nearest[farthest] {
				farthest = node
			}
		}
		if radius = nearest[farthest]; radius == 0 || len(centres) >= count && radius < math.MaxInt32 {
			break
		}
		centres = append(centres, farthest)
		flood(a, farthest, nearest, func(int32, int32) bool { return true })
	}
	return centres, nearest, radius
}

// flood searches breadth first from a node. It enters those that it reaches in fewer
// steps than their distance and that admit it, lowers their distance, and returns them.
func flood(a *sparse.Matrix, from int32, distance []int32, admits func(node, steps int32) bool) []int32 {
	queue := []int32{from}
	distance[from] = 0
	for head := 0; head < len(queue); head++ {
		steps := distance[queue[head]] + 1
		for _, next := range neighbours(a, queue[head]) {
			if steps < distance[next] && admits(next, steps) {
				distance[next], queue = steps, append(queue, next)
			}
		}
	}
	return queue
}
