package balance

// newtonRounding is the share of a cell's thickness over which NEWTON rounds the corners of its saturation.
const newtonRounding = 1e-6

// saturation returns the share of an interval that lies below a head, and its derivative. Parabolas
// replace the corners over the given share of the interval (Langevin and others, 2017, chapter 4).
func saturation(top, bottom, head, rounding float64) (share, slope float64) {
	switch {
	case head >= top:
		return 1, 0
	case head <= bottom:
		return 0, 0
	}
	perLength := 1 / (top - bottom)
	filled, steepness := (head-bottom)*perLength, 1/(1-rounding)
	switch empty := 1 - filled; {
	case filled < rounding:
		return steepness * filled * filled / (2 * rounding), steepness * filled / rounding * perLength
	case empty < rounding:
		return 1 - steepness*empty*empty/(2*rounding), steepness * empty / rounding * perLength
	default:
		return steepness*filled + (1-steepness)/2, steepness * perLength
	}
}

// smoothStep is the cubic that rises from 0 at a bottom to 1 a length above it, level at both ends.
func smoothStep(bottom, length, head float64) (value, slope float64) {
	switch {
	case head <= bottom:
		return 0, 0
	case head >= bottom+length:
		return 1, 0
	}
	s := (head - bottom) / length
	return s * s * (3 - 2*s), 6 * s * (1 - s) / length
}

// roundedMax is max(v, floor), with a parabola for the corner over a width.
func roundedMax(v, floor, width float64) float64 {
	if above := v - floor + width/2; above > 0 && above < width {
		return floor + above*above/(2*width)
	}
	return max(v, floor)
}
