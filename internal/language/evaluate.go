package language

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// value evaluates an expression and reports its errors, after which it is unknown.
func (l *loader) value(expression hclsyntax.Expression, scope *hcl.EvalContext) cty.Value {
	v, diagnostics := l.evaluate(expression, scope)
	l.report(diagnostics...)
	if diagnostics.HasErrors() {
		return cty.DynamicVal
	}
	return v
}

// lifted makes HCL evaluate a part of an expression through the loader. So HCL
// keeps its lists, loops and templates, while arithmetic, indexing, names and
// functions also work on formulas.
type lifted struct {
	hclsyntax.Expression
	loader *loader
}

func (e lifted) Value(scope *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	return e.loader.evaluate(e.Expression, scope)
}

func (l *loader) lift(e hclsyntax.Expression) hclsyntax.Expression {
	if e == nil {
		return nil
	}
	return lifted{e, l}
}

func (l *loader) liftAll(parts []hclsyntax.Expression) []hclsyntax.Expression {
	all := make([]hclsyntax.Expression, len(parts))
	for i, part := range parts {
		all[i] = l.lift(part)
	}
	return all
}

// evaluate is dispatch within the limits.
func (l *loader) evaluate(e hclsyntax.Expression, scope *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	if l.steps > maxSteps {
		return cty.DynamicVal, nil
	}
	if l.depth >= 2*maxDepth {
		return cty.DynamicVal, fail(e.Range(), "Use sum() or a loop for long expressions.", "expressions and references are nested more than %d deep", 2*maxDepth)
	}
	l.depth++
	v, diagnostics := l.dispatch(e, scope)
	l.depth--
	if l.steps > maxSteps {
		return cty.DynamicVal, nil
	}
	size := 1
	if _, named := e.(*hclsyntax.ScopeTraversalExpr); !named {
		size = sizeOf(v, maxListLength)
	}
	const remedy = "Move large data to a table or a raster."
	switch s, _ := asSymbol(v); {
	case size > maxListLength:
		return cty.DynamicVal, fail(e.Range(), remedy, "the value has more than %d elements, or a text of more than %d bytes", maxListLength, maxTextLength)
	case s.size > maxFormulaSize || s.depth > maxDepth:
		return cty.DynamicVal, fail(e.Range(), remedy, "the formula has more than %d operations, or is more than %d deep", maxFormulaSize, maxDepth)
	}
	if l.steps += size; l.steps > maxSteps {
		l.report(errorAt(e.Range(), remedy, "evaluating the workflow takes more than %d steps", maxSteps))
		return cty.DynamicVal, nil
	}
	return v, diagnostics
}

// sizeOf counts the elements of v at all levels, but stops once past the limit.
func sizeOf(v cty.Value, limit int) int {
	if v.Type() == cty.String && v.IsKnown() && !v.IsNull() && len(v.AsString()) > maxTextLength {
		return limit + 1
	}
	if s, ok := asSymbol(v); ok {
		return 1 + s.size/16
	}
	if !isSequence(v) && !isMapping(v) {
		return 1
	}
	if v.Type().IsListType() && v.Type().ElementType() == cty.Number {
		return max(v.LengthInt(), 1)
	}
	size := 0
	for _, element := range v.Elements() {
		if size += sizeOf(element, limit-size); size > limit {
			break
		}
	}
	return max(size, 1)
}

func (l *loader) dispatch(expression hclsyntax.Expression, scope *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	switch e := expression.(type) {
	case *hclsyntax.ParenthesesExpr:
		return l.evaluate(e.Expression, scope)
	case *hclsyntax.ScopeTraversalExpr:
		return l.name(e, scope)
	case *hclsyntax.RelativeTraversalExpr:
		source, diagnostics := l.evaluate(e.Source, scope)
		return l.traverse(source, e.Traversal, diagnostics)
	case *hclsyntax.IndexExpr:
		return l.apply(e, scope, []hclsyntax.Expression{e.Collection, e.Key}, func(args []cty.Value) (cty.Value, error) {
			return l.index(args[0], args[1])
		})
	case *hclsyntax.UnaryOpExpr:
		return l.apply(e, scope, []hclsyntax.Expression{e.Val}, operator(e.Op))
	case *hclsyntax.BinaryOpExpr:
		return l.apply(e, scope, []hclsyntax.Expression{e.LHS, e.RHS}, operator(e.Op))
	case *hclsyntax.ConditionalExpr:
		return l.conditional(e, scope)
	case *hclsyntax.FunctionCallExpr:
		return l.call(e, scope)
	case *hclsyntax.TupleConsExpr:
		return (&hclsyntax.TupleConsExpr{Exprs: l.liftAll(e.Exprs), SrcRange: e.SrcRange}).Value(scope)
	case *hclsyntax.TemplateExpr:
		return (&hclsyntax.TemplateExpr{Parts: l.liftAll(e.Parts), SrcRange: e.SrcRange}).Value(scope)
	case *hclsyntax.TemplateWrapExpr:
		return l.evaluate(e.Wrapped, scope)
	case *hclsyntax.TemplateJoinExpr:
		return (&hclsyntax.TemplateJoinExpr{Tuple: l.lift(e.Tuple)}).Value(scope)
	case *hclsyntax.ObjectConsExpr:
		object := hclsyntax.ObjectConsExpr{SrcRange: e.SrcRange}
		for _, item := range e.Items {
			object.Items = append(object.Items, hclsyntax.ObjectConsItem{KeyExpr: l.lift(item.KeyExpr), ValueExpr: l.lift(item.ValueExpr)})
		}
		return object.Value(scope)
	case *hclsyntax.ObjectConsKeyExpr:
		if word := hcl.ExprAsKeyword(e.Wrapped); word != "" && !e.ForceNonLiteral {
			return cty.StringVal(word), nil
		}
		return l.evaluate(e.Wrapped, scope)
	case *hclsyntax.ForExpr:
		loop := *e
		loop.CollExpr, loop.KeyExpr, loop.ValExpr, loop.CondExpr = l.lift(e.CollExpr), l.lift(e.KeyExpr), l.lift(e.ValExpr), l.lift(e.CondExpr)
		return loop.Value(scope.NewChild())
	case *hclsyntax.SplatExpr:
		splat := *e
		splat.Source, splat.Each = l.lift(e.Source), l.lift(e.Each)
		return splat.Value(scope.NewChild())
	default:
		return expression.Value(scope)
	}
}

