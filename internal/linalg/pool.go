package linalg

import "sync"

// Pool keeps workspaces that are not in use. A sync.Pool would drop them at each
// collection, with their factors and tables. The zero Pool is empty.
type Pool[T any] struct {
	mutex sync.Mutex
	idle  []T
}

// Take returns an idle workspace, or else a new one.
func (p *Pool[T]) Take(create func() T) T {
	p.mutex.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		defer p.mutex.Unlock()
		item := p.idle[last]
		p.idle = p.idle[:last]
		return item
	}
	p.mutex.Unlock()
	return create()
}

// Put makes a workspace idle.
func (p *Pool[T]) Put(item T) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.idle = append(p.idle, item)
}
