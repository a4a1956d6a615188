package samplers

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// Up to mostPinned directions are held, those whose information is at least pinning.
	pinning, mostPinned = 2, 128
	// An iteration makes parentTries proposals, and as many again for each parent.
	parentTries = 2
	// Of up to mostParents, each is interpolated over spanWidth standard deviations.
	mostParents, spanWidth = 8, 1.5
)

// parentWalk moves the unknowns that set the priors of fields, such as an sd and a length.
//
// The data pin some combinations of a field's values, so in white coordinates these parents lie on a
// thin curved ridge, along which trajectories creep. A step of this walk holds those combinations, and the
// white coordinates in all other directions. It is so centred where the data are strong, and non-centred
// where they are weak (Papaspiliopoulos, Roberts and Sköld 2007). It is stored in checkpoints under these names.
type parentWalk struct {
	Parents []int
	// Steps has a column for each parent, and its rows are independent steps of one standard deviation.
	Steps sdk.Matrix
	// The rows of Pinned are directions in the white coordinates that the fields have under the parents of the point Mode.
	Pinned sdk.Matrix
	// Centre is that point's own white coordinates.
	Mode, Centre []float64
	// Terms are the coefficients of a quadratic in the parents' offsets from the centre, in units of Spans: see [pins].
	Terms [][]float64
	Spans []float64
}

// newParentWalk returns nil where there is no parent, or no ridge for it to follow.
func newParentWalk(space *white.Space, g *laplace.Gaussian) *parentWalk {
	parents, affine := space.Parents()
	pinned := min(floats.Count(func(information float64) bool { return information >= pinning }, g.Information), mostPinned)
	if len(parents) == 0 || len(parents) > mostParents || !affine || pinned == 0 || slices.ContainsFunc(parents, func(i int) bool { return !slices.Contains(g.Hypers, i) }) {
		return nil
	}
	n := space.Dim()
	w := &parentWalk{
		Parents: parents, Steps: sdk.NewMatrix(g.Responses.Rows, len(parents)), Mode: make([]float64, n), Centre: g.Mean, Spans: make([]float64, len(parents)),
		Pinned: sdk.Matrix{Rows: pinned, Cols: n, Data: slices.Clone(g.Directions.Data[:pinned*n])},
	}
	space.Point(g.Mean, w.Mode)
	for a, response := range g.Responses.RowViews() {
		for b, i := range parents {
			w.Steps.Row(a)[b], w.Spans[b] = response[i], math.Hypot(w.Spans[b], spanWidth*response[i])
		}
	}
	if w.tabulate(space); linalg.FirstNonFinite(slices.Concat(w.Terms...)) >= 0 {
		return nil
	}
	return w
}

// stepSize returns one that adapts. It is zero for no walk.
func (w *parentWalk) stepSize() stepSize {
	if w == nil {
		return stepSize{}
	}
	return walkStepSize(len(w.Parents))
}

// pinned writes the pinned combinations at x, which is lost, to dst.
func (w *parentWalk) pinned(space *white.Space, x, dst []float64) {
	space.Restate(x, slices.Clone(w.Mode))
	linalg.Gemv(blas.NoTrans, 1, w.Pinned.General(), x, 0, dst)
}

// slopesAt returns those of the pinned combinations, with a row for each pinned direction, under the parents of x.
func (w *parentWalk) slopesAt(space *white.Space, x []float64) []float64 {
	count, moved := w.Pinned.Rows, slices.Clone(x)
	base, slopes := make([]float64, count), sdk.NewMatrix(count, count)
	w.pinned(space, moved, base)
	for k, direction := range w.Pinned.RowViews() {
		w.pinned(space, floats.AddTo(moved, x, direction), slopes.Row(k))
		floats.Sub(slopes.Row(k), base)
	}
	return slopes.Data
}

