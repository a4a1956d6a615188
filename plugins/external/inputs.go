package external

import (
	"slices"
	"strconv"
	"sync"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// inputs evaluates the list of scalar formulas that feeds a simulator.
//
// Neighbours that differ only in their numbers, such as exp(prior.k[0]) and
// exp(prior.k[1]), share one program with a place for each. A field is thus
// expanded once, not once for each of its entries.
type inputs struct {
	count          int
	differentiable bool

	mutex sync.Mutex
	runs  []inputRun
}

// inputRun computes the entries from start up to end.
type inputRun struct {
	program    *sdk.Program
	start, end int
}

// newInputs compiles the formulas of the named argument.
func newInputs(request sdk.ModelRequest, name string, formulas []sdk.Formula) (*inputs, error) {
	in := &inputs{count: len(formulas), differentiable: true}
	for start, end := 0, 0; start < len(formulas); start = end {
		for end = start + 1; end < len(formulas) && sameShape(formulas[start], formulas[end]); {
			end++
		}
		at := sdk.Places{Count: end - start}
		program, err := bind(request.Config, name, merge(formulas[start:end], &at), request.Unknowns, at)
		if err != nil {
			return nil, err
		}
		in.runs = append(in.runs, inputRun{program, start, end})
		in.differentiable = in.differentiable && formulas[start].Differentiable()
	}
	return in, nil
}

func sameShape(f, g sdk.Formula) bool {
	return f.Op == g.Op && f.Name == g.Name && f.Raster == g.Raster && slices.EqualFunc(f.Args, g.Args, sameShape)
}

// merge joins formulas of one shape, by turning their numbers into columns of at.
func merge(formulas []sdk.Formula, at *sdk.Places) sdk.Formula {
	merged := formulas[0]
	if merged.Op == sdk.OpNumber {
		column := sdk.Column{Name: strconv.Itoa(len(at.Columns))}
		for _, f := range formulas {
			column.Values = append(column.Values, f.Value)
		}
		at.Columns = append(at.Columns, column)
		return sdk.Formula{Op: sdk.OpRow, Name: column.Name}
	}
	merged.Args = make([]sdk.Formula, len(merged.Args))
	operands := make([]sdk.Formula, len(formulas))
	for k := range merged.Args {
		for i, f := range formulas {
			operands[i] = f.Args[k]
		}
		merged.Args[k] = merge(operands, at)
	}
	return merged
}

// at returns the value of each formula.
func (in *inputs) at(point []float64) []float64 {
	values := make([]float64, in.count)
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for _, run := range in.runs {
		run.program.Eval(point, 0, values[run.start:run.end])
	}
	return values
}

// pull turns derivatives by the inputs into derivatives by the point.
func (in *inputs) pull(point, derivatives []float64) []float64 {
	gradient := make([]float64, len(point))
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for _, run := range in.runs {
		run.program.AddGradient(point, 0, derivatives[run.start:run.end], gradient)
	}
	return gradient
}
