package main

// solve returns the heads at the west end, at each cell's centre and at the east
// end, in O(n). Neighbouring heads differ by the flux across their face times the
// resistance of two half cells, and each cell's balance adds its recharge to the
// flux. So one unknown remains, the inflow from the west, which the east head fixes.
func solve(width float64, transmissivity, recharge []float64, west, east float64) []float64 {
	n := len(transmissivity)
	// With the inflow q, the head at node i is west − q·resistance[i] − drop[i].
	resistance, drop, gained := make([]float64, n+2), make([]float64, n+2), 0.0
	for face := range n + 1 {
		if face > 0 {
			gained += width * recharge[face-1]
		}
		across := faceResistance(width, transmissivity, face)
		resistance[face+1], drop[face+1] = resistance[face]+across, drop[face]+gained*across
	}
	inflow, heads := (west-east-drop[n+1])/resistance[n+1], make([]float64, n+2)
	for i := range heads {
		heads[i] = west - inflow*resistance[i] - drop[i]
	}
	return heads
}

// faceResistance is that of the half cells on either side of a face.
func faceResistance(width float64, transmissivity []float64, face int) (resistance float64) {
	for _, t := range transmissivity[max(face-1, 0):min(face+1, len(transmissivity))] {
		resistance += width / 2 / t
	}
	return resistance
}

// bracket returns the head of solve that lies west of a position, and how far that is on
// the way to the next. The position counts cells from the west end.
func bracket(cells int, position float64) (i int, share float64) {
	i = min(int(position+0.5), cells)
	left, right := max(float64(i)-0.5, 0), min(float64(i)+0.5, float64(cells))
	return i, (position - left) / (right - left)
}
