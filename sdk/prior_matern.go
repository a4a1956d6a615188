package sdk

import (
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/matern"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Matern makes a field's values from as many independent standard normal coefficients z, as
// Mean + SD∘(L z). L is invertible, and L Lᵀ is the Matérn correlation of √(2 Nu) times the
// distance in units of Lengths. A product by L takes time in proportion to the values.
//
// The formulas may use earlier unknowns, which so move the values but not the density
// of z. Where SD or a length is not positive, the values are NaN.
type Matern struct {
	Nu float64
	// Mean and SD are over the prior's [Prior.Places]. [Prior.Mean], if set, is added to Mean.
	Mean, SD Formula
	// Lengths has one for each axis, and TypicalLengths their values in the middle of the priors.
	Lengths        []Formula
	TypicalLengths []float64
	// Neighbours is the most values from which L makes another. More bring L Lᵀ closer to the kernel.
	Neighbours int
}

// maxNeighbours is far more than any use needs. The work of making L grows with its cube.
const maxNeighbours = 1000

func (m *Matern) formulas() []Formula { return append([]Formula{m.Mean, m.SD}, m.Lengths...) }

func (m *Matern) validate(p *Prior) error {
	switch axes := len(p.Axes); {
	case p.Family != Gaussian || p.Precision != 1 || p.PrecisionFrom != "" || !p.Structure.Empty() || !p.Basis.Empty() ||
		slices.ContainsFunc(p.Location, func(v float64) bool { return v != 0 }):
		return errors.New("a matern field needs standard normal coefficients of the gaussian family, and no basis")
	case axes < 1 || axes > matern.MaxAxes || len(m.Lengths) != axes || len(m.TypicalLengths) != axes ||
		slices.ContainsFunc(m.TypicalLengths, func(v float64) bool { return !positive(v) }):
		return errors.New("a matern field needs one to three axes, and a positive length for each")
	case !(m.Nu >= 0.25 && m.Nu <= 20) || m.Neighbours < 4 || m.Neighbours > maxNeighbours:
		return errors.New("a matern field needs a smoothness from 0.25 to 20, and 4 to 1000 neighbours")
	case len(p.Mean) != 0 && len(p.Mean) != p.Size:
		return errors.New("the mean of a matern field needs an entry for each value, or none")
	default:
		return nil
	}
}

func positive(v float64) bool { return v > 0 && v <= math.MaxFloat64 }

// maternField is a [Matern] among the unknowns before it. It is safe for concurrent use.
type maternField struct {
	parents []int
	// bound returns the worker of which those in the pool are clones.
	bound   func() (*maternWorker, error)
	workers sync.Pool
}

func newMaternField(p Prior, earlier Unknowns) *maternField {
	earlier = slices.Clone(earlier)
	return &maternField{
		parents: earlier.Indices(earlier.withFieldParents(p.Parents())...),
		bound:   sync.OnceValues(func() (*maternWorker, error) { return newMaternWorker(&p, earlier) }),
	}
}

// withFieldParents adds to some names those of the unknowns that move their values.
func (us Unknowns) withFieldParents(names []string) []string {
	for _, u := range slices.Backward(us) {
		if u.Prior.Matern != nil && slices.Contains(names, u.Name) {
			names = append(slices.Clip(names), u.Prior.Parents()...)
		}
	}
	return names
}

// borrow returns a worker whose parameters are those at a point. Put it back in the pool.
func (f *maternField) borrow(point []float64) *maternWorker {
	w, _ := f.workers.Get().(*maternWorker)
	if w == nil {
		prototype, err := f.bound()
		if err != nil {
			panic("sdk: a matern field must be added to the unknowns on which it depends: " + err.Error())
		}
		w = prototype.clone()
	}
	w.moveTo(point)
	return w
}

// maternWorker evaluates a field for one goroutine.
type maternWorker struct {
	family    func() *matern.Family
	fixedMean []float64
	mean, sd  fieldParameter
	// stretches are the different lengths that depend on unknowns, and typical their typical values.
	stretches []*Program
	typical   []float64
	// factors are the stretches at the latest point.
	factors        []float64
	field, weights []float64
}

// fieldParameter has one value if it is the same everywhere. Value i is then values[i&mask].
type fieldParameter struct {
	program *Program
	values  []float64
	mask    int
	unknown bool
}

func bindParameter(f Formula, p *Prior, earlier Unknowns) (fieldParameter, error) {
	places, mask := Places{Count: 1}, 0
	if slices.ContainsFunc([]string{OpX, OpY, OpZ, OpT}, func(axis string) bool { return f.Uses(axis, earlier) }) {
		places, mask = p.Places(), -1
	}
	program, err := f.Bind(earlier, places)
	return fieldParameter{program: program, mask: mask, unknown: len(f.Unknowns()) > 0}, err
}

func (p *fieldParameter) moveTo(point []float64) {
	if p.values == nil || p.unknown {
		p.values = slices.Grow(p.values[:0], p.program.count)[:p.program.count]
		p.program.Eval(point, 0, p.values)
	}
}

// addGradient carries derivatives by the parameter at each place on to the unknowns.
func (p *fieldParameter) addGradient(point, weights, gradient []float64) {
	if p.mask == 0 {
		sum := 0.0
		for _, w := range weights {
			sum += w
		}
		weights = []float64{sum}
	}
	p.program.AddGradient(point, 0, weights, gradient)
}

func newMaternWorker(p *Prior, earlier Unknowns) (*maternWorker, error) {
	m, w := p.Matern, &maternWorker{fixedMean: p.Mean}
	spec := matern.Spec{Nu: m.Nu, Lengths: m.TypicalLengths, Neighbours: m.Neighbours}
	var errs [2]error
	w.mean, errs[0] = bindParameter(m.Mean, p, earlier)
	w.sd, errs[1] = bindParameter(m.SD, p, earlier)
	for a, length := range m.Lengths {
		spec.Coordinates = append(spec.Coordinates, p.Axes[a].Coordinates())
		if same := slices.IndexFunc(spec.Stretches, func(axes []int) bool { return length.equal(m.Lengths[axes[0]]) }); same >= 0 {
			spec.Stretches[same] = append(spec.Stretches[same], a)
		} else if len(length.Unknowns()) > 0 {
			program, err := length.Bind(earlier, Places{Count: 1})
			if err != nil {
				return nil, err
			}
			w.stretches, w.typical, spec.Stretches = append(w.stretches, program), append(w.typical, m.TypicalLengths[a]), append(spec.Stretches, []int{a})
		}
	}
	w.family = sync.OnceValue(func() *matern.Family { return matern.FamilyOf(spec) })
	return w, errors.Join(errs[:]...)
}

func (w *maternWorker) clone() *maternWorker {
	clone := *w
	clone.mean.program, clone.sd.program, clone.stretches = w.mean.program.Clone(), w.sd.program.Clone(), nil
	for _, program := range w.stretches {
		clone.stretches = append(clone.stretches, program.Clone())
	}
	return &clone
}

func (w *maternWorker) moveTo(point []float64) {
	w.mean.moveTo(point)
	w.sd.moveTo(point)
	w.factors = w.factors[:0]
	for i, program := range w.stretches {
		w.factors = append(w.factors, program.Scalar(point, 0)/w.typical[i])
	}
}

// defined reports whether the parameters are in their ranges, and otherwise fills dst with NaN.
func (w *maternWorker) defined(dst []float64) bool {
	outOfRange := func(v float64) bool { return !positive(v) }
	if !slices.ContainsFunc(w.factors, outOfRange) && !slices.ContainsFunc(w.sd.values, outOfRange) {
		return true
	}
	for i := range dst {
		dst[i] = math.NaN()
	}
	return false
}

func (w *maternWorker) root() *matern.Root { return w.family().Root(w.factors) }

// multiply overwrites v with SD∘(L v), or with Lᵀ(SD∘v).
func (w *maternWorker) multiply(transposed bool, v []float64) {
	if !w.defined(v) || !slices.ContainsFunc(v, func(v float64) bool { return v != 0 }) {
		return
	}
	if !transposed {
		w.root().Colour(v)
	}
	if w.sd.mask == 0 {
		floats.Scale(w.sd.values[0], v)
	} else {
		floats.Mul(v, w.sd.values)
	}
	if transposed {
		w.root().Pull(v)
	}
}

// expand overwrites coefficients with their values.
func (w *maternWorker) expand(values []float64) {
	if w.multiply(false, values); w.mean.mask == 0 {
		floats.AddConst(w.mean.values[0], values)
	} else {
		floats.Add(values, w.mean.values)
	}
	linalg.Axpy(1, w.fixedMean, values)
}

// contract overwrites values with their coefficients.
func (w *maternWorker) contract(values []float64) {
	if !w.defined(values) {
		return
	}
	root := w.root()
	linalg.Axpy(-1, w.fixedMean, values)
	for i, v := range values {
		values[i] = (v - w.mean.values[i&w.mean.mask]) / w.sd.values[i&w.sd.mask]
	}
	root.Whiten(values)
}

// addGradient carries derivatives by the values of u on to its coefficients and its parents.
func (w *maternWorker) addGradient(u *Unknown, point, byValues, gradient []float64) {
	if !w.defined(u.Coefficients(gradient)) {
		return
	}
	root := w.root()
	if w.mean.unknown {
		w.mean.addGradient(point, byValues, gradient)
	}
	w.weights = slices.Grow(w.weights[:0], len(byValues))[:len(byValues)]
	if w.sd.unknown || len(w.stretches) > 0 {
		w.field = append(w.field[:0], u.Coefficients(point)...)
		root.Colour(w.field)
	}
	if w.sd.unknown {
		for i, g := range byValues {
			w.weights[i] = g * w.field[i]
		}
		w.sd.addGradient(point, w.weights, gradient)
	}
	for i, g := range byValues {
		w.weights[i] = g * w.sd.values[i&w.sd.mask]
	}
	root.Pull(w.weights)
	linalg.Axpy(1, w.weights, u.Coefficients(gradient))
	for i, slope := range root.Slopes(u.Coefficients(point), w.field, w.weights) {
		w.stretches[i].AddGradient(point, 0, []float64{slope / w.stretches[i].Scalar(point, 0)}, gradient)
	}
}
