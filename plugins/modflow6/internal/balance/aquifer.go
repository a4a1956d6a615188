package balance

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// aquifer holds the cells' elevations and conductivities at the present point.
type aquifer struct {
	*Layout
	npf *simulation.Flow
	// top and bottom overlap in memory, since one cell's bottom is the next one's top.
	top, bottom []float64
	// rounding is that of the saturation.
	rounding float64

	tops, bottoms, start *input
	k, k22, k33          *input
	angles               [3]*input
}

func newAquifer(s *System) *aquifer {
	sim := s.Simulation
	dis, npf := &sim.Elevations, &sim.Flow
	a := &aquifer{
		Layout: s.Layout, npf: npf,
		tops: s.input(&dis.Package, dis.Top, level), bottoms: s.input(&dis.Package, dis.Bottom, level),
		start: s.input(&sim.Initial.Package, sim.Initial.Head, level),
		k:     s.input(&npf.Package, npf.K, positive), k22: s.input(&npf.Package, npf.K22, positive), k33: s.input(&npf.Package, npf.K33, positive),
		top: sim.Grid.Top, bottom: sim.Grid.Bottom,
	}
	for i, angle := range []*simulation.Variable{npf.Angle1, npf.Angle2, npf.Angle3} {
		a.angles[i] = s.input(&npf.Package, angle, level)
	}
	if a.reshaped() {
		surfaces, perLayer := slices.Concat(dis.Top.Spans[0].Values, dis.Bottom.Spans[0].Values), sim.Grid.PerLayer()
		a.top, a.bottom = surfaces[:s.Cells], surfaces[perLayer:]
		a.tops.own, a.bottoms.own = surfaces[:perLayer:perLayer], a.bottom
	}
	if sim.Newton {
		a.rounding = newtonRounding
	}
	return a
}

// reshaped reports whether the elevations are edited.
func (a *aquifer) reshaped() bool { return a.tops.edited() || a.bottoms.edited() }

// check refuses edits that leave a cell without thickness.
func (a *aquifer) check() error {
	if !a.reshaped() && !a.npf.ThickStart {
		return nil
	}
	for cell, active := range a.Simulation.Grid.Active {
		switch {
		case !active:
		case !(a.top[cell] > a.bottom[cell]):
			return &Impossible{firstEdited(a.bottoms, a.tops), fmt.Sprintf("the top of cell %s is not above its bottom", a.Simulation.Grid.Name(cell))}
		case a.startsThick(cell) && a.start.values[cell] < a.bottom[cell]:
			return &Impossible{Problem: fmt.Sprintf("under THICKSTRT, the starting head of cell %s is below its bottom", a.Simulation.Grid.Name(cell))}
		}
	}
	return nil
}

// appendShape appends the edited entries that set a cell's elevations.
func (a *aquifer) appendShape(dst []entry, cell int) []entry {
	if !a.reshaped() {
		return dst
	}
	dst = appendEdited(dst, cell, a.bottoms)
	if above := cell - a.Simulation.Grid.PerLayer(); above >= 0 {
		return appendEdited(dst, above, a.bottoms)
	}
	return appendEdited(dst, cell, a.tops)
}

// appendProperties appends the edited entries on which a cell's conductances depend.
func (a *aquifer) appendProperties(dst []entry, cell int) []entry {
	if a.startsThick(cell) {
		dst = appendEdited(dst, cell, a.start)
	}
	return appendEdited(a.appendShape(dst, cell), cell, a.k, a.k22, a.k33, a.angles[0], a.angles[1], a.angles[2])
}

func (a *aquifer) converts(cell int) bool { return a.npf.Converts(cell) }

// startsThick reports whether a confined cell takes its thickness from its starting head.
func (a *aquifer) startsThick(cell int) bool { return a.npf.ThickStart && a.npf.CellType[cell] < 0 }

// fullSaturation is that of a confined cell, and of a convertible one that is full.
func (a *aquifer) fullSaturation(cell int) float64 {
	if !a.startsThick(cell) {
		return 1
	}
	share, _ := saturation(a.top[cell], a.bottom[cell], a.start.values[cell], a.rounding)
	return share
}

func (a *aquifer) saturation(cell int, head float64) (share, slope float64) {
	if !a.converts(cell) {
		return a.fullSaturation(cell), 0
	}
	return saturation(a.top[cell], a.bottom[cell], head, a.rounding)
}

// principal returns K22 or K33 of a cell.
func (a *aquifer) principal(in *input, isRatio bool, cell int) float64 {
	switch {
	case in == nil:
		return a.k.values[cell]
	case isRatio:
		return in.values[cell] * a.k.values[cell]
	default:
		return in.values[cell]
	}
}

// conductivity returns that of a cell across one of its faces.
func (a *aquifer) conductivity(cell, face int, direction grid.Direction) float64 {
	switch {
	case direction == grid.Vertical && a.angles[1] == nil:
		return a.principal(a.k33, a.npf.K33OverK, cell)
	case direction == grid.Vertical:
		return a.along(cell, [3]float64{0, 0, 1})
	case a.k22 == nil:
		return a.k.values[cell]
	default:
		return a.along(cell, [3]float64{a.normals[face][0], a.normals[face][1], 0})
	}
}

// along returns the conductivity in a direction of flow: the reciprocal of Σ cos²/K over the
// axes of the cell's ellipsoid (Langevin and others, 2017, chapter 4).
func (a *aquifer) along(cell int, v [3]float64) float64 {
	// The three turns are about the axes z, y and x of the ellipsoid, the last two clockwise.
	for i, plane := range [3][2]int{{0, 1}, {0, 2}, {2, 1}} {
		if a.angles[i] == nil {
			break
		}
		sin, cos := math.Sincos(a.angles[i].values[cell] * math.Pi / 180)
		p, q := plane[0], plane[1]
		v[p], v[q] = cos*v[p]+sin*v[q], cos*v[q]-sin*v[p]
	}
	return 1 / (v[0]*v[0]/a.k.values[cell] + v[1]*v[1]/a.principal(a.k22, a.npf.K22OverK, cell) + v[2]*v[2]/a.principal(a.k33, a.npf.K33OverK, cell))
}

func faceNormals(g *grid.Grid) [][2]float64 {
	// A right angle leaves this much in a cosine, which would count under extreme anisotropy.
	const roundoff = 1e-15
	normals := make([][2]float64, len(g.Faces))
	for i := range normals {
		normals[i][1], normals[i][0] = math.Sincos(g.Faces[i].Angle)
		for k, v := range normals[i] {
			if math.Abs(v) < roundoff {
				normals[i][k] = 0
			}
		}
	}
	return normals
}
