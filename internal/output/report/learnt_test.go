package report

import (
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

func TestReadingsAtOneTimeAreNamedByTheirFurtherCoordinates(t *testing.T) {
	r := readings{Fit: &result.Fit{Band: result.Band{
		T: []float64{2, 10, 10}, Further: []result.SiteColumn{{Name: "flow", Texts: []string{"", "riv", "drn"}}},
	}}}
	for row, want := range []string{"t = 2", "t = 10, flow = riv", "t = 10, flow = drn"} {
		if got := r.readingName(row); got != want {
			t.Errorf("reading %d is called %q, want %q", row, got, want)
		}
	}
}
