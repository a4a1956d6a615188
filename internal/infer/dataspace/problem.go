// Package dataspace integrates large Gaussian fields out of a posterior in which they enter linearly, and draws
// them exactly given the rest. Its matrices have a row and a column for each reading, however many cells there are.
//
// Let a field deviate from its mean by M z, for standard normal z, and move the predictions by H M z. Given the
// other unknowns, the readings are then normal with the covariance K = H M MᵀHᵀ + R, where R is that of their errors.
// A draw of z is one from its prior plus MᵀHᵀK⁻¹ times the readings' gap from those that this one would
// give (Journel and Huijbregts 1978). The free level of a Markov random field is fitted by least squares under K.
package dataspace

import (
	"slices"
	"sync"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// MaxReadings is the most, at which K takes 200 MB and about a second to factorise.
	MaxReadings = 5000
	// MaxKept is the most coefficients beside the fields'. Their density has no gradient.
	MaxKept = 20
)

// Problem is a posterior whose fields can be integrated out. It is safe for concurrent use.
type Problem struct {
	// Kept holds the indices of the other coefficients in a point, and Names the fields'.
	Kept  []int
	Names []string

	target *sdk.Target
	fields []*field
	// workers holds a *worker for each goroutine.
	workers sync.Pool
	// only is the system for draws where no coefficient is kept, and shared guards it.
	only   *system
	shared sync.Mutex
}

// Suits reports whether a target's fields can be integrated out.
func Suits(target *sdk.Target) bool {
	posterior := target.Posterior()
	barred, kept := posterior.Likelihood.Unknowns(), target.Dim()
	for _, u := range posterior.Unknowns {
		barred = append(barred, u.Prior.Parents()...)
	}
	for _, f := range posterior.ClosedForm.Fields {
		if kept -= posterior.Unknowns.Find(f.Name).Prior.Size; slices.Contains(barred, f.Name) {
			return false
		}
	}
	return len(posterior.ClosedForm.Fields) > 0 && posterior.Likelihood.Gaussian() && kept <= MaxKept && target.Sites() <= MaxReadings
}

// New returns the problem of a target that [Suits].
func New(target *sdk.Target) (*Problem, error) {
	p, unknowns := &Problem{target: target}, target.Unknowns()
	typical := unknowns.Typical()
	for _, response := range target.Posterior().ClosedForm.Fields {
		f, err := newField(unknowns, response, typical)
		if err != nil {
			return nil, err
		}
		p.fields, p.Names = append(p.fields, f), append(p.Names, response.Name)
	}
	for _, u := range unknowns {
		if !slices.Contains(p.Names, u.Name) {
			p.Kept = append(p.Kept, u.Indices()...)
		}
	}
	errors, err := newErrorCovariance(&target.Posterior().Likelihood, unknowns)
	p.workers.New = func() any { return p.newWorker(typical, errors) }
	return p, err
}

// KeptOf returns the kept coefficients of a whole point, or nil for nil.
func (p *Problem) KeptOf(point []float64) (kept []float64) {
	for j := 0; point != nil && j < len(p.Kept); j++ {
		kept = append(kept, point[p.Kept[j]])
	}
	return kept
}

// Place writes kept coefficients into a whole point.
func (p *Problem) Place(kept, point []float64) {
	for j, i := range p.Kept {
		point[i] = kept[j]
	}
}

// worker serves one goroutine.
type worker struct {
	*Problem
	target *sdk.Target
	// point has the kept coefficients at hand, and the fields at their means.
	point      []float64
	parameters []*parameters
	errors     *errorCovariance
}

func (p *Problem) newWorker(typical []float64, errors *errorCovariance) *worker {
	w := &worker{Problem: p, target: p.target.Clone(), point: slices.Clone(typical), errors: errors.clone()}
	for _, f := range p.fields {
		w.parameters = append(w.parameters, f.parameters.clone())
	}
	return w
}

// at calls use with a worker at some kept coefficients.
func (p *Problem) at(kept []float64, use func(*worker) error) error {
	w := p.workers.Get().(*worker)
	defer p.workers.Put(w)
	p.Place(kept, w.point)
	return use(w)
}
