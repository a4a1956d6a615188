package sdk

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/stat/distuv"
)

// Draw returns n independent points from the prior. Under an improper prior the
// unconstrained directions get a wide but finite spread. A very vague Gamma
// prior puts most draws near 1e-300, so these are poor starting points.
func (us Unknowns) Draw(ctx context.Context, stream *rand.Rand, n int) ([][]float64, error) {
	joint, err := newJointPrior(us)
	if err != nil {
		return nil, err
	}
	points := NewMatrix(n, us.Dim()).RowViews()
	for i := range joint.factors {
		f := &joint.factors[i]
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
	for k := range c {
		switch p.Family {
		case Uniform:
			c[k] = p.Lower[k] + stream.Float64()*(p.Upper[k]-p.Lower[k])
		case LogUniform:
			c[k] = p.Lower[k] * math.Pow(p.Upper[k]/p.Lower[k], stream.Float64())
		case Normal:
			c[k] = p.Location[k] + p.Scale[k]*stream.NormFloat64()
		case HalfNormal:
			c[k] = p.Scale[k] * math.Abs(stream.NormFloat64())
		case LogNormal:
			c[k] = math.Exp(p.Location[k] + p.Scale[k]*stream.NormFloat64())
		case Gamma:
			c[k] = max(distuv.Gamma{Alpha: p.Shape[k], Beta: p.Rate[k], Src: stream}.Rand(), 1e-300)
		default:
			c[k] = stream.NormFloat64() / math.Sqrt(f.precision(point))
		}
	}
	if p.Family != Gaussian {
		return
	}
	if !p.Structure.Empty() {
		blas64.Trsv(blas.NoTrans, f.root(), blas64.Vector{N: len(c), Inc: 1, Data: c})
	}
	for k := range c {
		c[k] += p.Location[k]
	}
}

// structureRoot returns U with UᵀU = W. A singular W has its diagonal raised
// slightly until it can be factored.
func structureRoot(p *Prior) blas64.Triangular {
	n, lift := p.Size, 0.0
	if p.Improper {
		lift = 1e-2 / float64(n)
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
