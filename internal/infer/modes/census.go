package modes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/infer/symmetry"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// Draws weigh labellings alike if exchangeable coefficients have the same mean to
	// within balanceErrors Monte Carlo errors and balanceSlack standard deviations.
	balanceErrors, balanceSlack = 6, 0.05
	// A mode matters to a variance if it adds over varianceShare to it. None lighter than rarestWeight is looked after.
	varianceShare, rarestWeight = 0.1, 1e-4
)

// Census counts draws by the modes that a search found, up to its symmetries.
type Census struct {
	// set holds one image of each mode, with the weight of all.
	set *Set
	// ridges gives each mode a number that it shares with those on its ridge.
	ridges []int
	// cell is nil without symmetries.
	cell *symmetry.Cell
}

// NewCensus returns the census of a search's modes. ridges may be nil if none are joined.
func NewCensus(target *sdk.Target, found []sdk.Mode, ridges []int, symmetries []sdk.Permutation) *Census {
	c := &Census{}
	for i, mode := range found {
		if mode.Image {
			continue
		}
		if ridges != nil {
			i = ridges[i]
		}
		c.ridges = append(c.ridges, i)
	}
	if group := symmetry.New(target.Dim(), symmetries...); group != nil && group.Order() > 1 {
		c.cell = symmetry.NewCell(group, target.Unknowns(), linalg.Indices(target.Dim()), found[0].Point)
		found = c.cell.FoldModes(found)
	}
	c.set = New(target, found)
	return c
}

// Nonlinear reports whether the posterior can have modes for draws to miss.
func (c *Census) Nonlinear() bool { return len(c.set.nonlinear) > 0 }

// Several reports whether the search found more than one.
func (c *Census) Several() bool {
	return c.Nonlinear() && (len(c.set.Modes) > 1 || c.cell != nil)
}

// Labellings returns the number of images that each mode has, itself included.
func (c *Census) Labellings() int {
	if c.cell == nil {
		return 1
	}
	return c.cell.Group.Order()
}

func (c *Census) fold(points [][]float64) [][]float64 {
	if c.cell == nil {
		return points
	}
	folded := make([][]float64, len(points))
	for k, point := range points {
		folded[k] = c.cell.Folded(point)
	}
	return folded
}

// Unvisited returns the weight of the modes that some draws, of the given effective size, do not reach.
func (c *Census) Unvisited(points [][]float64, ess float64) (weight float64) {
	if !c.balanced(points, ess) {
		return 1 - 1/float64(c.Labellings())
	}
	points = c.fold(points)
	var nearest []int
	if c.ofField() {
		nearest = c.nearest(points)
	}
	for i, mode := range c.set.Modes {
		if !c.set.Reached(mode, points) || c.ofField() && !slices.Contains(nearest, i) {
			weight += mode.Weight
		}
	}
	return weight
}

func (c *Census) balanced(points [][]float64, ess float64) bool {
	if c.cell == nil {
		return true
	}
	allowed, gaps := balanceSlack+balanceErrors/math.Sqrt(min(ess, float64(len(points)))), make([]float64, len(points))
	for _, generator := range c.cell.Group.Generators {
		for i, from := range generator.From {
			for k, point := range points {
				gaps[k] = point[i] - point[from]
			}
			if mean, sd := stat.MeanStdDev(gaps, nil); math.Abs(mean) > allowed*sd {
				return false
			}
		}
	}
	return true
}

// Share is a mode, or a ridge of them, and its part of the posterior.
type Share struct {
	Point []float64
	// Estimated is its weight by the search's Gaussian approximations, and Drawn its share of the draws.
	Estimated, Drawn float64
}

// Shares gives each draw to the mode under whose approximation it is likeliest. The modes come in the search's order.
func (c *Census) Shares(points [][]float64) []Share {
	var shares []Share
	owners := make([]int, len(c.set.Modes))
	for i, mode := range c.set.Modes {
		if first := slices.Index(c.ridges, c.ridges[i]); first < i {
			owners[i] = owners[first]
		} else {
			owners[i], shares = len(shares), append(shares, Share{Point: mode.Point})
		}
		shares[owners[i]].Estimated += mode.Weight
	}
	if len(shares) == 1 || len(c.set.nonlinear) == 0 {
		return []Share{{Point: shares[0].Point, Estimated: 1, Drawn: 1}}
	}
	points = c.fold(points)
	best, nearest := slices.Repeat([]float64{math.Inf(-1)}, len(points)), make([]int, len(points))
	if c.ofField() {
		// Past some thousand coefficients, modes have no covariance to improve on this.
		nearest = c.nearest(points)
	}
	for i, mode := range c.set.Modes {
		g := c.set.gaussianAt(mode)
		for k := 0; g != nil && k < len(points); k++ {
			if score := math.Log(mode.Weight) + g.logStudent(points[k]); score > best[k] {
				best[k], nearest[k] = score, i
			}
		}
	}
	for _, i := range nearest {
		shares[owners[i]].Drawn += 1 / float64(len(points))
	}
	return shares
}

// Rarest returns the weight of the lightest mode that matters to the variance of
// some coefficient, as a far one does however light it is. It is 1 if there is only one mode.
func (c *Census) Rarest() float64 {
	rarest, first := 1.0, c.set.Modes[0]
	if first.Covariance.Empty() {
		return rarest
	}
	centre := c.set.free(first.Point)
	for _, i := range c.set.nonlinear {
		// Going down the list, each mode is set against the variance of those that are heavier.
		variance := first.Covariance.Row(i)[i]
		for _, mode := range c.set.Modes[1:] {
			gap := c.set.free(mode.Point)[i] - centre[i]
			added := mode.Weight * gap * gap
			if added > varianceShare*variance && mode.Weight >= rarestWeight {
				rarest = min(rarest, mode.Weight)
			}
			variance += added
		}
	}
	return rarest
}
