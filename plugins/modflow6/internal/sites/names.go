package sites

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/flow"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// listedNames bounds the boundary names in a message.
const listedNames = 20

// flowOf returns the net inflow of a package, or of a package.boundname.
func (l *locator) flowOf(index int, text string) (flow.Site, *fault) {
	if site, known := l.flows[text]; known {
		return site, nil
	}
	// Either name may hold a dot.
	whole := strings.ToLower(strings.TrimSpace(text))
	name, boundary := whole, ""
	packages, hidden := l.sim.Find(name)
	for len(packages) == 0 && strings.Contains(name, ".") {
		dot := strings.LastIndex(name, ".")
		name, boundary = whole[:dot], whole[dot+1:]
		packages, hidden = l.sim.Find(name)
	}
	if len(packages) == 0 {
		return flow.Site{}, faultf(fmt.Sprintf("It has %s.", l.sim.ListPackages()), "the model has no package %q", name)
	}
	if hidden {
		l.warnings = append(l.warnings, *l.sites.Errorf([]int{index}, "%q is the name of one package and the type of several, and is taken as the name", name).
			Fix("For all of that type, write %q.", name+"6"))
	}
	var site flow.Site
	var known []string
	for _, p := range packages {
		site.Gauges = append(site.Gauges, balance.Gauge{Package: p, ID: balance.All, ID2: balance.All, Boundary: boundary})
		site.Weights = append(site.Weights, 1)
		known = append(known, l.sim.BoundaryNames(p)...)
	}
	if slices.Sort(known); whole != name && !slices.Contains(known, boundary) {
		remedy := "Its files give none, so name the package alone."
		if known = slices.Compact(known); len(known) > 0 {
			remedy = "It has " + strings.Join(known[:min(len(known), listedNames)], ", ") + map[bool]string{true: " and more"}[len(known) > listedNames] + "."
		}
		return flow.Site{}, faultf(remedy, "%s has no boundary named %q", name, boundary)
	}
	l.flows[text] = site
	return site, nil
}

func (l *locator) named(name string) []*simulation.Observation {
	return l.observations[strings.ToLower(strings.TrimSpace(name))]
}

// GaugeOf returns what an observation reads.
func GaugeOf(o *simulation.Observation) balance.Gauge {
	return balance.Gauge{Package: o.Package, Quantity: balance.Quantity(o.Type), ID: o.ID, ID2: o.ID2, Boundary: o.Boundary}
}

// observationOf returns what a line of an OBS6 file reads.
func (l *locator) observationOf(name string) (flow.Site, *fault) {
	lines := l.named(name)
	first := lines[0]
	for _, other := range lines {
		if GaugeOf(other) != GaugeOf(first) {
			return flow.Site{}, faultf("Rename one of them, or give the site a cell or a flow.", "%q names different observations, at line %d of %s and line %d of %s",
				name, first.Place.Line, first.Place.File, other.Place.Line, other.Place.File)
		}
	}
	if first.Package == nil {
		if _, f := l.head(first.ID); f != nil {
			return flow.Site{}, f
		}
	}
	return flow.Site{Gauges: []balance.Gauge{GaugeOf(first)}, Weights: []float64{1}}, nil
}
