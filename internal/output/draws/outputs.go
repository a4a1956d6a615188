package draws

import (
	"slices"
	"sync"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// Output is a quantity that follows from the unknowns: a formula for each of its values.
type Output struct {
	Name   string
	Values []sdk.Formula
}

func (o Output) unknowns() []string { return sdk.Formula{Args: o.Values}.Unknowns() }

// lacks reports whether an output needs a summarised field.
func (b *Brief) lacks(o Output) bool {
	return slices.ContainsFunc(o.unknowns(), func(name string) bool { return !b.hasAll(name) })
}

// With returns the draws with the outputs as further unknowns, which are worked out as they are read.
func (s Set) With(outputs []Output) (Set, error) {
	if len(outputs) == 0 {
		return s, nil
	}
	extended := Set{Unknowns: slices.Clone(s.Unknowns), Stats: s.Stats, Rows: s.Rows}
	if s.Brief != nil {
		var err error
		extended.Brief = new(*s.Brief)
		if extended.Brief.Set, err = s.Brief.With(slices.DeleteFunc(slices.Clone(outputs), s.Brief.lacks)); err != nil {
			return Set{}, err
		}
	}
	// A matern field is expanded once for all the formulas, which read its values.
	var plain, fields sdk.Unknowns
	for _, u := range s.Unknowns {
		if u.Prior.Matern != nil {
			if slices.ContainsFunc(outputs, func(o Output) bool { return slices.Contains(o.unknowns(), u.Name) }) {
				fields = append(fields, u)
			}
			u.Prior = sdk.Prior{Size: u.Prior.Size, Axes: u.Prior.Axes}
		}
		plain = append(plain, u)
	}
	var programs []*sdk.Program
	for _, output := range outputs {
		extended.Unknowns = extended.Unknowns.Add(output.Name, sdk.Prior{Size: len(output.Values)})
		for _, f := range output.Values {
			program, err := f.Bind(plain, sdk.Places{Count: 1})
			if err != nil {
				return Set{}, err
			}
			programs = append(programs, program)
		}
	}
	clones := &sync.Pool{New: func() any {
		own := make([]*sdk.Program, len(programs))
		for i, program := range programs {
			own[i] = program.Clone()
		}
		return &own
	}}
	for _, chain := range s.Chains {
		extended.Chains = append(extended.Chains, &withOutputs{chain: chain, dim: s.Unknowns.Dim(), columns: s.columns(), fields: fields, programs: clones})
	}
	return extended, nil
}

// withOutputs is a chain with the outputs' values after each point.
type withOutputs struct {
	chain        Source
	dim, columns int
	fields       sdk.Unknowns
	// programs holds a *[]*sdk.Program for each goroutine.
	programs *sync.Pool
}

func (w *withOutputs) ReadRows(first int, dst []float64) error {
	programs := w.programs.Get().(*[]*sdk.Program)
	defer w.programs.Put(programs)
	width := w.columns + len(*programs)
	stored := sdk.NewMatrix(len(dst)/width, w.columns)
	if err := w.chain.ReadRows(first, stored.Data); err != nil {
		return err
	}
	for i := range stored.Rows {
		point, rest := stored.Row(i)[:w.dim], stored.Row(i)[w.dim:]
		row := append(dst[i*width:i*width], point...)
		for _, u := range w.fields {
			u.Values(row, u.Coefficients(point))
		}
		for _, program := range *programs {
			row = append(row, program.Scalar(point, 0))
		}
		copy(dst[i*width+len(row):], rest)
	}
	return nil
}
