package language

import (
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// conversion brings one argument to the type in its schema, and hashes its meaning.
type conversion struct {
	*decoder
	argument sdk.Argument
	digest   io.Writer
}

// argument converts a known value that is not null. Defaults leave no digest,
// so that a release that adds an argument can resume the runs of earlier ones.
func (d *decoder) argument(argument sdk.Argument, value cty.Value, path string, given bool) cty.Value {
	hash := sha256.New()
	converted, err := (&conversion{d, argument, hash}).convert(value, argument.Type)
	if err != nil {
		diagnostic := diagnose(d.block.Place(path), err)
		diagnostic.Summary = argument.Name + ": " + diagnostic.Summary
		if diagnostic.Detail == "" {
			diagnostic.Detail = argument.Doc
		}
		d.report(diagnostic)
		d.ok = false
		return cty.DynamicVal
	}
	if given && !argument.Operational {
		d.block.Digests[path] = fmt.Sprintf("%x", hash.Sum(nil))
	}
	return converted
}

func tagged(tag string, v cty.Value) cty.Value { return cty.ObjectVal(map[string]cty.Value{tag: v}) }

func (c *conversion) convert(v cty.Value, t cty.Type) (cty.Value, error) {
	switch {
	case v.IsNull():
		return v, problem("", "an element is null")
	case t.Equals(sdk.FormulaType):
		return c.formula(v)
	case t.Equals(sdk.UnknownType):
		return c.unknown(v)
	case t.Equals(sdk.PathType):
		return c.path(v)
	case t.Equals(textColumnType):
		return c.textColumn(v)
	case referenceKinds(t) != nil:
		return c.reference(v, t)
	case t == cty.DynamicPseudoType:
		return c.constant(v)
	case t == cty.Number:
		number, err := toNumber(v)
		if err != nil {
			return v, err
		}
		fmt.Fprintf(c.digest, "%x,", number)
		return cty.NumberFloatVal(number), checkRange(number, c.argument.Range)
	case t == cty.String:
		text, err := toText(v)
		if choices := c.argument.Choices; err == nil && len(choices) > 0 && !slices.Contains(choices, text) {
			err = problem(Suggest(text, choices), "%.40q is not a choice", text)
		}
		fmt.Fprintf(c.digest, "%q,", text)
		return cty.StringVal(text), err
	case t == cty.Bool:
		truth, err := convert.Convert(v, cty.Bool)
		if err != nil {
			return v, problem("", "true or false is needed here, not %s", describe(v))
		}
		fmt.Fprint(c.digest, truth.True(), ",")
		return truth, nil
	case t.IsMapType() || t.IsObjectType():
		return c.mapping(v, t)
	default:
		return c.sequence(v, t)
	}
}

func (c *conversion) constant(v cty.Value) (cty.Value, error) {
	switch t := v.Type(); {
	case t.IsPrimitiveType():
		return c.convert(v, t)
	case isSequence(v):
		return c.sequence(v, cty.List(cty.DynamicPseudoType))
	case isMapping(v):
		return c.mapping(v, cty.Map(cty.DynamicPseudoType))
	default:
		return v, problem("", "a constant is needed here, not %s", describe(v))
	}
}

func (c *conversion) sequence(v cty.Value, t cty.Type) (cty.Value, error) {
	elements := flat([]cty.Value{v})
	typeOf := func(int) cty.Type { return t.ElementType() }
	switch {
	case t.IsTupleType():
		if typeOf = t.TupleElementType; len(elements) != t.Length() {
			return v, problem("", "a list of %d is needed here, not %s", t.Length(), describe(v))
		}
	case referenceKinds(t.ElementType()) != nil:
		elements = instancesIn(elements)
	case t.ElementType().Equals(sdk.FormulaType):
		elements = c.spreadUnknowns(elements)
	}
	fmt.Fprint(c.digest, "[")
	defer fmt.Fprint(c.digest, "]")
	for i := range elements {
		var err error
		if elements[i], err = c.convert(elements[i], typeOf(i)); err != nil {
			return v, err
		}
	}
	return cty.TupleVal(elements), nil
}

// instancesIn replaces each block with for_each by its instances, in order.
func instancesIn(elements []cty.Value) []cty.Value {
	order := func(v cty.Value) int {
		if v.Type() != blockType || v.IsNull() {
			return 0
		}
		return v.EncapsulatedValue().(*Block).order
	}
	for i, element := range elements {
		if isMapping(element) {
			elements[i] = cty.TupleVal(slices.SortedStableFunc(slices.Values(element.AsValueSlice()), func(a, b cty.Value) int { return order(a) - order(b) }))
		}
	}
	return flat(elements)
}

// spreadUnknowns replaces lists, and fields that cannot be interpolated here, by their entries.
func (c *conversion) spreadUnknowns(elements []cty.Value) []cty.Value {
	for i, element := range elements {
		if unknown := c.wholeUnknown(element); unknown != nil && c.missingAxis(unknown) != "" && unknown.Prior.Len() <= maxListLength {
			elements[i] = entriesOf(unknown)
		}
	}
	return flat(elements)
}

func (c *conversion) missingAxis(unknown *Block) string {
	for _, axis := range unknown.Prior.Axes {
		if !slices.Contains(c.argument.Variables, axis.Name) {
			return axis.Name
		}
	}
	return ""
}

func (c *conversion) mapping(v cty.Value, t cty.Type) (cty.Value, error) {
	if !isMapping(v) {
		return v, problem("", "a map such as { name = ... } is needed here, not %s", describe(v))
	}
	given, converted := v.AsValueMap(), map[string]cty.Value{}
	fmt.Fprint(c.digest, "{")
	defer fmt.Fprint(c.digest, "}")
	for _, name := range slices.Sorted(maps.Keys(given)) {
		var wanted cty.Type
		switch {
		case t.IsMapType():
			wanted = t.ElementType()
		case t.HasAttribute(name):
			wanted = t.AttributeType(name)
		default:
			return v, problem(Suggest(name, slices.Collect(maps.Keys(t.AttributeTypes()))), "there is no key %q", name)
		}
		if given[name].IsNull() {
			continue
		}
		fmt.Fprintf(c.digest, "%q=", name)
		var err error
		if converted[name], err = c.convert(given[name], wanted); err != nil {
			return v, err
		}
	}
	if t.IsObjectType() {
		for _, name := range slices.Sorted(maps.Keys(t.AttributeTypes())) {
			if _, ok := converted[name]; !ok && !t.AttributeOptional(name) {
				return v, problem("", "the key %q is missing", name)
			} else if !ok {
				converted[name] = cty.NullVal(cty.DynamicPseudoType)
			}
		}
	}
	return cty.ObjectVal(converted), nil
}

func (c *conversion) formula(v cty.Value) (cty.Value, error) {
	if unknown := c.wholeUnknown(v); unknown != nil && isSequence(v) {
		return v, problem(fmt.Sprintf("Choose one, as in %s[0], or choose by a zone: %[1]s[raster(\"zones.asc\") - 1].", unknown.Address()),
			"one value is needed here, but %s has %d", unknown.Address(), v.LengthInt())
	}
	s, err := toSymbol(v)
	if err != nil && v.Type() == cty.String {
		return v, problem(`Write a formula without quotes, and a file as raster("file.asc").`, "%v", err)
	} else if err != nil {
		return v, err
	}
	if number, constant := s.formula.Constant(); constant {
		err = checkRange(number, c.argument.Range)
	}
	s.formula.Walk(func(f sdk.Formula) {
		fmt.Fprintf(c.digest, "%s %x %q %d %s,", f.Op, f.Value, f.Name, len(f.Args), c.digests[f.Raster])
		if err == nil {
			err = c.checkVariable(f)
		}
	})
	c.config.Formulas = append(c.config.Formulas, s.formula)
	return tagged("formula", cty.NumberIntVal(int64(len(c.config.Formulas)-1))), err
}

func (c *conversion) checkVariable(f sdk.Formula) error {
	allowed := c.argument.Variables
	remedy := "It cannot vary in space or time, or by row."
	if len(allowed) > 0 {
		remedy = "It may vary with " + strings.Join(allowed, ", ") + "."
	}
	switch f.Op {
	case sdk.OpX, sdk.OpY, sdk.OpT, sdk.OpRow:
		if !slices.Contains(allowed, f.Op) {
			return problem(remedy, "%s has no value here", f.Op)
		}
	case sdk.OpRaster:
		if !slices.Contains(allowed, sdk.OpX) || !slices.Contains(allowed, sdk.OpY) {
			return problem(remedy, "a raster has no value here")
		}
	case sdk.OpUnknown:
		if axis := c.missingAxis(c.unknowns[f.Name]); axis != "" {
			return problem(remedy, "the field %s varies with %s, which has no value here", f.Name, axis)
		}
	}
	return nil
}

func (c *conversion) unknown(v cty.Value) (cty.Value, error) {
	unknown := c.wholeUnknown(v)
	if unknown == nil {
		return v, problem("Write prior.NAME or hyperprior.NAME.", "a whole unknown is needed here, not %s", describe(v))
	}
	c.block.Unknowns = append(c.block.Unknowns, unknown.Name)
	fmt.Fprintf(c.digest, "%q,", unknown.Name)
	return tagged("unknown", cty.StringVal(unknown.Name)), nil
}

func (c *conversion) path(v cty.Value) (cty.Value, error) {
	name, err := toText(v)
	if err != nil {
		return v, err
	}
	path, digest, err := c.input(name)
	fmt.Fprintf(c.digest, "%s,", digest)
	return tagged("path", cty.StringVal(path)), err
}

func (c *conversion) textColumn(v cty.Value) (cty.Value, error) {
	var text, column string
	var err error
	if s, ok := asSymbol(v); ok && s.formula.Op == sdk.OpRow {
		column = s.formula.Name
	} else {
		text, err = toText(v)
	}
	fmt.Fprintf(c.digest, "%q %q,", text, column)
	return cty.ObjectVal(map[string]cty.Value{"text": cty.StringVal(text), "column": cty.StringVal(column)}), err
}

func (c *conversion) reference(v cty.Value, t cty.Type) (cty.Value, error) {
	kinds := referenceKinds(t)
	remedy := "Write " + string(kinds[0]) + ".NAME, without quotes."
	if isMapping(v) && v.LengthInt() > 0 && instancesIn([]cty.Value{v})[0].Type() == blockType {
		return v, problem("Choose one, as in "+describe(instancesIn([]cty.Value{v})[0])+".", "the block has for_each")
	}
	if v.Type() != blockType || !slices.Contains(kinds, v.EncapsulatedValue().(*Block).Kind) {
		return v, problem(remedy, "%s is needed here, not %s", TypeName(t), describe(v))
	}
	address := v.EncapsulatedValue().(*Block).Address()
	if t.Equals(sdk.ModelType) && c.config == &c.block.Config {
		c.block.Models = append(c.block.Models, address)
	}
	fmt.Fprintf(c.digest, "%q,", address)
	return tagged(slices.Collect(maps.Keys(t.AttributeTypes()))[0], cty.StringVal(address)), nil
}

func toText(v cty.Value) (string, error) {
	text, err := convert.Convert(v, cty.String)
	if err != nil || text.IsNull() {
		return "", problem("", "text is needed here, not %s", describe(v))
	}
	return text.AsString(), nil
}

func checkRange(number float64, r *sdk.Range) error {
	if r == nil || (number > r.Min || number == r.Min && !r.AboveMin) && number <= r.Max && (!r.Whole || number == math.Floor(number)) {
		return nil
	}
	return problem("Give "+RangeText(r)+".", "%s is out of range", plain(number))
}

// RangeText describes a range, as in "a whole number from 1 to 64".
func RangeText(r *sdk.Range) string {
	text := "a number"
	if r.Whole {
		text = "a whole number"
	}
	low, high := r.Min > -math.MaxFloat64, r.Max < math.MaxFloat64
	switch {
	case low && high && r.AboveMin:
		return text + " above " + plain(r.Min) + " and at most " + plain(r.Max)
	case low && high:
		return text + " from " + plain(r.Min) + " to " + plain(r.Max)
	case low && r.AboveMin:
		return text + " above " + plain(r.Min)
	case low:
		return text + " of at least " + plain(r.Min)
	case high:
		return text + " of at most " + plain(r.Max)
	default:
		return text
	}
}

// plain writes whole numbers of ordinary size without an exponent.
func plain(number float64) string {
	if number == math.Floor(number) && math.Abs(number) < 1e10 {
		return strconv.FormatFloat(number, 'f', 0, 64)
	}
	return strconv.FormatFloat(number, 'g', -1, 64)
}
