package kernel

// Dot returns Σ x[i]·y[i] over the length of x.
func (s Set) Dot(x, y []float64) float64 {
	n := len(x)
	switch s {
	case AVX512:
		return dotAVX512(first(x, n), first(y, n), n)
	case AVX2:
		return dotAVX2(first(x, n), first(y, n), n)
	}
	var s0, s1, s2, s3 float64
	i := 0
	for ; i+4 <= n; i += 4 {
		a, b := x[i:i+4], y[i:i+4]
		s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
	}
	for ; i < n; i++ {
		s0 += x[i] * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

// Axpy computes y += alpha·x over the length of x.
func (s Set) Axpy(alpha float64, x, y []float64) {
	n := len(x)
	switch s {
	case AVX512:
		axpyAVX512(alpha, first(x, n), first(y, n), n)
	case AVX2:
		axpyAVX2(alpha, first(x, n), first(y, n), n)
	default:
		y = y[:n]
		for i, v := range x {
			y[i] += alpha * v
		}
	}
}

// Rot computes (x, y) = (cos·x + sin·y, cos·y − sin·x) over the length of x.
func (s Set) Rot(x, y []float64, cos, sin float64) {
	n := len(x)
	switch s {
	case AVX512:
		rotAVX512(first(x, n), first(y, n), n, cos, sin)
	case AVX2:
		rotAVX2(first(x, n), first(y, n), n, cos, sin)
	default:
		y = y[:n]
		for i, v := range x {
			x[i], y[i] = cos*v+sin*y[i], cos*y[i]-sin*v
		}
	}
}

// Gemv computes y = alpha·A·x + beta·y for a row-major A of at least one row
// and one column. With beta = 0, y is not read.
func (s Set) Gemv(rows, cols int, alpha float64, a []float64, lda int, x []float64, beta float64, y []float64) {
	pa, px, py := first(a, (rows-1)*lda+cols), first(x, cols), first(y, rows)
	switch s {
	case AVX512:
		gemvAVX512(rows, cols, alpha, pa, lda, px, beta, py)
	case AVX2:
		gemvAVX2(rows, cols, alpha, pa, lda, px, beta, py)
	default:
		for i := range rows {
			y[i] = blend(alpha, s.Dot(x[:cols], a[i*lda:]), beta, y[i])
		}
	}
}

// blend returns alpha·sum + beta·old, and ignores old if beta = 0.
func blend(alpha, sum, beta, old float64) float64 {
	if beta == 0 {
		return alpha * sum
	}
	return float64(alpha*sum) + beta*old
}
