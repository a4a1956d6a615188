package modflow6

import (
	"math"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// column is two convertible cells, from 20 down to 10 and to 0, joined by a conductance of 10.
// The lower is tied to a head of 4 by a conductance of 10, and a well brings 10 into the upper.
func column(option string) sample.Files {
	files := sample.Strip(1, 1, "CONSTANT 1", "").And(sample.Files{"ghb": sample.List("", "2 1 1 4 10"), "wel": sample.List("", "1 1 1 10")})
	files["dis"] = sample.Block("DIMENSIONS", "NLAY 2", "NROW 1", "NCOL 1") +
		sample.Block("GRIDDATA", "DELR", "CONSTANT 10", "DELC", "CONSTANT 10", "TOP", "CONSTANT 20", "BOTM LAYERED", "CONSTANT 10", "CONSTANT 0")
	return sample.Model(option, []string{"1 1 1"}, files)
}

func screened(bottom, top float64) sdk.Sites {
	return sdk.Sites{Count: 1, X: []float64{5}, Y: []float64{5}, Coordinates: []sdk.Coordinate{{Name: sdk.CoordinateScreen, Numbers: [][]float64{{bottom}, {top}}}}}
}

func TestScreenReadsItsWettedLength(t *testing.T) {
	for _, c := range []struct {
		option, body string
		bottom, want float64
	}{
		{"NEWTON", `set "ghb.bhead" { to = 30 }`, 2, (8*31 + 6*32) / 14.0},
		{"NEWTON", `set "ghb.bhead" { to = 11 }`, 2, (8*12 + 3*13) / 11.0},
		// The upper cell is dry, and without NEWTON its well is gone.
		{"NEWTON", "", 2, 5},
		{"", "", 2, 4},
		{"NEWTON", "", 8, 5},
	} {
		got := predicted(t, column(c.option), c.body, screened(c.bottom, 16))
		if wantValues(t, c.option+c.body, got, c.want); c.option != "" && got.Caution != "" {
			t.Errorf("%+v: the caution is %q", c, got.Caution)
		}
	}
}

func TestScreenHasTheGradientOfItsWettedLength(t *testing.T) {
	model, err := declare(t, column("NEWTON"), `set "ghb.bhead" { to = 9 + prior.a }`, screened(2, 16))
	if err == nil {
		err = model.(sdk.Builder).Build(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	_, gradients, err := model.(*solved).Gradients(t.Context(), []float64{2, 3}, [][]float64{{1}})
	// The mean is 10 + a + (1 + a)/(9 + a).
	if want := 1 + 8.0/121; err != nil || math.Abs(gradients[0][0]-want) > 1e-6 {
		t.Errorf("got %v and %v, want %v", gradients, err, want)
	}
}
