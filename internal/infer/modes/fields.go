package modes

import (
	"math"
	"slices"
)

// The modes of a field may differ a little in each of very many coefficients. Neither a coefficient's
// range nor its R-hat then tells them apart, but the distance over all coefficients does.

// ofField reports whether draws are given to modes by [Census.nearest].
func (c *Census) ofField() bool { return len(c.set.nonlinear) > fieldSize && len(c.set.Modes) > 1 }

// nearest returns the index of the mode that is nearest to each folded point, in free coordinates.
func (c *Census) nearest(points [][]float64) []int {
	var centres [][]float64
	for _, mode := range c.set.Modes {
		centres = append(centres, c.set.free(mode.Point))
	}
	nearest := make([]int, len(points))
	for k, point := range points {
		free, least := c.set.free(point), math.Inf(1)
		for m, centre := range centres {
			squares := 0.0
			for _, i := range c.set.nonlinear {
				squares += (free[i] - centre[i]) * (free[i] - centre[i])
			}
			if squares < least {
				nearest[k], least = m, squares
			}
		}
	}
	return nearest
}

// Apart reports whether two chains of a field have no mode in common. Each chain has as many of the points, in turn.
func (c *Census) Apart(points [][]float64, chains int) bool {
	// Fewer draws of chains that do cross may fall in different modes by chance.
	const leastDraws = 8
	if !c.ofField() || len(points) < leastDraws*chains {
		return false
	}
	visits := slices.Collect(slices.Chunk(c.nearest(c.fold(points)), len(points)/chains))
	for k, own := range visits {
		slices.Sort(own)
		visits[k] = slices.Compact(own)
		for _, other := range visits[:k] {
			if !slices.ContainsFunc(visits[k], func(mode int) bool { return slices.Contains(other, mode) }) {
				return true
			}
		}
	}
	return false
}
