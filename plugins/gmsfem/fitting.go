package gmsfem

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// A fitted basis has, in each patch, its own modes and then the principal components of what those lack of
// some solutions and adjoint solutions of the whole model. These are modes with the whole domain for
// their oversampling (Efendiev, Ginting, Hou and Ewing 2006), and they give wells, rivers, fixed heads and sensors
// functions of their own shape. An adjoint solution of random weights on all sites shows every sensor
// at once, and a few of them tell apart the sensors of one patch (Halko, Martinsson and Tropp 2011).

const (
	// fittedLevels is the time levels that are kept of a solution.
	fittedLevels = 6
	// functionsPerPatch is the mean number that a patch of GMsFEM gains from the prior, and fittedDraws the posterior draws that it is fitted to.
	functionsPerPatch, fittedDraws = 10, 16
	// With known properties, the adjoints of one point hold at all. It gives fixedFields of them,
	// and since no evaluation factors a matrix, the patches may have fixedRoom times as many functions.
	fixedFields, fixedRoom = 96, 3
	// adjointsEach is the adjoint solutions at a prior draw of a steady model.
	adjointsEach = 4
	// mostFields bounds the head fields of each sort, whose Gram matrix is decomposed in O(n³).
	mostFields = 400
	// Coefficients are interpolated to coarsestTolerance over the prior, and down to finestTolerance over a posterior.
	coarsestTolerance, finestTolerance = 1e-3, 1e-5
	// leastShare of the estimated error is not worth more functions, whatever the noise.
	leastShare = 1e-12
)

// fitting is the settings of a fitted basis.
type fitting struct {
	// each is the mean number of functions that a patch may gain, and draws the posterior draws that are solved.
	each, draws int
}

// drawsFrom returns the posterior draws at which a source is solved. A projection's solves cost so little that it gives several times as many.
func (f *fitting) drawsFrom(s source) int {
	const cheapDraws = 3
	if _, reduced := s.Projectable.(*projection); reduced {
		return cheapDraws * f.draws
	}
	return f.draws
}

// toPrior returns the patches of the typical point, fitted to it and to so many draws from the prior.
func (f *fitting) toPrior(ctx context.Context, s source, request sdk.ModelRequest, count int, start func(context.Context, *mesh) ([]patch, error)) (*basis, error) {
	typical := request.Unknowns.Typical()
	m, err := s.meshAt(ctx, typical)
	if err != nil {
		return nil, err
	}
	draws, err := priorDraws(ctx, request.Unknowns, request.Seed, max(count, 1))
	if err != nil {
		return nil, err
	}
	b := &basis{Tolerance: coarsestTolerance}
	if b.Patches, err = start(ctx, m); err != nil {
		return nil, err
	}
	fixed, err := s.sameAt(ctx, m, draws[0])
	if err != nil {
		return nil, err
	}
	each, room := s.fieldsEach(m, fittedLevels), f.each
	points := slices.Concat([][]float64{typical}, draws[:min(count, max(m.affords(mostFields)/each-1, 1))])
	adjoints := max(min(adjointsEach, m.affords(mostFields)/len(points))/each, 1)
	if fixed {
		points, adjoints, room = points[:1], max(m.affords(fixedFields)/each, 1), fixedRoom*room
	}
	noise := slices.Repeat([]float64{1}, request.Sites.Count)
	taken, err := s.snapshots(ctx, m, sdk.SnapshotRequest{Points: points, Levels: fittedLevels, Weights: randomWeights(request.Seed, len(points), adjoints, noise)})
	if err != nil {
		return nil, err
	} else if len(taken.Heads) == 0 {
		return nil, errRejected
	}
	b.startAtMean(taken.Heads)
	return enrich(ctx, b, m, taken, wish{share: leastShare, room: min(room*len(b.Patches), len(m.active)/2-b.dim()), most: 2 * room, sampled: true, adjointsFirst: fixed})
}

