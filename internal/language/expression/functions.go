package expression

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	ctyfunction "github.com/zclconf/go-cty/cty/function"
	"github.com/zclconf/go-cty/cty/function/stdlib"

	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
	"github.com/bayesflow-go/bayesflow/internal/language/mathop"
)

// signature is a function with its least and greatest number of arguments.
type signature struct {
	least, most int
	function    function
}

func builtIn(unknowns Unknowns) map[string]signature {
	const many = math.MaxInt
	standard := func(f ctyfunction.Function) signature {
		return signature{0, many, func(args []cty.Value) (cty.Value, error) { return f.Call(args) }}
	}
	all := map[string]signature{
		"linspace": {3, 3, spaced(false)}, "geomspace": {3, 3, spaced(true)}, "range": {1, 3, counted},
		"concat": {1, many, concat}, "sum": {1, many, folded("add")}, "min": {1, many, folded("min")}, "max": {1, many, folded("max")},
		"contains": {2, 2, contains}, "entries": {1, 1, unknowns.entries}, "clamp": {3, 3, clamp}, "zipmap": {2, 2, zipmap},
		"length": {1, 1, length}, "flatten": standard(stdlib.FlattenFunc), "reverse": standard(stdlib.ReverseListFunc),
		"slice": standard(stdlib.SliceFunc), "keys": standard(stdlib.KeysFunc), "values": standard(stdlib.ValuesFunc),
		"merge": standard(stdlib.MergeFunc), "lower": standard(stdlib.LowerFunc), "upper": standard(stdlib.UpperFunc),
	}
	spelledAsOperators := slices.Collect(maps.Values(operators))
	for name := range mathop.Unaries {
		if !slices.Contains(spelledAsOperators, name) {
			all[name] = signature{1, 1, elementwise(name)}
		}
	}
	for _, name := range []string{"pow", "hypot", "atan2"} {
		all[name] = signature{2, 2, elementwise(name)}
	}
	return all
}

func (ev *Evaluator) call(e *hclsyntax.FunctionCallExpr, scope *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	f, ok := ev.signatures[e.Name]
	if strings.Contains(e.Name, "-") {
		return cty.DynamicVal, diagnostic.Fail(e.NameRange, diagnostic.SpacingRemedy(e.Name), "there is no function %q", e.Name)
	}
	if !ok {
		meant := cmp.Or(map[string]string{"ln": "log", "power": "pow", "exp1": "e1", "logspace": "geomspace", "len": "length"}[e.Name], e.Name)
		return cty.DynamicVal, diagnostic.Fail(e.NameRange, diagnostic.Suggest(meant, slices.Collect(maps.Keys(ev.signatures))), "there is no function %q", e.Name)
	}
	return ev.apply(e, scope, e.Args, func(args []cty.Value) (cty.Value, error) {
		if last := len(args) - 1; e.ExpandFinal && IsSequence(args[last]) {
			args = append(args[:last], args[last].AsValueSlice()...)
		}
		size := 0
		for _, arg := range args {
			if size += sizeOf(arg, MaxListLength); size > 2*MaxListLength {
				return cty.NilVal, diagnostic.Problem("Move large data to a table or a raster.", "the arguments have more than %d elements", 2*MaxListLength)
			}
			if !arg.IsWhollyKnown() {
				return cty.DynamicVal, nil
			}
		}
		ev.steps += min(size/16, maxSteps-ev.steps)
		if len(args) < f.least || len(args) > f.most {
			return cty.NilVal, diagnostic.Problem("See the functions in the language manual.", "%s cannot take %d arguments", e.Name, len(args))
		}
		ev.calling = e.Range()
		return f.function(args)
	})
}

func numberList(count int, at func(i int) float64) (cty.Value, error) {
	list := make([]cty.Value, count)
	for i := range list {
		v := at(i)
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return cty.NilVal, diagnostic.Problem("Use smaller numbers.", "the list overflows")
		}
		list[i] = cty.NumberFloatVal(v)
	}
	if count == 0 {
		return cty.EmptyTupleVal, nil
	}
	return cty.ListVal(list), nil
}

