package linsolve

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

const (
	// A pivot this small beside its diagonal is only rounding.
	negligiblePivot = 1e-15
	// An LU factor is trusted once it has solved every row to this share of the row's terms.
	backwardError = 1e-11
	// An old factor hides the error of a row whose diagonal has since fallen by more than this, and that of the level of all heads if their exchange has.
	maxFall = 4
	// The directions that are kept around a factor, and the steps that may refine a new one.
	factorDirections = 8
	maxRefinements   = 30
)

func analyzeFactor(a *sparse.Matrix) *sparse.Symbolic {
	return sparse.Analyze(a, sparse.Options{Threads: 1, DropTolerance: negligiblePivot})
}

// direct solves with the factor of the matrix, or iterates around that of an earlier one.
type direct struct {
	*system
	cholesky *sparse.Cholesky
	lu       *sparse.LU
	krylov   *krylov
	price    float64 // of a factor, in steps of iteration
	solves   int     // expected for each matrix

	values, factored []float64
	factoredExchange float64
	state            factorState
	wasted           int // the steps taken with this factor, since it became old
	transposed       bool
	// While matrices change too fast for an old factor, it is tried ever more seldom.
	pause, untilTrial int
}

type factorState uint8

const (
	useless   factorState = iota
	old                   // of another matrix
	unchecked             // of this matrix, but without pivoting
	trusted
)

func newDirect(p *Plan) *direct {
	s, c := p.symbolic(), p.costs
	c.measure(s)
	d := &direct{
		system: &p.system, krylov: newKrylov(factorDirections, true),
		price: c.factor / (c.substitution + c.product), solves: max(p.options.Solves, 1),
	}
	if d.symmetric {
		d.cholesky = s.NewCholesky()
	} else {
		d.lu = s.NewLU(d.mirror)
	}
	return d
}

func (d *direct) reset() { d.state, d.pause, d.untilTrial = useless, 0, 0 }

func (d *direct) update(values []float64) {
	d.values = values
	if d.state == useless || d.state != old && slices.Equal(values, d.factored) {
		return
	}
	d.state = old
	const fewestSteps = 2
	fallen := func(p int32) bool { return maxFall*math.Abs(values[p]) < math.Abs(d.factored[p]) }
	if d.untilTrial--; d.untilTrial >= 0 || float64(fewestSteps*d.solves) > d.price || slices.ContainsFunc(d.diagonal, fallen) || maxFall*d.exchange(values) < d.factoredExchange {
		d.state = useless
	}
}

// exchange returns the water that leaves the leading rows when all their heads rise by one, but for those that are fixed.
func (d *direct) exchange(values []float64) (sum float64) {
	for i := range d.leading {
		row := 0.0
		for p := d.Start[i]; p < d.Start[i+1] && int(d.Index[p]) < d.leading; p++ {
			row += values[p]
		}
		if row != values[d.diagonal[i]] {
			sum += row
		}
	}
	return sum
}

// renew makes sure that the factor is that of the matrix.
func (d *direct) renew() error {
	if d.state > old {
		return nil
	}
	d.state, d.wasted = useless, 0
	d.factored, d.factoredExchange = append(d.factored[:0], d.values...), d.exchange(d.values)
	if d.lu != nil {
		err := d.lu.Factor(d.values)
		if err == nil {
			d.state = unchecked
		}
		return err
	}
	if err := d.cholesky.Factor(d.values); err != nil {
		return fmt.Errorf("%w: %w", sparse.ErrSingular, err)
	}
	if d.cholesky.Dropped() > 0 {
		return sparse.ErrSingular
	}
	d.state = trusted
	return nil
}

// solve overwrites x, and uses work, which is as long.
func (d *direct) solve(x, b, work []float64, tolerance float64, transposed bool) error {
	d.transposed = transposed && !d.symmetric
	if d.state == old && float64(d.wasted) < d.price {
		steps, err := d.iterate(x, b, work, tolerance, int(d.price))
		if err == nil {
			d.wasted, d.pause = d.wasted+steps, 0
			return nil
		}
		if d.wasted == 0 {
			d.pause, d.untilTrial = 2*d.pause+1, d.pause
		}
	}
	if err := d.renew(); err != nil {
		return err
	}
	copy(x, b)
	d.substitute(x, 1)
	if d.state == trusted || d.satisfies(x, b) {
		d.state = trusted
		return nil
	}
	_, err := d.iterate(x, b, work, tolerance, maxRefinements)
	return err
}

// iterate solves M⁻¹Ax = M⁻¹b, for the factored matrix M. The residual that it minimises is then nearly the error.
func (d *direct) iterate(x, b, work []float64, tolerance float64, steps int) (int, error) {
	copy(work, b)
	d.substitute(work, 1)
	return d.krylov.solve(d, x, work, goal{tolerance, d.leading, steps})
}

func (d *direct) direction(z, _, r []float64) { copy(z, r) }

func (d *direct) product(az, z []float64) {
	if d.transposed {
		clear(az)
	}
	for i := range az {
		index, values := d.Index[d.Start[i]:d.Start[i+1]], d.values[d.Start[i]:d.Start[i+1]]
		if d.transposed {
			for p, j := range index {
				az[j] += values[p] * z[i]
			}
			continue
		}
		sum := 0.0
		for p, j := range index {
			sum += values[p] * z[j]
		}
		az[i] = sum
	}
	d.substitute(az, 1)
}

// substitute applies the inverse of the factor to a block of n vectors.
func (d *direct) substitute(x []float64, n int) {
	switch {
	case d.lu == nil:
		d.cholesky.Solve(x, n)
	case d.transposed:
		d.lu.SolveTransposed(x, n)
	default:
		d.lu.Solve(x, n)
	}
}

// satisfies reports whether x solves every row but for rounding.
func (d *direct) satisfies(x, b []float64) bool {
	for i, residual := range b {
		terms := math.Abs(residual)
		for p := d.Start[i]; p < d.Start[i+1]; p++ {
			q := p
			if d.transposed {
				q = d.mirror[p]
			}
			term := d.values[q] * x[d.Index[p]]
			residual, terms = residual-term, terms+math.Abs(term)
		}
		if !(math.Abs(residual) <= backwardError*terms+negligible) {
			return false
		}
	}
	return true
}
