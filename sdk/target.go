package sdk

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/infer/likelihood"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Posterior defines an inverse problem.
type Posterior struct {
	Unknowns   Unknowns
	Likelihood Likelihood
	// Model is called wherever ClosedForm, which may be zero, has no patch.
	Model      Model
	ClosedForm ClosedForm
}

// Target is a posterior density, as a sampler sees it. A closed form is
// evaluated in place, without allocating and at a cost that does not grow with
// the number of observations. Any other model is called in its own process.
//
// A point outside the prior's support, or at which the model fails, has the log
// density −Inf; there is never a NaN. An error means that the run must stop.
// A Target serves one goroutine: see [Target.Clone].
type Target struct {
	posterior  *Posterior
	info       ModelInfo
	prior      *jointPrior
	linearPart *linearPart

	likelihood  *likelihood.Likelihood
	polynomials []*Polynomials
	recent      [2]recentCall
	failures    int

	residuals                     []Residual
	single                        [1][]float64
	terms, rows, linear, rest, up []float64
	priorScratch                  []float64
}

// NewTarget prepares a posterior for evaluation. The engine does this for a
// plugin; call it yourself in tests.
func NewTarget(posterior Posterior) (*Target, error) {
	errorModel, err := posterior.Likelihood.compile(posterior.Unknowns)
	if err != nil {
		return nil, err
	}
	if err := posterior.ClosedForm.Validate(posterior.Unknowns.Dim(), len(errorModel.Observed)); err != nil {
		return nil, err
	}
	if err := posterior.ClosedForm.validateFields(posterior.Unknowns, len(errorModel.Observed)); err != nil {
		return nil, err
	}
	prior, err := newJointPrior(posterior.Unknowns)
	if err != nil {
		return nil, err
	}
	prototype := &Target{posterior: &posterior, info: posterior.Model.Info(), prior: prior, likelihood: errorModel, linearPart: newLinearPart(&posterior, errorModel)}
	return prototype.Clone(), nil
}

// Clone returns a target for another goroutine. It shares all large data.
func (t *Target) Clone() *Target {
	part := t.linearPart
	clone := &Target{posterior: t.posterior, info: t.info, prior: t.prior.clone(), linearPart: part, likelihood: t.likelihood.Clone()}
	terms, rows := 0, part.Design.Rows
	for i := range t.posterior.ClosedForm.Patches {
		clone.polynomials = append(clone.polynomials, NewPolynomials(&t.posterior.ClosedForm.Patches[i]))
		terms = max(terms, clone.polynomials[i].Len())
	}
	for _, patch := range part.patches {
		rows = max(rows, patch.Rows())
	}
	clone.terms, clone.rows = make([]float64, terms), make([]float64, rows)
	clone.linear, clone.up = make([]float64, max(len(part.Linear), len(t.posterior.ClosedForm.Linear))), make([]float64, part.Design.Rows)
	clone.rest, clone.priorScratch = make([]float64, len(t.likelihood.Scales)), make([]float64, 2*t.Dim())
	return clone
}

// Posterior returns the problem's definition, which must not be changed.
func (t *Target) Posterior() *Posterior { return t.posterior }

// Unknowns returns the unknowns, which must not be changed.
func (t *Target) Unknowns() Unknowns { return t.posterior.Unknowns }

// Dim returns the length of a point.
func (t *Target) Dim() int { return len(t.prior.lower) }

// Called reports whether the model has no closed form, so that each evaluation
// costs a call and batches pay.
func (t *Target) Called() bool { return len(t.polynomials) == 0 }

// LogDensity returns the log prior plus the log likelihood.
func (t *Target) LogDensity(ctx context.Context, point []float64) (float64, error) {
	prior, err := t.LogPrior(ctx, point)
	if err != nil || math.IsInf(prior, -1) {
		return math.Inf(-1), err
	}
	likelihood, err := t.LogLikelihood(ctx, point)
	return prior + likelihood, err
}

// LogLikelihood returns the normalised log likelihood at a point inside the prior's support.
func (t *Target) LogLikelihood(ctx context.Context, point []float64) (float64, error) {
	t.single[0] = point
	var value [1]float64
	err := t.LogLikelihoods(ctx, t.single[:], value[:])
	return value[0], err
}

// LogDensities is [Target.LogDensity] for a batch, with one call to the model.
func (t *Target) LogDensities(ctx context.Context, points [][]float64, dst []float64) error {
	if err := t.LogPriors(ctx, points, dst); err != nil {
		return err
	}
	var inside [][]float64
	for i, point := range points {
		if !math.IsInf(dst[i], -1) {
			inside = append(inside, point)
		}
	}
	likelihoods := make([]float64, len(inside))
	if err := t.LogLikelihoods(ctx, inside, likelihoods); err != nil {
		return err
	}
	for i := range points {
		if !math.IsInf(dst[i], -1) {
			dst[i], likelihoods = dst[i]+likelihoods[0], likelihoods[1:]
		}
	}
	return nil
}