// spaced is linspace or geomspace: start, end and count. Both ends are exact.
func spaced(geometric bool) function {
	return func(args []cty.Value) (cty.Value, error) {
		n, err := ToNumbers(cty.TupleVal(args))
		if err != nil {
			return cty.NilVal, err
		}
		start, end, count := n[0], n[1], n[2]
		switch {
		case count != math.Floor(count) || count < 2 || count > MaxListLength:
			return cty.NilVal, diagnostic.Problem("The arguments are start, end and count.", "the count must be a whole number from 2 to %d, not %g", MaxListLength, count)
		case geometric && !(start/end > 0):
			return cty.NilVal, diagnostic.Problem("To start at zero, write concat([0], geomspace(...)).", "geomspace needs two ends of one sign")
		}
		return numberList(int(count), func(i int) float64 {
			switch share := float64(i) / (count - 1); {
			case share == 1:
				return end
			case geometric:
				return start * math.Pow(end/start, share)
			default:
				return start + (end-start)*float64(i)/(count-1)
			}
		})
	}
}

// counted is range: an end, or a start, an end and perhaps a step. The end is left out.
func counted(args []cty.Value) (cty.Value, error) {
	n, err := ToNumbers(cty.TupleVal(args))
	if err != nil {
		return cty.NilVal, err
	}
	if len(n) == 1 {
		n = []float64{0, n[0]}
	}
	n = append(n, 1)
	count := math.Ceil((n[1]-n[0])/n[2] - 1e-9)
	if !(count <= MaxListLength) || n[2] == 0 {
		return cty.NilVal, diagnostic.Problem("Use a larger step.", "the range has more than %d elements", MaxListLength)
	}
	return numberList(int(max(count, 0)), func(i int) float64 { return n[0] + float64(i)*n[2] })
}

// Flatten joins lists and single values.
func Flatten(args []cty.Value) []cty.Value {
	var elements []cty.Value
	for _, arg := range args {
		if IsSequence(arg) {
			elements = append(elements, arg.AsValueSlice()...)
		} else {
			elements = append(elements, arg)
		}
	}
	return elements
}

func concat(args []cty.Value) (cty.Value, error) { return cty.TupleVal(Flatten(args)), nil }

// folded combines all its arguments, and the elements of lists, in a balanced tree.
func folded(op string) function {
	var fold func(elements []cty.Value) (cty.Value, error)
	fold = func(elements []cty.Value) (cty.Value, error) {
		if len(elements) == 1 {
			return elements[0], nil
		}
		left, err := fold(elements[:len(elements)/2])
		if err != nil {
			return cty.NilVal, err
		}
		right, err := fold(elements[len(elements)/2:])
		if err != nil {
			return cty.NilVal, err
		}
		return scalar(op, []cty.Value{left, right})
	}
	return func(args []cty.Value) (cty.Value, error) {
		elements := Flatten(args)
		if len(elements) == 0 {
			return cty.NilVal, diagnostic.Problem("Give at least one number.", "the list is empty")
		}
		return fold(elements)
	}
}

// clamp moves a value, or each of a list, to the nearest one between two bounds.
func clamp(args []cty.Value) (cty.Value, error) {
	raised, err := elementwise("max")(args[:2])
	if err != nil {
		return raised, err
	}
	return elementwise("min")([]cty.Value{raised, args[2]})
}

// zipmap makes a map of a list of keys and a list of values.
func zipmap(args []cty.Value) (cty.Value, error) {
	keys, values := Flatten(args[:1]), Flatten(args[1:])
	if len(keys) != len(values) {
		return cty.NilVal, diagnostic.Problem("Give them one length.", "there are %d keys and %d values", len(keys), len(values))
	}
	members := make(map[string]cty.Value, len(keys))
	for i, key := range keys {
		name, err := ToText(key)
		if _, repeated := members[name]; err == nil && repeated {
			err = diagnostic.Problem("Give each value its own key.", "the key %.40q comes twice", name)
		}
		if err != nil {
			return cty.NilVal, err
		}
		members[name] = values[i]
	}
	return cty.ObjectVal(members), nil
}

func length(args []cty.Value) (cty.Value, error) {
	if !IsSequence(args[0]) && !IsMapping(args[0]) {
		return cty.NilVal, diagnostic.Problem("For a field, write length(entries(...)).", "%s has no length", Describe(args[0]))
	}
	return args[0].Length(), nil
}
