package kernel

// RowVectors bounds the vectors in a Tile of one row.
const RowVectors = 8

// Tile computes C = alpha·A·B + beta·C, where A is rows × depth with entry
// (i, k) at a[i·aRow + k·aCol], and B and C are row-major. It takes at most
// Lanes rows and 3·Lanes columns, or one row and RowVectors·Lanes columns, and
// no size is zero. With beta = 0, C is not read.
//
// Each entry is summed in the order of k, whatever the shape of the tile.
func (s Set) Tile(rows, cols, depth int, alpha float64, a []float64, aRow, aCol int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	pa, pb, pc := first(a, (rows-1)*aRow+(depth-1)*aCol+1), first(b, (depth-1)*ldb+cols), first(c, (rows-1)*ldc+cols)
	switch s {
	case AVX512:
		tileAVX512(rows, cols, depth, alpha, pa, aRow, aCol, pb, ldb, beta, pc, ldc)
	case AVX2:
		tileAVX2(rows, cols, depth, alpha, pa, aRow, aCol, pb, ldb, beta, pc, ldc)
	default:
		for i := range rows {
			portableRow(depth, alpha, a[i*aRow:], aCol, b, ldb, beta, c[i*ldc:][:cols])
		}
	}
}

func portableRow(depth int, alpha float64, a []float64, aCol int, b []float64, ldb int, beta float64, c []float64) {
	j := 0
	for ; j+4 <= len(c); j += 4 {
		var s0, s1, s2, s3 float64
		for k := range depth {
			v, r := a[k*aCol], b[k*ldb+j:][:4]
			s0, s1, s2, s3 = s0+v*r[0], s1+v*r[1], s2+v*r[2], s3+v*r[3]
		}
		for q, sum := range [...]float64{s0, s1, s2, s3} {
			c[j+q] = blend(alpha, sum, beta, c[j+q])
		}
	}
	for ; j < len(c); j++ {
		sum := 0.0
		for k := range depth {
			sum += a[k*aCol] * b[k*ldb+j]
		}
		c[j] = blend(alpha, sum, beta, c[j])
	}
}

// SparseRows computes Y = alpha·A·X + beta·Y for A in compressed rows, and X
// and Y row-major with cols columns. With beta = 0, Y is not read. The caller
// guarantees that start ascends and that X has a row for every index.
func (s Set) SparseRows(alpha float64, start, index []int32, value, x []float64, beta float64, y []float64, cols int) {
	rows := len(start) - 1
	if s == Portable {
		for i := range rows {
			rowIndex, rowValue := index[start[i]:start[i+1]], value[start[i]:start[i+1]]
			for j := range cols {
				sum := 0.0
				for p, k := range rowIndex {
					sum += rowValue[p] * x[int(k)*cols+j]
				}
				y[i*cols+j] = blend(alpha, sum, beta, y[i*cols+j])
			}
		}
		return
	}
	const rowBlock = 64 // rows whose part of X stays in cache from strip to strip
	pi, pv, width := first(index, int(start[rows])), first(value, int(start[rows])), 4*s.Lanes()
	y = y[:rows*cols]
	for i := 0; i < rows; i += rowBlock {
		for j := 0; j < cols; j += width {
			m, n, px := min(rowBlock, rows-i), min(width, cols-j), first(x[min(j, len(x)):], 0)
			if s == AVX512 {
				sparseRowsAVX512(m, n, alpha, &start[i], pi, pv, px, beta, &y[i*cols+j], cols)
			} else {
				sparseRowsAVX2(m, n, alpha, &start[i], pi, pv, px, beta, &y[i*cols+j], cols)
			}
		}
	}
}