// sameAt reports whether the matrices at a point are those of a mesh.
func (s source) sameAt(ctx context.Context, m *mesh, point []float64) (bool, error) {
	other, err := s.Operators(ctx, point)
	return slices.Equal(other.Stiffness.Value, m.Stiffness.Value) && slices.Equal(other.Storage.Value, m.Storage.Value), err
}

// randomWeights returns so many rows for each point, of normal numbers over the noise.
func randomWeights(seed uint64, points, rows int, noise []float64) []sdk.Matrix {
	stream, weights := rand.New(rand.NewPCG(seed, 2)), make([]sdk.Matrix, points)
	for i := range weights {
		weights[i] = sdk.NewMatrix(rows, len(noise))
		for k := range weights[i].Data {
			weights[i].Data[k] = stream.NormFloat64() / noise[k%len(noise)]
		}
	}
	return weights
}

// toPosterior returns a basis with the modes of the present one, fitted to the points of a refinement that are not held out.
func (f *fitting) toPosterior(ctx context.Context, r *refinement, present *basis, m *mesh) (*basis, error) {
	b := &basis{}
	for _, p := range present.Patches {
		if p.Modes > 0 {
			p.Functions = appendColumns(sdk.Matrix{}, p.Functions, p.Modes)
			b.Patches = append(b.Patches, p)
		}
	}
	// A basis without modes does not depend on the upstream model, which may have been replaced.
	if b.Patches == nil {
		b.Patches, _ = wholeMesh(ctx, m)
	}
	var points [][]float64
	for i, point := range r.Points {
		if !heldOut(i) {
			points = append(points, point)
		}
	}
	points = spaced(points, max(m.affords(mostFields)/r.source.fieldsEach(m, fittedLevels), 2))
	taken, err := r.source.snapshots(ctx, m, sdk.SnapshotRequest{Points: points, Levels: fittedLevels, Weights: randomWeights(r.Seed, len(points), 1, r.Noise)})
	if err != nil {
		return nil, err
	} else if len(taken.Heads) == 0 {
		return nil, errRejected
	}
	r.solves += 2 * len(points)
	// Weights of this size make Σ ηᵢ², for each pair of a solution and an adjoint, an estimate of the misfit.
	enough := estimateMargin * r.aim * float64(len(points)*len(points))
	b.startAtMean(taken.Heads)
	return enrich(ctx, b, m, taken, wish{share: leastShare, enough: enough, room: min(2*f.each*len(b.Patches), len(m.active)/2-b.dim()), most: 4 * f.each, sampled: true})
}

// estimateMargin is a factor by which that estimate exceeds the misfit. On channels it does so by 40 to 500.
const estimateMargin = 40

// tolerance returns the relative error in the coefficients that would use up the aim.
func (r *refinement) tolerance() float64 {
	// Errors of either sign alternate within a region, so only this share of them passes on to the spread of the values. On channels it is a tenth.
	const passed = 0.25
	mean, squares := stat.Mean(r.exact[0], nil), 0.0
	for site, v := range r.exact[0] {
		gap := (v - mean) / r.Noise[site]
		squares += gap * gap
	}
	return min(max(math.Sqrt(r.aim/(squares+r.aim))/passed, finestTolerance), coarsestTolerance)
}

// startAtMean gives a patch without functions the mean of some heads. Their level would otherwise drown all that varies.
func (b *basis) startAtMean(heads [][]float64) {
	for i := range b.Patches {
		if p := &b.Patches[i]; p.Functions.Cols == 0 {
			p.Functions = sdk.NewMatrix(len(p.Nodes), 1)
			for _, head := range heads {
				linalg.Axpy(1/float64(len(heads)), p.localise([][]float64{head}).Data, p.Functions.Data)
			}
		}
	}
}

// wholeMesh returns one patch without functions.
func wholeMesh(_ context.Context, m *mesh) ([]patch, error) {
	return []patch{{Nodes: m.active, Unity: slices.Repeat([]float64{1}, len(m.active))}}, nil
}
