package kernel

import "math"

// The kernels of this file and of solve.go work on an upper Cholesky factor U,
// stored in tiles. A tile is Lanes × Lanes and row-major. A block row is a run
// of tiles that starts on the diagonal. Once eliminated, its first tile holds
// the inverse of its transposed diagonal block, which is lower triangular.

// portableLanes is the side of the portable tile.
const portableLanes = 4

// Column locates one tile in each of Depth successive block rows. The second
// lies Step values after the first, and each step is Shrink less than the last.
type Column struct{ Depth, Step, Shrink int }

// Update subtracts Σ AₖᵀBₖ from C, or stores its negative there unless keep.
// Aₖ is the tile of a column that starts at u[a], and Bₖ is one to three
// adjacent tiles of a column that starts at u[b], and u holds both. Entry (i, j) of
// tile t of C is c[t·cTile + i·cRow + j].
func (s Set) Update(c []float64, cRow, cTile, tiles int, u []float64, a, b int, column Column, keep bool) {
	lanes, depth := s.Lanes(), column.Depth
	pc := first(c, (tiles-1)*cTile+(lanes-1)*cRow+lanes)
	pb := first(u[b:], (depth-1)*column.Step-(depth-1)*(depth-2)/2*column.Shrink+tiles*lanes*lanes)
	flag := 0
	if keep {
		flag = 1
	}
	switch s {
	case AVX512:
		updateAVX512(pc, cRow, cTile, tiles, &u[a], pb, depth, column.Step, column.Shrink, flag)
	case AVX2:
		updateAVX2(pc, cRow, cTile, tiles, &u[a], pb, depth, column.Step, column.Shrink, flag)
	default:
		for t := range tiles {
			portableUpdate(c[t*cTile:], cRow, u[a:], u[b+t*lanes*lanes:], column, float64(flag))
		}
	}
}

func portableUpdate(c []float64, cRow int, a, b []float64, column Column, beta float64) {
	const n = portableLanes
	for i := range n {
		var s0, s1, s2, s3 float64
		at, step := 0, column.Step
		for range column.Depth {
			x, y := (*[n * n]float64)(a[at:]), (*[n * n]float64)(b[at:])
			for k := 0; k < n*n; k += n {
				v := x[k+i]
				s0, s1, s2, s3 = s0+v*y[k], s1+v*y[k+1], s2+v*y[k+2], s3+v*y[k+3]
			}
			at, step = at+step, step-column.Shrink
		}
		for j, sum := range [...]float64{s0, s1, s2, s3} {
			c[i*cRow+j] = blend(-1, sum, beta, c[i*cRow+j])
		}
	}
}

// Eliminate turns a fully updated block row into a block row of the factor,
// and reports its pivots. It ignores what lies below the diagonal. A pivot that
// is not above its floor is dropped: its row of the result is zero.
func (s Set) Eliminate(row []float64, tiles int, floor []float64, pivot *[MaxLanes]float64) {
	lanes := s.Lanes()
	switch pr, pf := first(row, tiles*lanes*lanes), first(floor, lanes); s {
	case AVX512:
		eliminateAVX512(pr, tiles, pf, &pivot[0])
	case AVX2:
		eliminateAVX2(pr, tiles, pf, &pivot[0])
	default:
		portableEliminate(row, tiles, floor, pivot)
	}
}

func portableEliminate(row []float64, tiles int, floor []float64, pivot *[MaxLanes]float64) {
	const n = portableLanes
	var scale [n]float64
	d := [n * n]float64(row) // ends with the multipliers above its diagonal
	for k := range n {
		inverse := 0.0
		if pivot[k] = d[k*n+k]; pivot[k] > floor[k] {
			inverse = 1 / pivot[k]
		}
		scale[k] = math.Sqrt(inverse)
		for i := k + 1; i < n; i++ {
			m := d[k*n+i] * inverse
			for j := i; j < n; j++ {
				d[i*n+j] -= m * d[k*n+j]
			}
			d[k*n+i] = m
		}
	}
	*(*[n * n]float64)(row) = [n * n]float64{0: 1, 5: 1, 10: 1, 15: 1}
	for t := range tiles {
		x := (*[n * n]float64)(row[t*n*n:])
		for j := range n {
			for k := range n {
				for i := k + 1; i < n; i++ {
					x[i*n+j] -= d[k*n+i] * x[k*n+j]
				}
				x[k*n+j] *= scale[k]
			}
		}
	}
}

// EliminateLU is Eliminate for A = LU, given a block row of A and the same one of
// Aᵀ. They become block rows of U and Lᵀ, where L has a unit diagonal. Only a
// pivot of zero is dropped.
func (s Set) EliminateLU(upper, lower []float64, tiles int, pivot *[MaxLanes]float64) {
	area := s.Lanes() * s.Lanes()
	switch pu, pl := first(upper, tiles*area), first(lower, tiles*area); s {
	case AVX512:
		eliminateLUAVX512(pu, pl, tiles, &pivot[0])
	case AVX2:
		eliminateLUAVX2(pu, pl, tiles, &pivot[0])
	default:
		portableEliminateLU(upper, lower, tiles, pivot)
	}
}

func portableEliminateLU(upper, lower []float64, tiles int, pivot *[MaxLanes]float64) {
	const n = portableLanes
	var inverse [n]float64
	u, l := [n * n]float64(upper), [n * n]float64(lower)
	for k := range n {
		if pivot[k] = u[k*n+k]; pivot[k] != 0 {
			inverse[k] = 1 / pivot[k]
		}
		for i := k + 1; i < n; i++ {
			for j := i; j < n; j++ {
				u[i*n+j] -= l[k*n+i] * inverse[k] * u[k*n+j]
				l[i*n+j] -= u[k*n+i] * inverse[k] * l[k*n+j]
			}
		}
	}
	// substitute repeats the row operations on a tile, with the multipliers of one side.
	substitute := func(x []float64, by *[n * n]float64, divide bool) {
		for k := range n {
			for j := range n {
				for i := k + 1; i < n; i++ {
					x[i*n+j] -= by[k*n+i] * inverse[k] * x[k*n+j]
				}
				if divide {
					x[k*n+j] *= inverse[k]
				}
			}
		}
	}
	identity := [n * n]float64{0: 1, 5: 1, 10: 1, 15: 1}
	copy(upper, identity[:])
	copy(lower, identity[:])
	substitute(upper, &u, true)
	substitute(lower, &l, false)
	for t := 1; t < tiles; t++ {
		substitute(upper[t*n*n:], &l, false)
		substitute(lower[t*n*n:], &u, true)
	}
}

// ExpandAdd adds, for each i, successive values from src[i·stride:] to those
// lanes of the vector at dst[shift+offsets[i]:] whose bits are set in pattern.
// It may read a whole vector of src. The offsets ascend, and are not empty.
func (s Set) ExpandAdd(dst []float64, shift int, offsets []int, src []float64, stride, pattern int) {
	rows, lanes := len(offsets), s.Lanes()
	_, _ = dst[shift+offsets[0]], dst[shift+offsets[rows-1]+lanes-1]
	switch ps := first(src, (rows-1)*stride+lanes); s {
	case AVX512:
		expandAddAVX512(&dst[0], shift, &offsets[0], rows, ps, stride, pattern)
	case AVX2:
		expandAddAVX2(&dst[0], shift, &offsets[0], rows, ps, stride, pattern)
	default:
		for lane := range lanes {
			if pattern>>lane&1 == 0 {
				continue
			}
			for i, offset := range offsets {
				dst[shift+offset+lane] += src[i*stride]
			}
			src = src[1:]
		}
	}
}