// tabulate sets Terms, from the slopes at both ends of each parent's span and at the sum of each pair.
func (w *parentWalk) tabulate(space *white.Space) {
	middle := identity(w.Pinned.Rows).Data
	at := func(sign float64, parents ...int) []float64 {
		x := slices.Clone(w.Centre)
		for _, b := range parents {
			x[w.Parents[b]] += sign * w.Spans[b]
		}
		slopes := w.slopesAt(space, x)
		return floats.SubTo(slopes, slopes, middle)
	}
	var aheads [][]float64
	for a := range w.Parents {
		ahead, behind := at(1, a), at(-1, a)
		linear, square := floats.SubTo(make([]float64, len(ahead)), ahead, behind), floats.AddTo(behind, ahead, behind)
		floats.Scale(0.5, linear)
		floats.Scale(0.5, square)
		w.Terms = append(w.Terms, linear, square)
		for b, other := range aheads {
			both := at(1, a, b)
			floats.Sub(both, ahead)
			w.Terms = append(w.Terms, floats.SubTo(both, both, other))
		}
		aheads = append(aheads, ahead)
	}
}

// pins give the pinned combinations at some place as base + slopes·along, where along is the place's distance from the
// centre in the pinned directions. The slopes are only interpolated. Since they depend on the parents alone, the walk is exact all the same.
type pins struct {
	base   []float64
	slopes *mat.Dense
	factor mat.LU
	// logVolume is that of the slopes' determinant. It is not finite where the parents are out of range.
	logVolume float64
}

// pinsAt returns those of a place that has no distance from the centre in the pinned directions.
func (w *parentWalk) pinsAt(space *white.Space, x []float64) *pins {
	count := w.Pinned.Rows
	slopes, terms, offsets := identity(count).Data, w.Terms, make([]float64, len(w.Parents))
	for a, i := range w.Parents {
		offsets[a] = (x[i] - w.Centre[i]) / w.Spans[a]
		for _, factor := range slices.Concat([]float64{1, offsets[a]}, offsets[:a]) {
			linalg.Axpy(offsets[a]*factor, terms[0], slopes)
			terms = terms[1:]
		}
	}
	p := &pins{base: make([]float64, count), slopes: mat.DenseCopyOf(mat.NewDense(count, count, slopes).T()), logVolume: math.NaN()}
	if w.pinned(space, slices.Clone(x), p.base); linalg.FirstNonFinite(p.base) < 0 {
		p.factor.Factorize(p.slopes)
		p.logVolume, _ = p.factor.LogDet()
	}
	return p
}

// move makes an iteration's proposals, and returns the solves that they took. It does nothing for a nil walk.
func (w *parentWalk) move(ctx context.Context, space *white.Space, current *white.Position, step *stepSize, state *sdk.State) (solves int, err error) {
	if w == nil {
		return 0, nil
	}
	// rest is the place without its part along the pinned directions.
	count, rest := w.Pinned.Rows, slices.Clone(current.X)
	along, held := mat.NewVecDense(count, nil), mat.NewVecDense(count, nil)
	linalg.Gemv(blas.NoTrans, 1, w.Pinned.General(), floats.SubTo(make([]float64, len(rest)), rest, w.Centre), 0, along.RawVector().Data)
	linalg.Gemv(blas.Trans, -1, w.Pinned.General(), along.RawVector().Data, 1, rest)
	here := w.pinsAt(space, rest)
	held.MulVec(here.slopes, along)
	floats.Add(held.RawVector().Data, here.base)
	for range parentTries * (1 + len(w.Parents)) {
		moved := w.perturbed(rest, step.Size, state.Rand)
		there, proposed, logRatio := w.pinsAt(space, moved), white.Position{X: slices.Clone(moved)}, math.Inf(-1)
		gap := mat.NewVecDense(count, floats.SubTo(make([]float64, count), held.RawVector().Data, there.base))
		if linalg.Finite(there.logVolume+here.logVolume) && there.factor.SolveVecTo(along, false, gap) == nil {
			linalg.Gemv(blas.Trans, 1, w.Pinned.General(), along.RawVector().Data, 1, proposed.X)
			if err := space.Evaluate(ctx, &proposed); err != nil {
				return solves, err
			}
			solves, logRatio = solves+1, proposed.LogDensity-there.logVolume-current.LogDensity+here.logVolume
		}
		acceptance, taken := accept(state.Rand, logRatio)
		if step.learn(state, acceptance); taken {
			*current, rest, here = proposed, moved, there
		}
	}
	return solves, nil
}

// perturbed returns x after a normal step of the parents.
func (w *parentWalk) perturbed(x []float64, size float64, stream *rand.Rand) []float64 {
	moved := slices.Clone(x)
	for _, step := range w.Steps.RowViews() {
		length := size * stream.NormFloat64()
		for b, i := range w.Parents {
			moved[i] += length * step[b]
		}
	}
	return moved
}
