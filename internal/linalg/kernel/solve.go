package kernel

// ForwardVector does one block row's part of solving Uᵀy = x in place. x holds
// the unknowns of the row's columns, a whole number of vectors.
func (s Set) ForwardVector(row []float64, tiles int, x []float64) {
	const n = portableLanes
	lanes := s.Lanes()
	switch pr, px := first(row, tiles*lanes*lanes), first(x, tiles*lanes); s {
	case AVX512:
		forwardVectorAVX512(pr, tiles, px)
	case AVX2:
		forwardVectorAVX2(pr, tiles, px)
	default:
		y := lowerTimes(row, [n]float64(x))
		copy(x, y[:])
		for j := n; j < tiles*n; j++ {
			x[j] -= columnDot(row, j, &y)
		}
	}
}

// BackwardVector is ForwardVector for Uy = x.
func (s Set) BackwardVector(row []float64, tiles int, x []float64) {
	const n = portableLanes
	lanes := s.Lanes()
	switch pr, px := first(row, tiles*lanes*lanes), first(x, tiles*lanes); s {
	case AVX512:
		backwardVectorAVX512(pr, tiles, px)
	case AVX2:
		backwardVectorAVX2(pr, tiles, px)
	default:
		y := [n]float64(x)
		for j := n; j < tiles*n; j++ {
			subtractColumn(row, j, x[j], &y)
		}
		for k := range n {
			x[k] = columnDot(row, k, &y)
		}
	}
}

// ForwardBlock does one block row's part of solving UᵀY = X in place, for a
// row-major X of cols columns. Column j of the block row belongs to row
// index[j] of X, which the caller guarantees to exist. Where a row repeats among
// the pivots, the last one is stored. Every column of X gets the same operations.
func (s Set) ForwardBlock(row []float64, index []int32, x []float64, cols int) {
	const n = portableLanes
	for j, width := 0, 0; j < cols; j += width {
		switch width = s.StripWidth(cols - j); s {
		case AVX512:
			forwardBlockAVX512(&row[0], &index[0], len(index), &x[j], cols, width)
		case AVX2:
			forwardBlockAVX2(&row[0], &index[0], len(index), &x[j], cols, width)
		default:
			width = 1
			y := lowerTimes(row, gatherPivots(index, x[j:], cols))
			for k := range n {
				x[int(index[k])*cols+j] = y[k]
			}
			for k := n; k < len(index); k++ {
				x[int(index[k])*cols+j] -= columnDot(row, k, &y)
			}
		}
	}
}

// BackwardBlock is ForwardBlock for UY = X.
func (s Set) BackwardBlock(row []float64, index []int32, x []float64, cols int) {
	const n = portableLanes
	for j, width := 0, 0; j < cols; j += width {
		switch width = s.StripWidth(cols - j); s {
		case AVX512:
			backwardBlockAVX512(&row[0], &index[0], len(index), &x[j], cols, width)
		case AVX2:
			backwardBlockAVX2(&row[0], &index[0], len(index), &x[j], cols, width)
		default:
			width = 1
			y := gatherPivots(index, x[j:], cols)
			for k := n; k < len(index); k++ {
				subtractColumn(row, k, x[int(index[k])*cols+j], &y)
			}
			for k := range n {
				x[int(index[k])*cols+j] = columnDot(row, k, &y)
			}
		}
	}
}

func gatherPivots(index []int32, x []float64, cols int) (y [portableLanes]float64) {
	for k := range y {
		y[k] = x[int(index[k])*cols]
	}
	return y
}

// lowerTimes returns the first tile of row times x.
func lowerTimes(row []float64, x [portableLanes]float64) (y [portableLanes]float64) {
	for i := range y {
		for k := range i + 1 {
			y[i] += row[i*portableLanes+k] * x[k]
		}
	}
	return y
}

// column returns column j of a portable block row, at every fourth value.
func column(row []float64, j int) *[13]float64 { return (*[13]float64)(row[j&^3*4+j&3:]) }

func columnDot(row []float64, j int, y *[portableLanes]float64) float64 {
	u := column(row, j)
	return u[0]*y[0] + u[4]*y[1] + u[8]*y[2] + u[12]*y[3]
}

func subtractColumn(row []float64, j int, x float64, y *[portableLanes]float64) {
	u := column(row, j)
	y[0], y[1], y[2], y[3] = y[0]-u[0]*x, y[1]-u[4]*x, y[2]-u[8]*x, y[3]-u[12]*x
}
