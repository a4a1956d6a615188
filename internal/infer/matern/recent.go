package matern

import (
	"slices"
	"sync"
)

// recent keeps the values that were last asked for. It is safe for concurrent use.
type recent[K comparable, V any] struct {
	mu      sync.Mutex
	entries []recentEntry[K, V]
}

type recentEntry[K comparable, V any] struct {
	key   K
	value func() V
}

// get returns the value of a key, which is built once while it stays among the latest few.
func (r *recent[K, V]) get(key K, few int, build func() V) V {
	r.mu.Lock()
	entry := recentEntry[K, V]{key: key}
	if i := slices.IndexFunc(r.entries, func(e recentEntry[K, V]) bool { return e.key == key }); i >= 0 {
		entry = r.entries[i]
		r.entries = slices.Delete(r.entries, i, i+1)
	} else {
		entry.value = sync.OnceValue(build)
	}
	r.entries = slices.Delete(append(r.entries, entry), 0, max(len(r.entries)+1-few, 0))
	r.mu.Unlock()
	return entry.value()
}
