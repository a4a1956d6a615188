package language

import (
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/ext/typeexpr"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
)

// assignVariables records the name=value pairs of the command line.
func (l *loader) assignVariables(pairs []string) {
	for _, pair := range pairs {
		name, text, found := strings.Cut(pair, "=")
		place := hcl.Range{Filename: "--var " + name}
		switch d := l.byName[variable][name]; {
		case !found:
			l.report(errorAt(place, "Write --var name=value.", "the value is missing"))
		case d == nil:
			l.report(errorAt(place, Suggest(name, slices.Collect(maps.Keys(l.byName[variable]))), "the workflow has no variable %q", name))
		default:
			d.assigned = &text
		}
	}
}

func (l *loader) resolveVariable(d *declaration) cty.Value {
	body, wanted, value := d.block.Body, cty.DynamicPseudoType, cty.NilVal
	known := []string{"default", "description", "type"}
	for _, attribute := range attributesOf(body) {
		switch attribute.Name {
		case "default":
			value = l.value(attribute.Expr, nil)
		case "type":
			var diagnostics hcl.Diagnostics
			wanted, diagnostics = typeexpr.TypeConstraint(attribute.Expr)
			l.report(diagnostics...)
		case "description":
		default:
			l.report(errorAt(attribute.NameRange, Suggest(attribute.Name, known), "a variable has no argument %q", attribute.Name))
		}
	}
	for _, block := range body.Blocks {
		l.report(errorAt(block.TypeRange, Suggest(block.Type, known), "a variable has no block %q", block.Type))
	}
	place := d.place
	if d.assigned != nil {
		place = hcl.Range{Filename: "--var " + d.name}
		value = l.parseAssigned(*d.assigned, place, wanted, value)
	}
	if value == cty.NilVal {
		l.report(errorAt(place, "Give it a default, or pass --var "+d.name+"=VALUE.", "the variable has no value"))
		return cty.DynamicVal
	}
	converted, err := convert.Convert(value, wanted)
	if err != nil {
		l.report(errorAt(place, "Give a value of type "+typeexpr.TypeString(wanted)+".", "the value does not fit: %v", err))
		return cty.DynamicVal
	}
	return converted
}

// parseAssigned reads a value from the command line: as it stands where a string
// is wanted, and otherwise as an expression.
func (l *loader) parseAssigned(text string, place hcl.Range, wanted cty.Type, fallback cty.Value) cty.Value {
	if wanted == cty.DynamicPseudoType && fallback != cty.NilVal {
		wanted = fallback.Type()
	}
	if wanted == cty.String {
		return cty.StringVal(text)
	}
	diagnostics := checkTokens([]byte(text), place.Filename)
	if !diagnostics.HasErrors() {
		var expression hclsyntax.Expression
		if expression, diagnostics = hclsyntax.ParseExpression([]byte(text), place.Filename, hcl.InitialPos); !diagnostics.HasErrors() {
			var value cty.Value
			if value, diagnostics = l.evaluate(expression, nil); !diagnostics.HasErrors() {
				return value
			}
		}
	}
	if wanted == cty.DynamicPseudoType {
		return cty.StringVal(text)
	}
	l.report(errorAt(place, "Write it as in the workflow, such as 0.5 or [1, 2].", "cannot read %q: %s", text, diagnostics[0].Summary))
	return cty.DynamicVal
}
