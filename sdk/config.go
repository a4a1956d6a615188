package sdk

import (
	"fmt"
	"maps"
	"slices"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
)

// Config is a block that has been checked against its [Schema], with defaults
// filled in. Its methods return zero values for an argument that was left out.
// They panic on a name or type that the schema does not have, which the engine
// reports as the plugin's fault.
type Config struct {
	// Value is an object with an attribute for each argument. Nested blocks
	// are tuples of such objects, with their label under "label".
	Value cty.Value
	// Formulas holds the trees to which values of [FormulaType] point.
	Formulas []Formula

	path string
	// isMap says that the user chose the names, so any may be absent.
	isMap bool
}

// Get returns an argument as a cty value, null if it was left out. Lists may
// arrive as tuples, and maps as objects.
func (c Config) Get(name string) cty.Value {
	if c.Value == cty.NilVal || c.Value.IsNull() {
		return cty.NullVal(cty.DynamicPseudoType)
	}
	if c.isMap && !c.Value.Type().HasAttribute(name) {
		return cty.NullVal(cty.DynamicPseudoType)
	}
	return c.Value.GetAttr(name)
}

// Has reports whether an argument was given or has a default.
func (c Config) Has(name string) bool { return !c.Get(name).IsNull() }

// Number returns an argument of type cty.Number.
func (c Config) Number(name string) float64 { return one(c.Get(name), toFloat) }

// Numbers returns a list of numbers.
func (c Config) Numbers(name string) []float64 { return each(c.Get(name), toFloat) }

// Int returns a whole number.
func (c Config) Int(name string) int { return one(c.Get(name), toInt) }

// Ints returns a list of whole numbers.
func (c Config) Ints(name string) []int { return each(c.Get(name), toInt) }

// Bool returns an argument of type cty.Bool.
func (c Config) Bool(name string) bool { return one(c.Get(name), cty.Value.True) }

// Text returns an argument of type cty.String.
func (c Config) Text(name string) string { return one(c.Get(name), cty.Value.AsString) }

// Texts returns a list of strings.
func (c Config) Texts(name string) []string { return each(c.Get(name), cty.Value.AsString) }

// Formula returns an argument of [FormulaType]. The zero Formula is the number 0.
func (c Config) Formula(name string) Formula { return one(c.Get(name), c.toFormula) }

// FormulaList returns a list of formulas.
func (c Config) FormulaList(name string) []Formula { return each(c.Get(name), c.toFormula) }

// FormulaLists returns a list of lists of formulas.
func (c Config) FormulaLists(name string) [][]Formula {
	return each(c.Get(name), func(v cty.Value) []Formula { return each(v, c.toFormula) })
}

// Unknown returns the name of the unknown in an argument of [UnknownType].
func (c Config) Unknown(name string) string { return c.Object(name).Text("unknown") }

// Model returns the address in an argument of [ModelType], such as
// "reduction.coarse[4]".
func (c Config) Model(name string) string { return c.Object(name).Text("model") }

// Path returns the absolute path in an argument of [PathType].
func (c Config) Path(name string) string { return c.Object(name).Text("path") }

// Object returns an argument that is a map or object, to be read like a block.
func (c Config) Object(name string) Config {
	return Config{Value: c.Get(name), Formulas: c.Formulas, path: c.place(name), isMap: true}
}

// Keys returns the sorted names in a Config that came from [Config.Object].
func (c Config) Keys() []string {
	return slices.Sorted(maps.Keys(one(c.Value, cty.Value.AsValueMap)))
}

// Blocks returns the nested blocks of one name in the order written, or the
// elements of a list of objects.
func (c Config) Blocks(name string) []Config {
	var blocks []Config
	for i, v := range one(c.Get(name), cty.Value.AsValueSlice) {
		blocks = append(blocks, Config{Value: v, Formulas: c.Formulas, path: fmt.Sprintf("%s[%d]", c.place(name), i)})
	}
	return blocks
}

// Block returns a nested block that is not repeated, and whether it was given.
func (c Config) Block(name string) (Config, bool) {
	if blocks := c.Blocks(name); len(blocks) > 0 {
		return blocks[0], true
	}
	return Config{path: c.path}, false
}

// Label returns the label of a nested block.
func (c Config) Label() string { return c.Text("label") }

// Position sorts the nested blocks that are [Block.Ordered] as they were written. The instances of a for_each share theirs.
func (c Config) Position() int { return c.Int(protocol.PositionKey) }

// Errorf returns an error in the user's input that the engine shows at the named
// argument, or at the whole block if name is empty. Add the remedy with [Error.Fix].
func (c Config) Errorf(name, format string, args ...any) *Error {
	return &Error{Path: c.place(name), Problem: fmt.Sprintf(format, args...)}
}

func (c Config) place(name string) string {
	if c.path == "" || name == "" {
		return c.path + name
	}
	return c.path + "." + name
}

func (c Config) toFormula(v cty.Value) Formula { return c.Formulas[toInt(v.GetAttr("formula"))] }

func toFloat(v cty.Value) float64 {
	f, _ := v.AsBigFloat().Float64()
	return f
}

func toInt(v cty.Value) int { return int(toFloat(v)) }

func one[T any](v cty.Value, read func(cty.Value) T) T {
	if v.IsNull() {
		var zero T
		return zero
	}
	return read(v)
}

func each[T any](v cty.Value, read func(cty.Value) T) []T {
	var list []T
	for _, element := range one(v, cty.Value.AsValueSlice) {
		list = append(list, read(element))
	}
	return list
}
