package balance

import (
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// shallow is the depth over which MODFLOW lets a stream's flow, leakage and evaporation fade to nothing.
const shallow = 1e-5

// fade is the share of its flow or leakage that a shallow stream keeps.
func fade(depth float64) float64 {
	if u := depth / shallow; u < 1 {
		return u * (2 - u)
	}
	return 1
}

// channel is the shape of a reach, with Manning's equation.
type channel struct {
	width float64
	// section is nil for a wide rectangle.
	section *simulation.CrossSection
	// conveyance is the constant of the units × √slope / roughness.
	conveyance float64
}

// wetted is the part of a channel that lies under water.
type wetted struct{ width, perimeter, area, flow float64 }

func (c *channel) fullWidth() float64 {
	if c.section == nil {
		return c.width
	}
	return c.width * (c.section.Station[len(c.section.Station)-1] - c.section.Station[0])
}

// at returns the wetted channel at a depth. A section's flow is the sum over its segments.
func (c *channel) at(depth float64) wetted {
	if c.section == nil {
		return wetted{c.width, c.width, c.width * depth, c.conveyance * c.width * depth * math.Cbrt(depth*depth)}
	}
	var sum wetted
	for k := range len(c.section.Station) - 1 {
		w := c.segment(k, depth)
		sum.width, sum.perimeter, sum.area = sum.width+w.width, sum.perimeter+w.perimeter, sum.area+w.area
		if w.area > 0 && w.perimeter > 0 {
			radius := w.area / w.perimeter
			sum.flow += c.conveyance / c.section.Roughness[k] * w.area * math.Cbrt(radius*radius)
		}
	}
	return sum
}

// segment returns the wetted part between two stations. As in MODFLOW, a vertical
// wall is a segment, and also adds to the perimeter of the segment at its foot.
func (c *channel) segment(k int, depth float64) wetted {
	x, z := c.section.Station, c.section.Height
	low, high := min(z[k], z[k+1]), max(z[k], z[k+1])
	if depth <= low {
		return wetted{}
	}
	rise, width := min(depth, high)-low, c.width*(x[k+1]-x[k])
	if depth < high {
		width *= rise / (high - low)
	}
	w := wetted{width: width, perimeter: math.Hypot(width, rise), area: width * (depth - low - rise/2)}
	if k > 0 && x[k-1] == x[k] {
		w.perimeter += max(min(depth, z[k-1])-z[k], 0)
	}
	if k+2 < len(x) && x[k+2] == x[k+1] {
		w.perimeter += max(min(depth, z[k+2])-z[k+1], 0)
	}
	return w
}

// depth returns that at which the channel carries a flow.
func (c *channel) depth(flow float64) float64 {
	if !(flow > 0) {
		return 0
	}
	rectangular := math.Pow(flow/(c.conveyance*c.fullWidth()), 0.6)
	if c.section == nil {
		return rectangular
	}
	return risingRoot(func(depth float64) float64 { return fade(depth)*c.at(depth).flow - flow }, rectangular)
}
