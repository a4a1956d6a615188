package draws

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func TestSummarisedFieldShowsChainsThatDisagreeAtOneUnwatchedValue(t *testing.T) {
	const size, rows = MaxWhole + 1, 100
	layout := NewLayout(sdk.Unknowns{}.Add("a", sdk.Prior{Size: 1}).Add("k", sdk.Prior{Size: size, Lattice: []int{size}}))
	watched := layout.field("k").watched
	hidden := slices.IndexFunc(linalg.Indices(size), func(i int) bool { return !slices.Contains(watched, i) })
	var chains []*store.Chain
	stream, dir := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	for number := range 2 {
		chain, err := store.OpenCondensed(dir, number, size+2, 0, 5, layout)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(chain.Close)
		chain.Expect(rows)
		segment := sdk.Segment{Draws: sdk.NewMatrix(rows, size+2), Iteration: rows}
		for i := range segment.Draws.Data {
			if segment.Draws.Data[i] = 3 + stream.NormFloat64(); i%(size+2) == 1+hidden {
				segment.Draws.Data[i] += float64(2 * number)
			}
		}
		if err := chain.Append(segment); err != nil {
			t.Fatal(err)
		}
		chains = append(chains, chain)
	}
	set := layout.Condensed(chains, nil, rows)
	found, mixing, err := set.Summarize(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	k := found["k"]
	if set.Rows != 5 || set.Drawn() != rows || k.WholeDraws != 5 || found["a"].WholeDraws != 0 || len(k.Mean) != size || len(k.RHat) != len(watched) {
		t.Fatalf("%d of %d rows are whole, and the field has %d means and %d R-hats", set.Rows, set.Drawn(), len(k.Mean), len(k.RHat))
	}
	if mean, sd := float64(k.Mean[hidden]), float64(k.SD[hidden]); math.Abs(mean-4) > 0.3 || math.Abs(sd-math.Sqrt2) > 0.3 {
		t.Errorf("the value has %g ± %g", mean, sd)
	}
	before := mixing.RHat
	if mixing.Add(set.Brief.Disagreement()); before > 1.1 || mixing.RHat < 1.3 || mixing.GreatestRHat != "k[1]" {
		t.Errorf("R-hat is %g over the watched values, and %g at %s over all", before, mixing.RHat, mixing.GreatestRHat)
	}
}
