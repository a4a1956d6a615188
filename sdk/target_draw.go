package sdk

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Draw returns n independent points from the prior. Under an improper prior the
// unconstrained directions get a wide but finite spread. A very vague Gamma
// prior puts most draws near 1e-300, so these are poor starting points.
func (us Unknowns) Draw(ctx context.Context, stream *rand.Rand, n int) ([][]float64, error) {
	joint, err := newJointPrior(us)
	if err != nil {
		return nil, err
	}
	var points [][]float64
	for range maxRedraws {
		drawn, err := joint.draw(ctx, stream, n-len(points))
		if err != nil {
			return nil, err
		}
		// A hierarchy has no density where a parameter is out of its range.
		if points = append(points, slices.DeleteFunc(drawn, floats.HasNaN)...); len(points) == n {
			return points, nil
		}
	}
	return nil, errors.New("nearly all draws from the priors put a parameter of one of them out of its range")
}

// maxRedraws bounds the tries for each draw.
const maxRedraws = 2000

// draw returns n points, which hold a NaN where a parameter was out of its range.
func (j *jointPrior) draw(ctx context.Context, stream *rand.Rand, n int) ([][]float64, error) {
	points := NewMatrix(n, len(j.lower)).RowViews()
	for i := range j.factors {
		f := &j.factors[i]
		if f.Prior.Family != Custom {
			for _, point := range points {
				f.draw(stream, point)
			}
			continue
		}
		draws, err := f.Prior.Density.Draw(ctx, stream.Uint64(), n)
		if err != nil {
			return nil, err
		}
		if len(draws) != n || slices.ContainsFunc(draws, func(d []float64) bool { return len(d) != f.Prior.Size }) {
			return nil, fmt.Errorf("the prior of %s did not give %d draws of %d coefficients", f.Name, n, f.Prior.Size)
		}
		for k, point := range points {
			copy(f.Coefficients(point), draws[k])
		}
	}
	return points, nil
}

func (f *priorFactor) draw(stream *rand.Rand, point []float64) {
	p, c := &f.Prior, f.Coefficients(point)
	if f.family != nil {
		parameters, valid := f.parametersAt(point)
		for k := range c {
			if c[k] = math.NaN(); valid {
				c[k] = f.family.Draw(parameters[k], stream)
			}
		}
		return
	}
	for k := range c {
		c[k] = stream.NormFloat64() / math.Sqrt(f.precision(point))
	}
	if p.Lattice != nil {
		f.latticeRoot().Solve(c)
	} else if !p.Structure.Empty() {
		blas64.Trsv(blas.NoTrans, f.root(), blas64.Vector{N: len(c), Inc: 1, Data: c})
	}
	for k := range c {
		c[k] += p.Location[k]
	}
}

// improperLift, over the number of coefficients, is about the precision that draws give the level of an improper prior.
const improperLift = 1e-2

// structureRoot returns U with UᵀU = W. A singular W has its diagonal raised
// slightly until it can be factored.
func structureRoot(p *Prior) blas64.Triangular {
	n, lift := p.Size, 0.0
	if p.Improper {
		lift = improperLift / float64(n)
	}
	for ; ; lift = max(100*lift, 1e-14) {
		w := slices.Clone(p.Structure.Data)
		for k := range n {
			if diagonal := &w[k*(n+1)]; *diagonal > 0 {
				*diagonal *= 1 + lift
			} else {
				*diagonal = lift
			}
		}
		if root, ok := lapack64.Potrf(blas64.Symmetric{N: n, Stride: n, Uplo: blas.Upper, Data: w}); ok || lift > 1 {
			return root
		}
	}
}
