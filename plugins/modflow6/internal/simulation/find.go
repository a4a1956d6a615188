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
	all := s.all()
	for _, p := range all {
		if p.Type == kind || kind == "dis" && p == &s.Elevations.Package {
			packages = append(packages, p)
		}
	}
	if i := slices.IndexFunc(all, func(p *Package) bool { return p.Name == name }); i >= 0 {
		return all[i : i+1], name == all[i].Type && len(packages) > 1
	}
	return packages, false
}

// ListPackages names the packages for a message, as in "npf, riv-1 (RIV)".
func (s *Simulation) ListPackages() string {
	var names []string
	for _, p := range s.all() {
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
	for _, other := range s.Others {
		for _, name := range other.Names {
			if &other.Package == p {
				distinct[name] = true
			}
		}
	}
	delete(distinct, "")
	return slices.Sorted(maps.Keys(distinct))
}

// all returns the packages, and then the unsupported ones that have names.
func (s *Simulation) all() []*Package {
	all := slices.Clone(s.Packages)
	for _, other := range s.Others {
		all = append(all, &other.Package)
	}
	return all
}

// IsList reports whether a package is one of the simple stress packages, which share [List].
func (p *Package) IsList() bool {
	return slices.Contains([]string{"chd", "wel", "drn", "riv", "ghb", "rch", "evt"}, p.Type)
}
