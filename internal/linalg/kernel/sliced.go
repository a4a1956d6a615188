package kernel

// SliceRows is the number of rows in a slice of SlicedRows.
const SliceRows = 4

// SlicedRows computes y = scale∘(b + alpha·A·x), one slice of rows after another, so y
// may be b, or a part of x. Slice s holds the entries from SliceRows·start[s] to
// SliceRows·start[s+1], which belong to its rows in turn. A nil b is zero, and a
// nil scale is one. The caller guarantees that start ascends and that x has a value for every column.
func (s Set) SlicedRows(alpha float64, start, columns []int32, values, x, b, scale, y []float64) {
	slices := len(start) - 1
	rows, entries := slices*SliceRows, int(start[slices])*SliceRows
	if s != Portable {
		optional := func(v []float64) *float64 {
			if v == nil {
				return nil
			}
			return first(v, rows)
		}
		slicedRowsAVX2(slices, alpha, &start[0], first(columns, entries), first(values, entries), first(x, 0), optional(b), optional(scale), first(y, rows))
		return
	}
	for k := range slices {
		var s0, s1, s2, s3 float64
		for p := int(start[k]) * SliceRows; p < int(start[k+1])*SliceRows; p += SliceRows {
			c, v := (*[SliceRows]int32)(columns[p:]), (*[SliceRows]float64)(values[p:])
			s0, s1, s2, s3 = s0+v[0]*x[c[0]], s1+v[1]*x[c[1]], s2+v[2]*x[c[2]], s3+v[3]*x[c[3]]
		}
		i := k * SliceRows
		s0, s1, s2, s3 = alpha*s0, alpha*s1, alpha*s2, alpha*s3
		if b != nil {
			s0, s1, s2, s3 = s0+b[i], s1+b[i+1], s2+b[i+2], s3+b[i+3]
		}
		if scale != nil {
			s0, s1, s2, s3 = s0*scale[i], s1*scale[i+1], s2*scale[i+2], s3*scale[i+3]
		}
		y[i], y[i+1], y[i+2], y[i+3] = s0, s1, s2, s3
	}
}
