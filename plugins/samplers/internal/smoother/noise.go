package smoother

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// A coordinate of the noise takes noiseSteps, whose sizes fall from the first of noiseSizes to the second.
const noiseSteps = 24

var noiseSizes = [2]float64{4, 0.02}

// noise is the coordinates that set only the errors' distribution. A Kalman update cannot learn
// them. But given a member's values they take no solve, so each member draws its own.
type noise []int

func newNoise(space *white.Space) noise {
	likelihood, unknowns := &space.Target.Posterior().Likelihood, space.Target.Unknowns()
	return unknowns.Indices(slices.DeleteFunc(likelihood.ErrorUnknowns(), func(name string) bool {
		return unknowns.Find(name).Input || len(unknowns.Children(name)) > 0 || slices.Contains(likelihood.OffsetUnknowns(), name)
	})...)
}

// draw moves each member's noise by Metropolis steps, from the middle of the prior or from where the last draw left it.
func (n noise) draw(ctx context.Context, p *population) error {
	point := make([]float64, p.space.Dim())
	for k := 0; k < len(p.members) && len(n) > 0; k++ {
		m := p.members[k]
		density := func() (float64, error) {
			logDensity, logJacobian, err := p.logDensity(ctx, m.x, m.values, point)
			return logDensity + logJacobian, err
		}
		here, err := density()
		for step := 0; step < noiseSteps*len(n) && err == nil; step++ {
			i, size := n[step%len(n)], noiseSizes[0]*math.Pow(noiseSizes[1]/noiseSizes[0], float64(step/len(n))/(noiseSteps-1))
			before, there := m.x[i], 0.0
			m.x[i] += size * p.stream.NormFloat64()
			if there, err = density(); there > here-p.stream.ExpFloat64() {
				here = there
			} else {
				m.x[i] = before
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// residuals returns the members' standardised residuals under their median noise, and that at each site.
func (n noise) residuals(p *population) (residuals sdk.Matrix, sd []float64) {
	target, medians, own := p.space.Target, make([]float64, len(n)), make([]float64, len(p.members))
	for a, i := range n {
		for k, m := range p.members {
			own[k] = m.x[i]
		}
		slices.Sort(own)
		medians[a] = own[len(own)/2]
	}
	residuals, sd = sdk.NewMatrix(len(p.members), target.Sites()), make([]float64, target.Sites())
	x, point := make([]float64, p.space.Dim()), make([]float64, p.space.Dim())
	for k, m := range p.members {
		copy(x, m.x)
		for a, i := range n {
			x[i] = medians[a]
		}
		p.space.Point(x, point)
		target.Standardize(point, m.values, residuals.Row(k))
	}
	// A noise that varies with the model's own inputs is not being learnt, so its whole precision counts as 1.
	if target.Noise(point, sd); len(n) == 0 {
		return residuals, slices.Repeat([]float64{1}, len(sd))
	}
	return residuals, sd
}
