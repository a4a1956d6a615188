package solver

// buffer is scratch space that grows on demand.
type buffer []float64

// take returns n values, of any content.
func (b *buffer) take(n int) []float64 {
	if cap(*b) < n {
		*b = make([]float64, n)
	}
	return (*b)[:n]
}

func (b *buffer) zeros(n int) []float64 {
	values := b.take(n)
	clear(values)
	return values
}
