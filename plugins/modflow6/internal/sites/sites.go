// Package sites finds what each observation reads in a simulation: a cell, a package's flow, or a line of an OBS6 file.
package sites

import (
	"errors"
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/flow"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// timeSlack is the share of the simulation's length by which a time may pass its end, through a file's rounding.
const timeSlack = 1e-6

// Located is the sites in a simulation.
type Located struct {
	Sites []flow.Site
	// Blank lists the pixels of a map that lie outside the active cells. They have no gauge.
	Blank []int
	// ByElevation says that some site has a z or a screen.
	ByElevation bool
	Warnings    []sdk.Error
}

// fault is what is wrong with a site. Those of one remedy are reported together.
type fault struct {
	problem, remedy string
	// outside says that the site is well formed, but lies in no active cell.
	outside bool
}

func faultf(remedy, format string, args ...any) *fault {
	return &fault{problem: fmt.Sprintf(format, args...), remedy: remedy}
}

type locator struct {
	sim   *simulation.Simulation
	sites sdk.Sites

	cell, layer, z, screen, flow sdk.Coordinate
	// observations has those of each name.
	observations map[string][]*simulation.Observation
	// flows has the sites of the texts so far.
	flows    map[string]flow.Site
	warnings []sdk.Error
}

// Locate resolves the sites. Its errors are of the type [*sdk.Error].
func Locate(sim *simulation.Simulation, sites sdk.Sites) (*Located, error) {
	l := &locator{
		sim: sim, sites: sites, observations: map[string][]*simulation.Observation{}, flows: map[string]flow.Site{},
		cell: sites.Coordinate(sdk.CoordinateCell), layer: sites.Coordinate(sdk.CoordinateLayer), z: sites.Coordinate(sdk.CoordinateZ),
		screen: sites.Coordinate(sdk.CoordinateScreen), flow: sites.Coordinate(sdk.CoordinateFlow),
	}
	for i := range sim.Observations {
		o := &sim.Observations[i]
		l.observations[o.Name] = append(l.observations[o.Name], o)
	}
	located := &Located{Sites: make([]flow.Site, sites.Count)}
	var errs []error
	byRemedy := map[string]*sdk.Error{}
	for i := range located.Sites {
		located.ByElevation = located.ByElevation || l.z.At(i) != nil || l.screen.At(i) != nil
		site, f := l.place(i)
		if f == nil {
			site.Time, f = l.time(i)
		}
		switch {
		case f == nil:
			located.Sites[i] = site
		case f.outside && sites.Map:
			located.Blank = append(located.Blank, i)
		case byRemedy[f.remedy] == nil:
			byRemedy[f.remedy] = sites.Errorf([]int{i}, "%s", f.problem).Fix("%s", f.remedy)
			errs = append(errs, byRemedy[f.remedy])
		default:
			byRemedy[f.remedy].Sites = append(byRemedy[f.remedy].Sites, i)
		}
	}
	located.Warnings = l.warnings
	return located, errors.Join(errs...)
}

// at returns a site's entry of a list that may be nil, or NaN.
func at(values []float64, site int) float64 {
	if values == nil {
		return math.NaN()
	}
	return values[site]
}

func (l *locator) time(site int) (float64, *fault) {
	t, end := at(l.sites.T, site), l.sim.Steps[len(l.sim.Steps)-1].End
	switch {
	case math.IsNaN(t):
		return end, nil
	case t < 0 || t > end*(1+timeSlack):
		remedy := fmt.Sprintf("t is simulation time, from 0 to %g, in the model's unit. For dates, give the observations an origin and a time_unit; to leave readings out, a where.", end)
		return 0, faultf(remedy, "t = %g is outside the simulation", t)
	default:
		return min(t, end), nil
	}
}

// place returns what a site reads. A column of names counts only where no argument says otherwise.
func (l *locator) place(site int) (flow.Site, *fault) {
	cell, text := l.cell.At(site), l.flow.Text(site)
	depths := 0
	for _, c := range []sdk.Coordinate{l.layer, l.z, l.screen} {
		depths += min(len(c.At(site)), 1)
	}
	name := ""
	if l.sites.Name != nil {
		name = l.sites.Name[site]
	}
	x, y := at(l.sites.X, site), at(l.sites.Y, site)
	switch {
	case depths+min(len(cell), 1)+min(len(text), 1) > 1:
		return flow.Site{}, faultf("Keep one of cell, layer, z, screen and flow.", "the site is given in two ways")
	case text != "":
		return l.flowOf(site, text)
	case cell != nil:
		return l.cellOf(cell)
	case depths == 0 && l.named(name) != nil:
		return l.observationOf(name)
	case !math.IsNaN(x) && !math.IsNaN(y):
		return l.pointOf(site, x, y)
	case depths == 0 && name != "" && len(l.observations) > 0:
		return flow.Site{}, faultf("Use a name from those files, or give the site a cell, a flow, or x and y with layer or z.", "the model's OBS6 files have no observation %q", name)
	default:
		return flow.Site{}, faultf("Give it a cell, a flow, x and y with layer or z, or a name from the model's OBS6 files.", "the site has no place in the model")
	}
}
