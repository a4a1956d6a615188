package samplers

import (
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/laplacian"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The Gibbs sampler (Geman and Geman 1984), which is Algorithm 2 in Table 1 of Jiang
// and Ou (2016). Their conditionals are eq. (26) and (29) for a linear field, eq. (27)
// and (31) for its precision, and eq. (30) for the source's location, which takes a
// Metropolis step.

// update changes one unknown in state.Point, and keeps the memory true to it.
type update func(ctx context.Context, state *sdk.State, memory *gibbsMemory) error

// updateMaker returns an update, with its own scratch, for one chain.
type updateMaker func(*sdk.Target) update

type gibbsMemory struct {
	// Residual has one entry, that of the present point, once the chain has begun.
	Residual []sdk.Residual `stored:"Residual"`
	Walks    []walkMemory   `stored:"Walks"`
}

func newGibbs(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
	target := request.Target
	planned, err := planUpdates(request.Config, structureOf(target))
	if err != nil {
		return nil, err
	}
	info := sdk.SamplerInfo{Warmup: 2000}
	makers, names := make([]updateMaker, len(planned)), make([]string, len(planned))
	var walks []walkMemory
	for i, p := range planned {
		switch names[i] = p.unknown.Name + " " + p.kind; p.kind {
		case componentwiseUpdate:
			makers[i] = newSweep(target, p.unknown).update
		case blockUpdate:
			makers[i], err = newBlockUpdate(ctx, target, p.unknown)
		case conjugateUpdate:
			makers[i] = newConjugateUpdate(p.unknown, target.Unknowns().Children(p.unknown.Name))
		default:
			makers[i], err = newWalkUpdate(target, p, len(walks))
			walks = append(walks, p.walk.memory(request, target.Unknowns().Indices(p.unknown.Name)))
			info.Stats = []string{acceptanceRate}
		}
		if err != nil {
			return nil, err
		}
	}
	info.Method = "Gibbs: " + strings.Join(names, ", ")
	return sampler{info, func(target *sdk.Target) sdk.Kernel {
		k := &gibbsKernel{target: target, memory: gibbsMemory{Walks: slices.Clone(walks)}}
		for _, maker := range makers {
			k.updates = append(k.updates, maker(target))
		}
		return k
	}}, nil
}

type gibbsKernel struct {
	target  *sdk.Target
	updates []update
	memory  gibbsMemory
}

func (k *gibbsKernel) Memory() any { return &k.memory }

func (k *gibbsKernel) Step(ctx context.Context, state *sdk.State) error {
	if k.memory.Residual == nil {
		k.memory.Residual = make([]sdk.Residual, 1)
		if err := k.target.Residuals(ctx, [][]float64{state.Point}, k.memory.Residual); err != nil {
			return err
		}
		if math.IsInf(k.memory.Residual[0].Base, -1) {
			return errBadStart
		}
	}
	clear(state.Stats)
	for _, update := range k.updates {
		if err := update(ctx, state, &k.memory); err != nil {
			return err
		}
	}
	if !state.Keep {
		return nil
	}
	prior, err := k.target.LogPrior(ctx, state.Point)
	state.LogDensity = prior + k.target.Complete(&k.memory.Residual[0], state.Point)
	return err
}

// newBlockUpdate draws a linear Gaussian unknown from its conditional, in O(L²).
// That is Jiang and Ou (2016), eq. (26) and (29).
func newBlockUpdate(ctx context.Context, target *sdk.Target, u *sdk.Unknown) (updateMaker, error) {
	split, err := marginal.New(ctx, target, u.Name)
	return func(target *sdk.Target) update {
		density := split.Density(target)
		return func(_ context.Context, state *sdk.State, memory *gibbsMemory) error {
			density.Draw(&marginal.Value{Point: state.Point, Residual: memory.Residual[0]}, state.Rand, state.Point)
			return nil
		}
	}, err
}

// newConjugateUpdate draws a precision from Gamma(a + Σ n/2, b + Σ δᵀWδ/2), with
// sums over the fields that it scales, each n coefficients δ from their mean.
// That is Jiang and Ou (2016), eq. (27) and (31).
func newConjugateUpdate(u *sdk.Unknown, fields sdk.Unknowns) updateMaker {
	return func(target *sdk.Target) update {
		gaps, products := make([]float64, target.Dim()), make([]float64, 2*target.Dim())
		return func(_ context.Context, state *sdk.State, _ *gibbsMemory) error {
			shape, rate := u.Prior.Shape[0], u.Prior.Rate[0]
			for i := range fields {
				f := &fields[i]
				gap := floats.SubTo(f.Coefficients(gaps), f.Coefficients(state.Point), f.Prior.Location)
				shape, rate = shape+f.Prior.PrecisionExponent(), rate+max(structureForm(&f.Prior, gap, products), 0)/2
			}
			state.Point[u.Offset] = drawGamma(state.Rand, shape) / rate
			return nil
		}
	}
}

// structureForm returns xᵀWx for the structure W of a Gaussian prior.
func structureForm(p *sdk.Prior, x, scratch []float64) float64 {
	if p.Lattice == nil {
		return quadraticForm(p.Structure, x, scratch)
	}
	laplacian.Multiply(p.Lattice, x, scratch)
	return linalg.Dot(x, scratch)
}

// quadraticForm returns xᵀWx, where an empty W is the identity. Its cost is that
// of reading W, so it reads only the blocks on and below the diagonal.
func quadraticForm(w sdk.Matrix, x, scratch []float64) (sum float64) {
	if w.Empty() {
		return linalg.Dot(x, x)
	}
	const block = 24
	for first := 0; first < len(x); first += block {
		end := min(first+block, len(x))
		// Entries below the diagonal block count twice.
		weighted, product := scratch[:end], scratch[len(x):][:end-first]
		copy(weighted[first:], x[first:end])
		linalg.Gemv(blas.NoTrans, 1, blas64.General{Rows: end - first, Cols: end, Stride: w.Cols, Data: w.Data[first*w.Cols:]}, weighted, 0, product)
		sum += linalg.Dot(x[first:end], product)
		linalg.Axpy(1, x[first:end], weighted[first:])
	}
	return sum
}

// newWalkUpdate takes a Metropolis step with the walk memory of that number. It
// evaluates only the priors that the unknown touches.
func newWalkUpdate(target *sdk.Target, p plannedUpdate, number int) (updateMaker, error) {
	u, names := p.unknown, []string{p.unknown.Name, p.unknown.Prior.PrecisionFrom}
	for _, f := range target.Unknowns().Children(u.Name) {
		names = append(names, f.Name)
	}
	prior, err := marginal.Prior(target.Unknowns(), names...)
	indices := target.Unknowns().Indices(names...)
	first := slices.Index(indices, u.Offset)
	return func(target *sdk.Target) update {
		w := p.walk.walker(prior.Clone(), first, first+u.Prior.Size)
		pair, priors := sdk.NewMatrix(2, len(indices)).RowViews(), make([]float64, 2)
		trial, residual := [][]float64{make([]float64, target.Dim())}, make([]sdk.Residual, 1)
		return func(ctx context.Context, state *sdk.State, memory *gibbsMemory) error {
			from, to, walk := pair[0], pair[1], &memory.Walks[number]
			for j, i := range indices {
				from[j] = state.Point[i]
			}
			logRatio := w.propose(state.Rand, walk, from, to)
			if err := w.space.LogPriors(ctx, pair, priors); err != nil {
				return err
			}
			if logRatio += priors[1] - priors[0]; logRatio > math.Inf(-1) {
				copy(trial[0], state.Point)
				copy(u.Coefficients(trial[0]), to[first:])
				if err := target.Residuals(ctx, trial, residual); err != nil {
					return err
				}
				logRatio += target.Complete(&residual[0], trial[0]) - target.Complete(&memory.Residual[0], state.Point)
			}
			probability, accepted := accept(state.Rand, logRatio)
			if accepted {
				copy(state.Point, trial[0])
				from, memory.Residual[0], residual[0] = to, residual[0], memory.Residual[0]
			}
			state.Stats[0] += probability / float64(len(memory.Walks))
			w.learn(state, walk, from, probability)
			return nil
		}
	}, err
}
