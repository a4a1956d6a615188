package balance

// Interval is the screen of an observation well that reaches through several cells, some of which can drain.
// It reads the mean head over its wetted length, so a cell fades out of it as the water table falls.
type Interval struct {
	// Parts run from the top down.
	Parts []Part
}

// Part is the stretch of an interval in one cell.
type Part struct {
	Cell           int
	Bottom, Length float64
	// Drains says that the cell is convertible.
	Drains bool
}

// HeadOf returns the head of a cell, or its bottom if it is dry, and whether it is.
type HeadOf func(cell int) (head float64, dry bool)

// wetted returns the length of the part that is under water, and its derivative with respect to the head.
func (p Part) wetted(head float64, dry bool) (length, slope float64) {
	switch depth := head - p.Bottom; {
	case dry || p.Drains && depth <= 0:
		return 0, 0
	case p.Drains && depth < p.Length:
		return depth, 1
	default:
		return p.Length, 0
	}
}

// sums returns the wetted length, and the integral of the head over it.
func (v *Interval) sums(headOf HeadOf) (length, integral float64) {
	for _, part := range v.Parts {
		head, dry := headOf(part.Cell)
		wet, _ := part.wetted(head, dry)
		length, integral = length+wet, integral+wet*head
	}
	return length, integral
}

func (v *Interval) lowest() int { return v.Parts[len(v.Parts)-1].Cell }

// Read returns the mean head. Where all of the interval is above the water, it reads as its lowest cell does.
func (v *Interval) Read(headOf HeadOf) (head float64, dry bool) {
	if length, integral := v.sums(headOf); length > 0 {
		return integral / length, false
	}
	return headOf(v.lowest())
}

// weighInterval is [Sweep.Weigh] for an interval.
func (w *Sweep) weighInterval(v *Interval, weights []float64) {
	length, integral := v.sums(w.system.headOf)
	if length == 0 {
		w.weighHead(v.lowest(), weights)
		return
	}
	for _, part := range v.Parts {
		head, dry := w.system.headOf(part.Cell)
		wet, slope := part.wetted(head, dry)
		addScaled(w.State, part.Cell, (wet+slope*(head-integral/length))/length, weights)
	}
}
