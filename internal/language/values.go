package language

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// Besides cty's own values, an expression can give a formula, a reference to a
// block, or the row of a table. These travel through HCL as capsules.
var (
	symbolType = cty.Capsule("formula", reflect.TypeFor[symbol]())
	blockType  = cty.Capsule("reference", reflect.TypeFor[Block]())
	rowType    = cty.Capsule("row", reflect.TypeFor[struct{}]())
)

// symbol is a formula, with the size and depth of its tree.
type symbol struct {
	formula     sdk.Formula
	size, depth int
}

func leaf(f sdk.Formula) symbol { return symbol{formula: f, size: 1, depth: 1} }

func node(op string, args ...symbol) symbol {
	s := leaf(sdk.Formula{Op: op})
	for _, arg := range args {
		s.formula.Args = append(s.formula.Args, arg.formula)
		s.size, s.depth = s.size+arg.size, max(s.depth, arg.depth+1)
	}
	return s
}

func entry(unknown string, index symbol) symbol {
	s := node(sdk.OpEntry, index)
	s.formula.Name = unknown
	return s
}

func (s symbol) value() cty.Value { return cty.CapsuleVal(symbolType, &s) }

// blockValue is what a reference to b evaluates to. A list of unknowns is a list
// of formulas, so that indexing, loops and functions work on it.
func blockValue(b *Block) cty.Value {
	switch {
	case b.Kind != Prior && b.Kind != Hyperprior:
		return cty.CapsuleVal(blockType, b)
	case len(b.Prior.Axes) == 0 && b.Prior.Len() > 1:
		return entriesOf(b)
	default:
		return leaf(sdk.Formula{Op: sdk.OpUnknown, Name: b.Name}).value()
	}
}

func entriesOf(b *Block) cty.Value {
	entries := make([]cty.Value, b.Prior.Len())
	for i := range entries {
		entries[i] = entry(b.Name, leaf(sdk.Formula{Value: float64(i)})).value()
	}
	return cty.ListVal(entries)
}

// wholeUnknown returns the unknown that v stands for as a whole, or nil.
func (l *loader) wholeUnknown(v cty.Value) *Block {
	if s, ok := asSymbol(v); ok && s.formula.Op == sdk.OpUnknown {
		return l.unknowns[s.formula.Name]
	}
	if !isSequence(v) {
		return nil
	}
	var b *Block
	for i, element := range v.AsValueSlice() {
		s, ok := asSymbol(element)
		if !ok || s.formula.Op != sdk.OpEntry || b != nil && b.Name != s.formula.Name {
			return nil
		}
		if index, constant := s.formula.Args[0].Constant(); !constant || index != float64(i) {
			return nil
		}
		b = l.unknowns[s.formula.Name]
	}
	if b == nil || b.Prior.Len() != v.LengthInt() {
		return nil
	}
	return b
}

func asSymbol(v cty.Value) (symbol, bool) {
	if v.Type() != symbolType || v.IsNull() || !v.IsKnown() {
		return symbol{}, false
	}
	return *v.EncapsulatedValue().(*symbol), true
}

// toSymbol reads a number, a truth value or a formula.
func toSymbol(v cty.Value) (symbol, error) {
	if s, ok := asSymbol(v); ok {
		return s, nil
	}
	if v.Type() == cty.Bool && !v.IsNull() {
		if v.True() {
			return leaf(sdk.Formula{Value: 1}), nil
		}
		return leaf(sdk.Formula{}), nil
	}
	number, err := toNumber(v)
	return leaf(sdk.Formula{Value: number}), err
}

// toNumber reads a finite constant. As elsewhere in HCL, a string of digits counts.
func toNumber(v cty.Value) (float64, error) {
	number := math.NaN()
	switch {
	case v.IsNull():
	case v.Type() == cty.Number:
		number, _ = v.AsBigFloat().Float64()
	case v.Type() == cty.String:
		if parsed, err := strconv.ParseFloat(strings.TrimSpace(v.AsString()), 64); err == nil {
			number = parsed
		}
	case v.Type() == symbolType:
		return 0, errors.New("a constant is needed here, but this varies with a coordinate, a raster, a row or an unknown")
	}
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, fmt.Errorf("a number is needed here, not %s", describe(v))
	}
	return number, nil
}

func toNumbers(v cty.Value) ([]float64, error) {
	if !isSequence(v) {
		number, err := toNumber(v)
		return []float64{number}, err
	}
	numbers := make([]float64, v.LengthInt())
	for i, element := range v.AsValueSlice() {
		var err error
		if numbers[i], err = toNumber(element); err != nil {
			return nil, err
		}
	}
	return numbers, nil
}

func isSequence(v cty.Value) bool {
	t := v.Type()
	return !v.IsNull() && v.IsKnown() && (t.IsTupleType() || t.IsListType() || t.IsSetType())
}

func isMapping(v cty.Value) bool {
	return !v.IsNull() && v.IsKnown() && (v.Type().IsObjectType() || v.Type().IsMapType())
}

// describe names a value in a message.
func describe(v cty.Value) string {
	switch {
	case v.IsNull():
		return "null"
	case v.Type() == cty.String:
		return fmt.Sprintf("the text %.40q", v.AsString())
	case v.Type() == blockType:
		return v.EncapsulatedValue().(*Block).Address()
	case isSequence(v):
		return fmt.Sprintf("a list of %d", v.LengthInt())
	case isMapping(v):
		return "a map"
	default:
		return "a " + v.Type().FriendlyName()
	}
}
