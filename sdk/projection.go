package sdk

import "context"

// Projectable is a model whose equations can be solved in a smaller basis. Its heads
// lie at nodes, which are numbered from 0: the cells or the vertices of any mesh.
// Package galerkin makes one from a list of conductances.
//
// Its methods may be called without Build, and from several goroutines.
type Projectable interface {
	// Operators returns the matrices of the flow equations at a point, and the nodes' places.
	Operators(ctx context.Context, point []float64) (Operators, error)
	// Snapshots solves the model, and returns heads at all nodes.
	Snapshots(ctx context.Context, request SnapshotRequest) (Snapshots, error)
	// Project returns the Galerkin projection of the model on a basis, ready to evaluate. It has
	// the same sites, is linear in the same unknowns, and has a gradient if the model has one. If it is
	// Projectable too, its nodes are the functions of the basis.
	Project(ctx context.Context, request ProjectRequest) (Model, error)
}

// Operators are the matrices in B du/dt + K u = f or, for a nonlinear model, symmetric ones
// that are like them. A node with an empty row in K is not solved for, as one with a fixed head
// is not. Snapshots and basis functions are zero there.
type Operators struct {
	// Failure, if not empty, says why the model is not valid at the point.
	Failure string
	// Stiffness is K, and Storage is B. That is empty for a steady model.
	Stiffness, Storage Sparse
	// Duration is the simulated time of a transient model.
	Duration float64
	// X, Y and Z are each nil, or have a coordinate for each node. They only serve to group
	// nodes, so they should follow the axes of a tensor grid, and Z may count layers.
	X, Y, Z []float64
}

// Sparse is a square matrix stored by rows. Row i has the ascending columns
// Index[Start[i]:Start[i+1]], whose entries are at the same places in Value.
type Sparse struct {
	Start, Index []int32
	Value        []float64
}

// SnapshotRequest asks for the heads at some points.
type SnapshotRequest struct {
	Points [][]float64
	// Levels is about how many time levels are wanted of each test, early and late.
	Levels int
	// Weights is empty, or has a matrix for each point, with a column for each site.
	// Each row w asks for the adjoint heads of Σ w·values.
	Weights []Matrix
}

// Snapshots are vectors with an entry for each node. A point at which the model fails gives none.
type Snapshots struct {
	// Heads has one for each point, level and test.
	Heads [][]float64
	// Adjoints has as many for each row of weights. Each is summed over the steps since the level before.
	Adjoints [][]float64
}

// ProjectRequest is a basis, and where the projection on it has to hold.
type ProjectRequest struct {
	// Basis is in parts, which may overlap. Its functions may be linearly dependent.
	Basis []LocalBasis
	// Tolerance, if not zero, lets the model interpolate its coefficients from a few
	// of them, with about this relative error at points like Points.
	Tolerance float64
	// Points are about a hundred. If there are none, the prior takes their place.
	Points [][]float64
	// Cache belongs to the new model.
	Cache Cache
}

// LocalBasis is functions that are zero outside some nodes.
type LocalBasis struct {
	// Nodes ascend.
	Nodes []int32
	// Functions has a row for each of Nodes, and a column for each function.
	Functions Matrix
}
