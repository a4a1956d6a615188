package simulation

import (
	"maps"
	"slices"
	"strings"
)

// Find returns the package of a name in lower case, or else all of that type, which may also be written as in
// the name file or as "rcha" and "evta". It reports whether the name hid other packages of such a type.
func (s *Simulation) Find(name string) (packages []*Package, hidden bool) {
	kind := strings.TrimSuffix(name, "6")
	if kind == "rcha" || kind == "evta" {
		kind = kind[:3]
	}
	for _, p := range s.Packages {
		if p.Type == kind || kind == "dis" && p == &s.Elevations.Package {
			packages = append(packages, p)
		}
	}
	if i := slices.IndexFunc(s.Packages, func(p *Package) bool { return p.Name == name }); i >= 0 {
		return s.Packages[i : i+1], name == s.Packages[i].Type && len(packages) > 1
	}
	return packages, false
}

// ListPackages names the packages for a message, as in "npf, riv-1 (RIV)".
func (s *Simulation) ListPackages() string {
	var names []string
	for _, p := range s.Packages {
		if p.Name == p.Type {
			names = append(names, p.Name)
		} else {
			names = append(names, p.Name+" ("+strings.ToUpper(p.Type)+")")
		}
	}
	return strings.Join(names, ", ")
}

// BoundaryNames returns the distinct ones of a package, sorted.
func (s *Simulation) BoundaryNames(p *Package) []string {
	distinct := map[string]bool{}
	for _, v := range p.Variables[:min(len(p.Variables), 1)] {
		for _, span := range v.Spans {
			for _, name := range span.Names {
				distinct[name] = true
			}
		}
	}
	delete(distinct, "")
	return slices.Sorted(maps.Keys(distinct))
}
