// Command bayesflow-plugin-finitevolume provides forward "finitevolume/transect":
// steady flow along a line, by cell-centred finite volumes.
package main

import (
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/sdk"
)

func schema() sdk.Schema {
	alongX := []string{"x"}
	return sdk.Schema{
		Name: "transect",
		Doc:  "Steady flow between two fixed heads, -(T h')' = recharge, on equal cells from x = 0 to length.",
		Arguments: []sdk.Argument{
			{Name: "length", Type: cty.Number, Required: true, Range: sdk.Positive(), Doc: "The length of the line."},
			{Name: "cells", Type: cty.Number, Default: cty.NumberIntVal(100), Range: sdk.Whole(1, 1_000_000), Doc: "The number of cells."},
			{Name: "transmissivity", Type: sdk.FormulaType, Required: true, Range: sdk.Positive(), Variables: alongX, Doc: "T at the cell centres."},
			{Name: "recharge", Type: sdk.FormulaType, Variables: alongX, Doc: "Inflow per unit area; 0 if left out."},
			{Name: "west", Type: sdk.FormulaType, Doc: "The head at x = 0; 0 if left out."},
			{Name: "east", Type: sdk.FormulaType, Doc: "The head at x = length; 0 if left out."},
		},
		Example: "length = 1\ntransmissivity = exp(prior.a * x)\nrecharge = 2\nwest = prior.b",
	}
}

func plugin() sdk.Plugin {
	return sdk.Plugin{Name: "finitevolume", Version: "1.0.0", Forwards: []sdk.ForwardType{{Schema: schema(), New: newTransect}}}
}

func main() { sdk.Serve(plugin()) }
