// Command bayesflow-plugin-basis provides reduction "basis/solutions", which solves a flow
// model in the span of a few of its own solutions (Rozza, Huynh and Patera 2008).
package main

import (
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/sdk"
)

func plugin() sdk.Plugin {
	schema := sdk.Schema{
		Name: "solutions",
		Doc:  "Projects a flow model on its heads at some draws from the prior.",
		Arguments: []sdk.Argument{{
			Name: "draws", Type: cty.Number, Default: cty.NumberIntVal(12), Range: sdk.Whole(1, 200),
			Doc: "The draws at which the model is solved.",
		}},
	}
	return sdk.Plugin{Name: "basis", Version: "1.0.0", Reductions: []sdk.ReductionType{{Schema: schema, New: newSolutions}}}
}

func main() { sdk.Serve(plugin()) }
