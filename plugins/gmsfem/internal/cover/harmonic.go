package cover

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// place is a node's row in a neighbourhood.
type place struct{ neighbourhood, row int32 }

// Harmonic returns the neighbourhoods with a partition of unity that solves the flow equation inside
// each coarse cell, and keeps its values on the cell's edges. It still sums to 1.
//
// These are the multiscale basis functions of Hou and Wu (1997). On any mesh, the inside of a coarse
// cell is the nodes that lie in the same neighbourhoods, and whose neighbours lie in no other.
func Harmonic(ctx context.Context, stiffness *sparse.Matrix, plain []Neighbourhood) ([]Neighbourhood, error) {
	places, fitted := make([][]place, stiffness.Rows), slices.Clone(plain)
	for i, n := range plain {
		fitted[i].Unity = slices.Clone(n.Unity)
		for row, node := range n.Nodes {
			places[node] = append(places[node], place{int32(i), int32(row)})
		}
	}
	insides := findInsides(stiffness, places)
	return fitted, linalg.ForContext(ctx, len(insides), func(_, k int) error {
		nodes := insides[k]
		width := len(places[nodes[0]])
		a, excess := balance(stiffness, nodes, places, plain)
		// Inactive cells can cut nodes off from the edges. Those keep their values.
		factor := sparse.Analyze(a, sparse.Options{Threads: 1, DropTolerance: 1e-14}).NewCholesky()
		if err := factor.Factor(a.Value); err != nil {
			return err
		}
		factor.Solve(excess, width)
		for i, node := range nodes {
			for column, p := range places[node] {
				fitted[p.neighbourhood].Unity[p.row] -= excess[i*width+column]
			}
		}
		return nil
	})
}

func column(places []place, neighbourhood int32) int {
	return slices.IndexFunc(places, func(p place) bool { return p.neighbourhood == neighbourhood })
}

// findInsides returns the connected insides of the coarse cells, each ascending.
func findInsides(a *sparse.Matrix, places [][]place) (insides [][]int32) {
	inside := make([]bool, a.Rows)
	for node, own := range places {
		inside[node] = len(own) > 1 && !slices.ContainsFunc(neighbours(a, int32(node)), func(next int32) bool {
			return slices.ContainsFunc(places[next], func(p place) bool { return column(own, p.neighbourhood) < 0 })
		})
	}
	distance := slices.Repeat([]int32{int32(a.Rows)}, a.Rows)
	for node := range int32(a.Rows) {
		if inside[node] && distance[node] == int32(a.Rows) {
			insides = append(insides, slices.Sorted(slices.Values(flood(a, node, distance, func(next, _ int32) bool { return inside[next] }))))
		}
	}
	return insides
}

// balance returns the matrix of an inside without any exchange, and the flow out of each of its nodes under each part of unity.
func balance(stiffness *sparse.Matrix, nodes []int32, places [][]place, plain []Neighbourhood) (a *sparse.Matrix, excess []float64) {
	width := len(places[nodes[0]])
	a, excess = Restrict(stiffness, nodes), make([]float64, len(nodes)*width)
	for i, node := range nodes {
		own, total := excess[i*width:][:width], 0.0
		for k := stiffness.Start[node]; k < stiffness.Start[node+1]; k++ {
			if next, conductance := stiffness.Index[k], -stiffness.Value[k]; next != node && conductance > 0 {
				total += conductance
				for _, p := range places[next] {
					own[column(places[node], p.neighbourhood)] -= conductance * plain[p.neighbourhood].Unity[p.row]
				}
			}
		}
		for c, p := range places[node] {
			own[c] += total * plain[p.neighbourhood].Unity[p.row]
		}
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			if a.Value[k] = min(a.Value[k], 0); int(a.Index[k]) == i {
				a.Value[k] = total
			}
		}
	}
	return a, excess
}
