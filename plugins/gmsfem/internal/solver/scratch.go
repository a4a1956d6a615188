package solver

import (
	"sync"
)

// pool lends scratch space. Unlike a sync.Pool it survives garbage collection,
// since a worker holds factors that are slow to allocate.
type pool[T any] struct {
	make func() T
	mu   sync.Mutex
	idle []T
}

func (p *pool[T]) get() T {
	p.mu.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		item := p.idle[last]
		p.idle = p.idle[:last]
		p.mu.Unlock()
		return item
	}
	p.mu.Unlock()
	return p.make()
}

func (p *pool[T]) put(item T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, item)
}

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
