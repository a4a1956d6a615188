package edit

import (
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/input"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

func TestALabelReachesEverySegment(t *testing.T) {
	sim, err := input.Read(sample.Valley().Write(t))
	if err != nil {
		t.Fatal(err)
	}
	schema := sdk.Schema{Blocks: []sdk.Block{{Name: "set", Label: "variable", Repeated: true, Ordered: true}, {Name: "scale", Label: "variable", Repeated: true, Ordered: true, Arguments: []sdk.Argument{{Name: "by", Type: sdk.FormulaType}, {Name: "where", Type: sdk.FormulaType}}}}}
	edits, err := Read(sdktest.Config(t, schema, "scale \"evt.petm\" { by = 0.5 }\nscale \"evt.petm2\" { by = 4 }", nil), sim, nil)
	if err != nil {
		t.Fatal(err)
	}
	editor, shares := edits.NewEditor(), sim.Evaporations[1].RateShares
	if got := slices.Concat(editor.Values(shares[0], 0), editor.Values(shares[1], 0)); !slices.Equal(got, []float64{0.35, 0.6}) {
		t.Errorf("got %v", got)
	}
}