// apply evaluates the parts and, if they are all known, passes them to f.
func (l *loader) apply(whole hclsyntax.Expression, scope *hcl.EvalContext, parts []hclsyntax.Expression, f function) (cty.Value, hcl.Diagnostics) {
	var diagnostics hcl.Diagnostics
	args, known := make([]cty.Value, len(parts)), true
	for i, part := range parts {
		var more hcl.Diagnostics
		args[i], more = l.evaluate(part, scope)
		diagnostics, known = append(diagnostics, more...), known && args[i].IsKnown()
	}
	if !known || diagnostics.HasErrors() {
		return cty.DynamicVal, diagnostics
	}
	v, err := f(args)
	if err != nil {
		return cty.DynamicVal, append(diagnostics, diagnose(whole.Range(), err))
	}
	return v, diagnostics
}

// diagnose shows an error from evaluation at a place.
func diagnose(place hcl.Range, err error) *hcl.Diagnostic {
	if fault, ok := err.(*sdk.Error); ok { //nolint:errorlint // These are never wrapped.
		return errorAt(place, fault.Remedy, "%s", fault.Problem)
	}
	return fileError(place, err)
}

func problem(remedy, format string, args ...any) error {
	return &sdk.Error{Problem: fmt.Sprintf(format, args...), Remedy: remedy}
}

func (l *loader) conditional(e *hclsyntax.ConditionalExpr, scope *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	condition, diagnostics := l.evaluate(e.Condition, scope)
	switch {
	case !condition.IsKnown() || diagnostics.HasErrors():
		return cty.DynamicVal, diagnostics
	case condition.Type() == symbolType:
		return l.apply(e, scope, []hclsyntax.Expression{e.TrueResult, e.FalseResult}, func(args []cty.Value) (cty.Value, error) {
			return elementwise(sdk.OpIf)([]cty.Value{condition, args[0], args[1]})
		})
	case condition.Type() != cty.Bool || condition.IsNull():
		return cty.DynamicVal, fail(e.Condition.Range(), "Write a comparison, such as x > 1.", "a condition is needed here, not %s", describe(condition))
	case condition.True():
		return l.evaluate(e.TrueResult, scope)
	default:
		return l.evaluate(e.FalseResult, scope)
	}
}

func (l *loader) name(e *hclsyntax.ScopeTraversalExpr, scope *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	root, rest := e.Traversal.RootName(), e.Traversal[1:]
	for ; scope != nil; scope = scope.Parent() {
		if v, ok := scope.Variables[root]; ok {
			return l.traverse(v, rest, nil)
		}
	}
	switch root {
	case sdk.OpX, sdk.OpY, sdk.OpT:
		return l.traverse(leaf(sdk.Formula{Op: root}).value(), rest, nil)
	case "pi":
		return l.traverse(cty.NumberFloatVal(math.Pi), rest, nil)
	case "row":
		return l.traverse(cty.CapsuleVal(rowType, &struct{}{}), rest, nil)
	}
	if l.byName[Kind(root)] == nil {
		return cty.DynamicVal, fail(e.Traversal[0].SourceRange(), l.remedyForName(root), "there is no name %q", root)
	}
	if len(rest) > 0 {
		if step, ok := rest[0].(hcl.TraverseAttr); ok {
			v, diagnostics := l.lookup(Kind(root), step.Name, hcl.RangeBetween(e.SrcRange, step.SrcRange))
			return l.traverse(v, rest[1:], diagnostics)
		}
	}
	return cty.DynamicVal, fail(e.SrcRange, "Write "+root+".NAME.", "the reference lacks a name")
}

func (l *loader) remedyForName(name string) string {
	switch {
	case strings.Contains(name, "-"):
		return spacingRemedy(name)
	case name == "each":
		return "It exists only in a block with for_each."
	}
	known := []string{"x", "y", "t", "pi", "row"}
	for _, kind := range slices.Sorted(maps.Keys(l.byName)) {
		if l.byName[kind][name] != nil {
			return "Did you mean " + string(kind) + "." + name + "?"
		}
		known = append(known, string(kind))
	}
	return Suggest(name, known) + " Text needs quotes."
}

func (l *loader) traverse(v cty.Value, steps hcl.Traversal, diagnostics hcl.Diagnostics) (cty.Value, hcl.Diagnostics) {
	for _, step := range steps {
		if !v.IsKnown() || diagnostics.HasErrors() {
			return cty.DynamicVal, diagnostics
		}
		var err error
		switch step := step.(type) {
		case hcl.TraverseAttr:
			v, err = l.index(v, cty.StringVal(step.Name))
		case hcl.TraverseIndex:
			v, err = l.index(v, step.Key)
		}
		if err != nil {
			return cty.DynamicVal, append(diagnostics, diagnose(step.SourceRange(), err))
		}
	}
	return v, diagnostics
}
