package sdk

import (
	"math"

	"github.com/zclconf/go-cty/cty"
)

// Schema describes a block type. It drives validation, help and the reference.
type Schema struct {
	// Name is the type without its plugin: "walk" for "acme/walk".
	Name string
	// Doc says in a few sentences what the type does.
	Doc       string
	Arguments []Argument
	Blocks    []Block
	// Coordinates lists those beside x, y and t that a forward type understands, such as
	// [CoordinateZ]. A block also understands z if a formula that may use "row" uses it.
	// A reduction understands what its upstream model does.
	Coordinates []string
	// Gaps says that a forward type takes NaN for the x, y or t of the sites whose observations
	// block lacks it. Otherwise no site has such a coordinate unless all have it.
	Gaps bool
	// Example is the body of a block, in HCL, with which the conformance suite
	// tests the type. A type with required arguments needs one. Package sdktest
	// lists the unknowns that it may mention.
	Example string
}

// Argument describes one name = value line.
type Argument struct {
	Name string
	Doc  string
	// Type is any cty type, and may hold [FormulaType], [UnknownType],
	// [ModelType] and [PathType]. Where it is a list, a single value is read as
	// a list of one. cty.DynamicPseudoType takes any constant.
	Type     cty.Type
	Required bool
	// Default stands in for an argument that the user left out.
	Default cty.Value
	// Choices, if set, are the strings allowed.
	Choices []string
	// Range, if set, bounds every number in the value, and constant formulas.
	Range *Range
	// Variables are those of "x", "y", "z", "layer", "t" and "row" that a formula may use. It
	// may use a raster or a field only with the coordinates that these need.
	Variables []string
	// Operational marks an argument that changes how work is done but no value,
	// such as a number of workers. It stays out of cache keys and seeds, and
	// may change when a run is resumed.
	Operational bool
}

// Block describes a nested block.
type Block struct {
	Name string
	Doc  string
	// Label says what the block's one label means. It is empty if there is none.
	Label string
	// Choices, if set, are the labels allowed.
	Choices  []string
	Required bool
	// Repeated allows several of these blocks, and for_each in them.
	Repeated bool
	// Ordered says that its place among nested blocks of other names matters: see [Config.Position].
	Ordered   bool
	Arguments []Argument
	Blocks    []Block
}

// Range is the interval [Min, Max].
type Range struct {
	Min, Max float64
	// AboveMin excludes Min itself.
	AboveMin bool
	// Whole admits whole numbers only.
	Whole bool
}

// Positive is the range of numbers above zero.
func Positive() *Range { return &Range{Max: math.Inf(1), AboveMin: true} }

// Whole is the range of whole numbers from lowest to highest.
func Whole(lowest, highest int) *Range {
	return &Range{Min: float64(lowest), Max: float64(highest), Whole: true}
}

// The argument types that are more than constants. [Config] has a method to
// read each.
var (
	// FormulaType is an expression over coordinates, rasters and unknowns. In a
	// list of formulas, an unknown with several entries stands for all of them.
	FormulaType = cty.Object(map[string]cty.Type{"formula": cty.Number})
	// UnknownType is a reference to a whole prior or hyperprior.
	UnknownType = cty.Object(map[string]cty.Type{"unknown": cty.String})
	// ModelType is a reference to a forward or reduction block. Only samplers take it.
	ModelType = cty.Object(map[string]cty.Type{"model": cty.String})
	// PathType is an input file or folder, relative to the workflow. The engine
	// checks that it exists, and its content enters cache keys and run records.
	PathType = cty.Object(map[string]cty.Type{"path": cty.String})
)