// LogLikelihoods is [Target.LogLikelihood] for a batch, with one call to the model.
func (t *Target) LogLikelihoods(ctx context.Context, points [][]float64, dst []float64) error {
	if len(t.residuals) < len(points) {
		t.residuals = append(t.residuals, make([]Residual, len(points)-len(t.residuals))...)
	}
	if err := t.Residuals(ctx, points, t.residuals); err != nil {
		return err
	}
	for i, point := range points {
		dst[i] = t.Complete(&t.residuals[i], point)
	}
	return nil
}

// Sites returns the number of observations.
func (t *Target) Sites() int { return len(t.likelihood.Observed) }

// Noise writes the standard deviation of the error at each site to dst, or its scale under Student's t.
func (t *Target) Noise(point, dst []float64) { t.likelihood.SD(point, dst) }

// Standardize writes the standardised residuals z of a model's values at a point
// to dst. Whatever the error model, the log likelihood is the returned normaliser
// minus ½ Σ z². That is NaN where the noise is not positive.
func (t *Target) Standardize(point, values, dst []float64) (normaliser float64) {
	return t.likelihood.Standardize(point, values, dst)
}

// AddOffset adds the likelihood's offsets at a point to a model's values. The other
// methods take those values without them.
func (t *Target) AddOffset(point, values []float64) { t.likelihood.AddOffsets(point, values) }

// Assess judges each observation, given a model's values at a point of finite density.
func (t *Target) Assess(point, values []float64) Assessment {
	return Assessment(t.likelihood.Assess(point, values))
}

// LeaveOut returns the log density of the observations in each of some disjoint folds of
// sites, given a model's values at a point of finite density and all the other observations.
func (t *Target) LeaveOut(point, values []float64, folds [][]int) []float64 {
	return t.likelihood.LeaveOut(point, values, folds)
}

// Predict returns the model's prediction at each point, from the closed form
// where it has a patch.
func (t *Target) Predict(ctx context.Context, points [][]float64) ([]Prediction, error) {
	predictions := make([]Prediction, len(points))
	var called [][]float64
	for i, point := range points {
		k := t.patchAt(point)
		if k < 0 {
			called = append(called, point)
			continue
		}
		predictions[i].Values = t.patchValues(k, point)
	}
	answers, err := t.call(ctx, called)
	if err != nil {
		return nil, err
	}
	for i := range predictions {
		if predictions[i].Values == nil {
			predictions[i], answers = answers[0], answers[1:]
		}
	}
	return predictions, nil
}

// patchValues returns the prediction of patch k, whose terms at a point are at hand.
func (t *Target) patchValues(k int, point []float64) []float64 {
	form := &t.posterior.ClosedForm
	coefficients := form.Patches[k].Coefficients
	values := make([]float64, coefficients.Cols)
	linalg.Gemv(blas.Trans, 1, coefficients.General(), t.terms[:coefficients.Rows], 0, values)
	if len(form.Linear) > 0 {
		linalg.Gemv(blas.NoTrans, 1, form.Sensitivity.General(), t.gather(form.Linear, point), 1, values)
	}
	return values
}

// call evaluates the model, and checks the shape of its answer.
func (t *Target) call(ctx context.Context, points [][]float64) ([]Prediction, error) {
	if len(points) == 0 {
		return nil, nil
	}
	predictions, err := t.posterior.Model.Evaluate(ctx, points)
	if err == nil && len(predictions) != len(points) {
		err = fmt.Errorf("the model gave %d predictions for %d points", len(predictions), len(points))
	}
	for i := 0; err == nil && i < len(predictions); i++ {
		err = t.checkShape(predictions[i])
	}
	return predictions, err
}

func (t *Target) checkShape(p Prediction) error {
	if sites := t.Sites(); p.Failure == "" && len(p.Values) != sites {
		return fmt.Errorf("the model gave %d values for %d observations", len(p.Values), sites)
	}
	return nil
}

// patchAt returns the patch that holds a point, with its terms in t.terms, or −1.
func (t *Target) patchAt(point []float64) int {
	for k, polynomials := range t.polynomials {
		if polynomials.At(point, t.terms) {
			return k
		}
	}
	return -1
}

// gather returns some linear coefficients of a point, in memory that the next call reuses.
func (t *Target) gather(indices []int, point []float64) []float64 {
	for j, i := range indices {
		t.linear[j] = point[i]
	}
	return t.linear[:len(indices)]
}

// Reject counts a point that a sampler rejected because the model failed there. The
// methods that return a density count theirs; [Target.Predict] does not.
func (t *Target) Reject() { t.failures++ }

// finite turns a log density that is NaN or +Inf into a counted rejection.
func (t *Target) finite(logDensity float64) float64 {
	if logDensity <= math.MaxFloat64 {
		return logDensity
	}
	t.failures++
	return math.Inf(-1)
}
