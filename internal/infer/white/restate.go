package white

import (
	"math"
	"slices"
)

// Parents returns the coordinates on which the priors of the Gaussian fields depend. It reports whether
// [Space.Restate] is affine in all other coordinates, which a hierarchy or a field as a parent rules out.
func (s *Space) Parents() (indices []int, affine bool) {
	unknowns := s.Target.Unknowns()
	var names []string
	for _, u := range unknowns {
		names = append(names, u.Prior.Parents()...)
	}
	field := func(name string) bool { return unknowns.Find(name).Prior.Large() }
	return unknowns.Indices(names...), !unknowns.Hierarchical() && !slices.ContainsFunc(names, field)
}

// Restate overwrites the fields' coordinates in x with those that give them the same values under the
// parents of another point, whose fields it uses as scratch. They are not finite where a parent is out of its range.
func (s *Space) Restate(x, other []float64) {
	unknowns := s.Target.Unknowns()
	s.Point(x, s.point)
	for k, u := range unknowns {
		switch p := &u.Prior; {
		case p.PrecisionFrom != "":
			s.maps[k].whiten(u.Coefficients(s.point), u.Coefficients(x), math.Sqrt(other[unknowns.Find(p.PrecisionFrom).Offset]))
		case p.Matern != nil && len(p.Parents()) > 0:
			u.Values(s.point, u.Coefficients(x))
			err := u.SetValues(other, u.Coefficients(x))
			if copy(u.Coefficients(x), u.Coefficients(other)); err != nil {
				x[u.Offset] = math.NaN()
			}
		}
	}
}
