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
	place, collection := attribute.Expr.Range(), l.value(attribute.Expr, scope)
	refuse := func(remedy, format string, args ...any) ([]instance, bool, bool) {
		l.report(errorAt(place, remedy, format, args...))
		return nil, true, false
	}
	const remedy = "Give a list of numbers or strings, or a map."
	switch {
	case !collection.IsWhollyKnown():
		return nil, true, false
	case !isSequence(collection) && !isMapping(collection):
		return refuse(remedy, "for_each cannot loop over %s", describe(collection))
	case collection.LengthInt() > maxForEach:
		return refuse("Split the study into several runs.", "for_each has %d elements, and the limit is %d", collection.LengthInt(), maxForEach)
	}
	if l.blocks += collection.LengthInt(); l.blocks > maxBlocks {
		return refuse("Split the study into several runs.", "the workflow has more than %d blocks", maxBlocks)
	}
	seen := map[string]bool{}
	for key, value := range collection.Elements() {
		if isSequence(collection) {
			key = value
		}
		if key.IsNull() || key.Type() != cty.Number && key.Type() != cty.String {
			return refuse(remedy, "for_each cannot use %s as a key", describe(key))
		}
		text, _ := convert.Convert(key, cty.String)
		next := instance{key: text.AsString(), suffix: "[" + text.AsString() + "]", scope: scope.NewChild()}
		if key.Type() == cty.String {
			next.suffix = "[" + strconv.Quote(next.key) + "]"
		}
		// Keys become parts of file names, and some file systems ignore case.
		if folded := strings.ToLower(next.key); seen[folded] {
			return refuse("Keys must differ, and in more than letter case.", "for_each has the key %s twice", next.suffix)
		} else if seen[folded] = true; len(next.key) > maxLabel {
			return refuse("Use a map with short keys.", "a key of for_each is longer than %d bytes", maxLabel)
		}
		next.scope.Variables = map[string]cty.Value{"each": cty.ObjectVal(map[string]cty.Value{"key": key, "value": value})}
		instances = append(instances, next)
	}
	return instances, true, true
}
