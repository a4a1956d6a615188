package samplers

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// dualAverage adapts a step size by Nesterov's dual averaging, as in Hoffman and Gelman (2014).
type dualAverage struct {
	Size float64 `stored:"Size"`
	// Centre attracts the log size, LogMean averages it, and Shortfall averages the miss in acceptance.
	Centre    float64 `stored:"Centre"`
	LogMean   float64 `stored:"LogMean"`
	Shortfall float64 `stored:"Shortfall"`
	Count     float64 `stored:"Count"`
}

func (d *dualAverage) restart(size float64) {
	*d = dualAverage{Size: size, Centre: math.Log(2 * size), LogMean: math.Log(size)}
}

// learn takes the goal less the acceptance rate. After the last, Size is the average.
func (d *dualAverage) learn(shortfall float64, last bool) {
	d.Count++
	d.Shortfall += (shortfall - d.Shortfall) / (d.Count + 10)
	logSize := d.Centre - math.Sqrt(d.Count)/0.1*d.Shortfall
	d.LogMean += (logSize - d.LogMean) * math.Pow(d.Count, -0.75)
	if d.Size = math.Exp(logSize); last {
		d.Size = math.Exp(d.LogMean)
	}
}

// adaptiveMetric learns the metric M from the covariances X of the positions and
// G of the gradients, as the solution of M·G·M = X. On a Gaussian that is exact
// after d + 1 draws, where X alone needs many times as many. M is the geometric
// mean of X and G⁻¹ (Bhatia 2007, chapter 4).
type adaptiveMetric struct {
	Gaussian  *gaussian `stored:"Shape"`
	Positions moments   `stored:"Positions"`
	Forces    moments   `stored:"Forces"`
}

// learn takes the phase after an iteration, with z as scratch, and reports whether the metric changed.
func (a *adaptiveMetric) learn(state *sdk.State, p *phasePoint, z []float64) bool {
	_, end, inside := window(state)
	if !inside {
		return false
	}
	if a.Positions.Weight == 0 {
		a.Positions, a.Forces = newMoments(a.Gaussian), newMoments(a.Gaussian)
	}
	a.Gaussian.whiten(p.Free, z)
	a.Positions.add(1, z)
	a.Forces.add(1, p.Force)
	if state.Iteration+1 < end || a.Positions.Weight < 10 {
		return false
	}
	// A few pseudo-draws from the old metric keep it in directions that the window did not see.
	pseudoDraws := (2 + float64(a.Positions.Squares.Rows)/10) / a.Positions.Weight
	for _, m := range []*moments{&a.Positions, &a.Forces} {
		m.centre()
		eachEntry(m.Squares, func(i, j int, entry *float64) {
			if i == j {
				*entry += pseudoDraws
			}
		})
	}
	*a = adaptiveMetric{Gaussian: a.Gaussian.refined(a.Positions.Sum, geometricMean(a.Positions.Squares, a.Forces.Squares))}
	return true
}

// geometricMean solves M·G·M = X for two accumulators: with X = LLᵀ and
// LᵀGL = VΛVᵀ, M = LV·Λ^−½·(LV)ᵀ. Where that fails it returns X.
func geometricMean(x, g sdk.Matrix) sdk.Matrix { return weightedMean(x, g, 0.5) }

// weightedMean is geometricMean with the power −weight of Λ, so that a weight of 0 gives X and one of 1 gives G⁻¹.
func weightedMean(x, g sdk.Matrix, weight float64) sdk.Matrix {
	n := x.Cols
	if x.Rows < n {
		for i := range n {
			x.Data[i] = math.Sqrt(x.Data[i] / g.Data[i])
		}
		return x
	}
	root, ok := cholesky(x)
	if !ok {
		return x
	}
	eachEntry(g, func(i, j int, entry *float64) { g.Row(j)[i] = *entry })
	l := mat.NewDense(n, n, root.Data)
	var inner, vectors, half mat.Dense
	var eigen mat.EigenSym
	inner.Product(l.T(), mat.NewDense(n, n, g.Data), l)
	if math.IsNaN(0*mat.Sum(&inner)) || !eigen.Factorize(mat.NewSymDense(n, inner.RawMatrix().Data), true) {
		return x
	}
	eigen.VectorsTo(&vectors)
	half.Mul(l, &vectors)
	values := eigen.Values(nil)
	for j, v := range values {
		values[j] = math.Pow(v, -weight/2)
	}
	half.Apply(func(_, j int, v float64) float64 { return v * values[j] }, &half)
	mat.NewDense(n, n, x.Data).Mul(&half, half.T())
	return x
}
