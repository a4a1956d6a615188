package balance

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Quantity is a type of observation of OBS6, or [NetInflow].
type Quantity string

// The quantities of the model itself, and the one that every stress package has.
const (
	// Head is that of a cell, or its bottom if the cell is dry.
	Head     Quantity = "head"
	Drawdown Quantity = "drawdown"
	// FaceFlow is from cell ID2 into cell ID.
	FaceFlow Quantity = "flow-ja-face"
	// NetInflow is a package's rate into the aquifer.
	NetInflow Quantity = ""
)

// All is the ID of a gauge that covers every entry.
const All = -1

// Gauge is something that can be read from a state. Its fields are those of a [simulation.Observation].
type Gauge struct {
	Package  *simulation.Package
	Quantity Quantity
	ID, ID2  int
	Boundary string
	// Interval, if not nil, widens a head from the cell ID, in which most of it lies.
	Interval *Interval
}

// covers reports whether the gauge takes in an entry, which has some ID.
func (g Gauge) covers(span *simulation.Span, entry, id int) bool {
	if g.Boundary != "" {
		return span.Names != nil && span.Names[entry] == g.Boundary
	}
	return g.ID == All || g.ID == id
}

// meter is a process that gauges can read.
type meter interface {
	process
	read(g Gauge) float64
	// pullGauge adds weights × the derivatives of a reading, with respect to the states and the inputs.
	pullGauge(g Gauge, weights []float64, sweep *Sweep)
}

// Check refuses a gauge that cannot be read.
func (l *Layout) Check(g Gauge) error {
	var known []Quantity
	switch {
	case g.Package == nil && g.Quantity == FaceFlow:
		if _, ok := l.Simulation.Grid.Face(g.ID, g.ID2); !ok {
			return errors.New("its two cells share no face")
		}
		return nil
	case g.Package == nil:
		known = []Quantity{Head, Drawdown}
	case g.Package.Type == "sfr":
		known = slices.Collect(maps.Keys(reachQuantities))
	case g.Package.Type == "maw":
		known = slices.Concat(slices.Collect(maps.Keys(wellQuantities)), slices.Collect(maps.Keys(screenQuantities)))
	case slices.Contains([]string{"chd", "wel", "drn", "riv", "ghb", "rch", "evt", "sto"}, g.Package.Type):
		known = []Quantity{NetInflow, Quantity(g.Package.Type)}
	default:
		return fmt.Errorf("%s brings no water into the aquifer", strings.ToUpper(g.Package.Type))
	}
	if !slices.Contains(known, g.Quantity) {
		return fmt.Errorf("observations of the type %s are not computed", strings.ToUpper(string(g.Quantity)))
	}
	return nil
}

// Read returns a gauge's value in the present state.
func (s *System) Read(g Gauge) float64 {
	switch {
	case g.Package != nil:
		return s.meters[g.Package].read(g)
	case g.Quantity == FaceFlow:
		face, _ := s.Simulation.Grid.Face(g.ID, g.ID2)
		return s.faces.inflow(face, g.ID)
	case g.Quantity == Drawdown:
		return s.aquifer.start.values[g.ID] - s.head(g.ID)
	default:
		head, _ := g.ReadHead(s.headOf)
		return head
	}
}

// ReadHead returns the head at a gauge's cell or interval, and whether that is the bottom of a dry cell.
func (g Gauge) ReadHead(headOf HeadOf) (head float64, dry bool) {
	if g.Interval != nil {
		return g.Interval.Read(headOf)
	}
	return headOf(g.ID)
}

// ReadsDry reports whether a gauge reads the bottom of a dry cell in the present state.
func (s *System) ReadsDry(g Gauge) bool {
	if g.Package != nil || g.Quantity == FaceFlow {
		return false
	}
	_, dry := g.ReadHead(s.headOf)
	return dry
}

func (s *System) headOf(cell int) (float64, bool) { return s.head(cell), s.dry(cell) }

func (s *System) head(cell int) float64 {
	if s.dry(cell) {
		return s.aquifer.bottom[cell]
	}
	return s.x[cell]
}

// Weigh adds a gauge's reading in the present state to the sums, with a weight for each seed.
func (w *Sweep) Weigh(g Gauge, weights []float64) {
	s := w.system
	switch {
	case g.Package != nil:
		s.meters[g.Package].pullGauge(g, weights, w)
	case g.Quantity == FaceFlow:
		face, _ := s.Simulation.Grid.Face(g.ID, g.ID2)
		s.faces.pullInflow(face, g.ID, 1, weights, w)
	case g.Quantity == Drawdown:
		if start := s.aquifer.start; start.edited() {
			entry{start, g.ID}.add(1, weights)
		}
		w.weighHead(g.ID, w.scaled(-1, weights))
	case g.Interval != nil:
		w.weighInterval(g.Interval, weights)
	default:
		w.weighHead(g.ID, weights)
	}
}

func (w *Sweep) weighHead(cell int, weights []float64) {
	if bottoms := w.system.aquifer.bottoms; !w.system.dry(cell) {
		addScaled(w.State, cell, 1, weights)
	} else if bottoms.edited() {
		entry{bottoms, cell}.add(1, weights)
	}
}
