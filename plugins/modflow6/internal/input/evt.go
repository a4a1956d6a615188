package input

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readEVT(file *deck.File, p simulation.Package) {
	evt := &simulation.Evaporation{}
	var surfaceShare bool
	l := r.openList(file, &evt.List, p, keywords{"fixed_cell": flag(&evt.FixedCell), "surf_rate_specified": flag(&surfaceShare)})
	most, segments := 0, 1
	if !evt.Arrays {
		dimensions(file, map[string]dimension{"maxbound": {&most, 1, math.MaxInt32}, "nseg": {&segments, 1, maxSegments}})
	} else if surfaceShare {
		deck.Fail(deck.Place{File: file.Name}, "remove one of them", "SURF_RATE_SPECIFIED does not go with READASARRAYS")
	}
	evt.Surface, evt.Rate, evt.Depth = l.column("surface"), l.column("rate"), l.column("depth")
	for i := 1; i < segments; i++ {
		evt.DepthShares = append(evt.DepthShares, l.column("pxdp", fmt.Sprint("pxdp", i)))
	}
	for i := 1; i < segments; i++ {
		evt.RateShares = append(evt.RateShares, l.column("petm", fmt.Sprint("petm", i)))
	}
	if surfaceShare {
		evt.SurfaceShare = l.column("petm0")
	}
	l.readPeriods(most)
	if segments > 1 {
		l.check(0, func(_ int32, shares []float64) fault {
			if shares[0] <= 0 || shares[len(shares)-1] >= 1 || !slices.IsSorted(shares) {
				return fault{fmt.Sprintf("PXDP is %v", shares), "give shares that rise, between 0 and 1"}
			}
			return fault{}
		}, evt.DepthShares...)
	}
	r.sim.Evaporations = append(r.sim.Evaporations, evt)
}
