package language

import (
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
)

const forEach = "for_each"

// instance is one of the blocks that a body stands for.
type instance struct {
	// suffix follows the label in the block's name: [4] or ["deep"].
	key, suffix string
	scope       *hcl.EvalContext
}

// expand returns the instances of a body, and whether it has a for_each.
func (l *loader) expand(body *hclsyntax.Body, scope *hcl.EvalContext) (instances []instance, repeated, ok bool) {
	attribute, repeated := body.Attributes[forEach]
	if !repeated {
		return []instance{{scope: scope}}, false, true
	}
	collection := l.value(attribute.Expr, scope)
	if !collection.IsWhollyKnown() {
		return nil, true, false
	}
	instances, err := l.instances(collection, scope)
	if err != nil {
		l.report(diagnose(attribute.Expr.Range(), err))
	}
	return instances, true, err == nil
}

func (l *loader) instances(collection cty.Value, scope *hcl.EvalContext) (instances []instance, _ error) {
	const remedy = "Give a list of numbers or strings, or a map."
	switch {
	case !isSequence(collection) && !isMapping(collection):
		return nil, problem(remedy, "for_each cannot loop over %s", describe(collection))
	case collection.LengthInt() > maxForEach:
		return nil, problem("Split the study into several runs.", "for_each has %d elements, and the limit is %d", collection.LengthInt(), maxForEach)
	}
	if l.blocks += collection.LengthInt(); l.blocks > maxBlocks {
		return nil, problem("Split the study into several runs.", "the workflow has more than %d blocks", maxBlocks)
	}
	seen := map[string]bool{}
	for key, value := range collection.Elements() {
		if isSequence(collection) {
			key = value
		}
		if key.IsNull() || key.Type() != cty.Number && key.Type() != cty.String {
			return nil, problem(remedy, "for_each cannot use %s as a key", describe(key))
		}
		text, _ := convert.Convert(key, cty.String)
		next := instance{key: text.AsString(), suffix: "[" + text.AsString() + "]", scope: scope.NewChild()}
		if key.Type() == cty.String {
			next.suffix = "[" + strconv.Quote(next.key) + "]"
		}
		// Keys become parts of file names, and some file systems ignore case.
		if folded := strings.ToLower(next.key); seen[folded] {
			return nil, problem("Keys must differ, and in more than letter case.", "for_each has the key %s twice", next.suffix)
		} else if seen[folded] = true; len(next.key) > maxLabel {
			return nil, problem("Use a map with short keys.", "a key of for_each is longer than %d bytes", maxLabel)
		}
		next.scope.Variables = map[string]cty.Value{"each": cty.ObjectVal(map[string]cty.Value{"key": key, "value": value})}
		instances = append(instances, next)
	}
	return instances, nil
}
