package sparse

// Builder collects the entries of a matrix in any order.
type Builder struct {
	rows, cols int
	i, j       []int32
	v          []float64
}

// NewBuilder returns a builder of a rows × cols matrix.
func NewBuilder(rows, cols int) *Builder { return &Builder{rows: rows, cols: cols} }

// Add adds v to entry (i, j). A zero still becomes part of the pattern.
func (b *Builder) Add(i, j int, v float64) {
	b.i, b.j, b.v = append(b.i, int32(i)), append(b.j, int32(j)), append(b.v, v)
}

// Build returns the matrix, with the columns of each row in increasing order.
// Repeated entries are summed in the order in which they were added.
func (b *Builder) Build() *Matrix {
	a := byColumn(b.rows, b.cols, b.j, func(put func(i, j int32, v float64)) {
		for k, v := range b.v {
			put(b.i[k], b.j[k], v)
		}
	}).Transpose()
	var kept, p int32
	for i := range a.Rows {
		for ; p < a.Start[i+1]; p++ {
			if kept > a.Start[i] && a.Index[kept-1] == a.Index[p] {
				a.Value[kept-1] += a.Value[p]
				continue
			}
			a.Index[kept], a.Value[kept] = a.Index[p], a.Value[p]
			kept++
		}
		a.Start[i+1] = kept
	}
	a.Index, a.Value = a.Index[:kept], a.Value[:kept]
	return a
}
