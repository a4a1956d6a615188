package fallback

import (
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk"
)

func TestStandInsOfLargeFieldsUseNoFeature(t *testing.T) {
	field := sdk.Prior{Size: 3, Axes: []sdk.Axis{{Name: "x", Points: []float64{0, 1, 2}}}, Family: sdk.Gaussian, Precision: 1, Location: make([]float64, 3)}
	matern, mrf := field, field
	matern.Matern = &sdk.Matern{Nu: 1, Mean: sdk.Formula{Op: sdk.OpX}, SD: sdk.Formula{Value: 2}, Lengths: []sdk.Formula{{Value: 1}}, TypicalLengths: []float64{1}, Neighbours: 4}
	mrf.Lattice, mrf.Improper = []int{3}, true
	unknowns := sdk.Unknowns{}.Add("matern", matern).Add("mrf", mrf)
	for _, u := range unknowns {
		if standIn, err := Prior(t.Context(), unknowns, u.Name); err != nil || len(u.Prior.Needs()) != 1 || standIn.Needs() != nil {
			t.Errorf("%s needs %v and its stand-in %v, with the error %v", u.Name, u.Prior.Needs(), standIn.Needs(), err)
		}
	}
	if p := ByValues(unknowns)[0].Prior; p.Needs() != nil || p.Location[2] != 2 || p.Scale[0] != 2 {
		t.Errorf("a model sees %+v", p)
	}
}
