package linalg

import "sync"

// Pool keeps workspaces that are not in use. A sync.Pool would drop them at each collection, with their factors
// and tables. At most [Workers] are in use, since more would take memory and gain no time. The zero Pool is empty.
type Pool[T any] struct {
	mutex sync.Mutex
	idle  []T
	// taken has an entry for each workspace in use.
	taken chan struct{}
	once  sync.Once
}

// Take returns an idle workspace, or else a new one. It may wait for a Put, so its caller must hold no other of this pool.
func (p *Pool[T]) Take(create func() T) T {
	p.once.Do(func() { p.taken = make(chan struct{}, Workers()) })
	p.taken <- struct{}{}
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

// Put makes a workspace that was taken idle.
func (p *Pool[T]) Put(item T) {
	p.mutex.Lock()
	p.idle = append(p.idle, item)
	p.mutex.Unlock()
	<-p.taken
}
