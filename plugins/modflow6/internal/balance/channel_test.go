package balance

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func TestTriangularChannelHasItsClosedForm(t *testing.T) {
	// Each bank rises 1 over 3.
	c := channel{width: 6, conveyance: 2, section: &simulation.CrossSection{Station: []float64{0, 0.5, 1}, Height: []float64{1, 0, 1}, Roughness: []float64{1, 1, 1}}}
	area, perimeter := 3*0.25, math.Sqrt(10)
	flow := 2 * area * math.Pow(area/perimeter, 2.0/3)
	if got := c.at(0.5); math.Abs(got.width-3)+math.Abs(got.area-area)+math.Abs(got.perimeter-perimeter)+math.Abs(got.flow-flow) > 1e-12 {
		t.Errorf("half full, the channel is %+v", got)
	}
	if got := c.depth(flow); math.Abs(got-0.5) > 1e-12 {
		t.Errorf("that flow has the depth %g", got)
	}
}

func TestReachLosesNoMoreThanItHas(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for range 5000 {
		r := reach{
			channel: channel{width: 2, conveyance: math.Pow(10, draw(0, 5))}, length: 100, top: 10, thickness: 1,
			leakance: math.Pow(10, draw(-4, 3)), head: draw(8, 12), entering: math.Pow(10, draw(-6, 4)), runoff: draw(-5, 5),
		}
		flows, supply := r.steady(math.Pow(10, draw(-12, 2))), max(r.entering+r.runoff, 0)
		if size := r.entering + math.Abs(flows.leakage) + 5; !(flows.leaving >= 0 && math.Abs(flows.leaving+flows.leakage-supply) <= 1e-12*size) {
			t.Fatalf("%g arrives, and the flows are %+v", supply, flows)
		}
		if middle := (r.entering + flows.leaving) / 2; math.Abs(r.at(flows.depth).flow-middle) > 1e-6*(middle+1) {
			t.Fatalf("the depth %g does not carry %g", flows.depth, middle)
		}
	}
}
