package modflow6

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

// valleyAt returns a built model of a simulation of the sample, with one site in a cell.
func valleyAt(t *testing.T, path, blocks string) sdk.Model {
	t.Helper()
	unknowns := sdk.Unknowns{}.Add("k", sdk.Prior{Size: 1, Family: sdk.LogNormal, Location: []float64{0}, Scale: []float64{0.1}})
	model, err := newModel(t.Context(), sdk.ModelRequest{
		Config: sdktest.Config(t, schema(), fmt.Sprintf("simulation = %q\n%s", path, blocks), unknowns), Unknowns: unknowns,
		Sites: sdk.Sites{Count: 1, Name: []string{"middle"}},
	})
	if err == nil {
		err = model.(sdk.Builder).Build(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func TestMapsAndWrittenFilesAgreeWithThePrediction(t *testing.T) {
	ctx, point, dir := t.Context(), []float64{1.5}, t.TempDir()
	model := valleyAt(t, sample.Valley().Write(t), `set "npf.k" { to = prior.k * layer }`)
	mesh, _ := model.(sdk.Mapper).Mesh(ctx)
	values, err := model.(sdk.Mapper).CellValues(ctx, point)
	if err != nil {
		t.Fatal(err)
	}
	if err := model.(sdk.InputWriter).WriteInput(ctx, sdk.WriteRequest{Point: point, Dir: dir}); err != nil {
		t.Fatal(err)
	}
	head := values.Quantities[0].Values[mesh.Sites[0]]
	for _, m := range []sdk.Model{model, valleyAt(t, filepath.Join(dir, "mfsim.nam"), "")} {
		if predictions, err := m.Evaluate(ctx, [][]float64{point}); err != nil || !(math.Abs(predictions[0].Values[0]-head) < 1e-6) {
			t.Errorf("the map has %g, and the prediction is %v (%v)", head, predictions, err)
		}
	}
	k := values.Quantities[1]
	if k.Name != "npf.k" || !k.Log || !slices.EqualFunc(k.Values, mesh.Layer, func(v float64, layer int) bool { return v == 1.5*float64(layer) }) {
		t.Errorf("%+v in the layers %v", k, mesh.Layer)
	}
}

func TestADraftHasMultipliersAndTheModelsOwnValues(t *testing.T) {
	path := sample.Valley().Write(t)
	d, err := draft(t.Context(), sdk.DraftRequest{File: path, Dir: filepath.Dir(path)})
	if err != nil {
		t.Fatal(err)
	}
	predictions, _ := valleyAt(t, path, "").Evaluate(t.Context(), [][]float64{{1}})
	if row := fmt.Sprintf("middle,11,%.10g,", predictions[0].Values[0]); !strings.Contains(d.Files[0].Text, row) {
		t.Errorf("%s is missing from\n%s", row, d.Files[0].Text)
	}
	if !strings.Contains(d.Workflow, `scale "npf.k" { by = prior.k[layer - 1] }`) || strings.Contains(d.Workflow, "program") {
		t.Error(d.Workflow)
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	if _, err := draft(t.Context(), sdk.DraftRequest{File: path}); err == nil {
		t.Error("a missing simulation has a draft")
	}
}
