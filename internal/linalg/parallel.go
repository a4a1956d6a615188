package linalg

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns the bound on the worker index that For and ForContext pass
// to their body, for sizing per-worker scratch space.
func Workers() int { return runtime.GOMAXPROCS(0) }

// For calls body(worker, i) for each i in [0, n), handing indices out in
// increasing order to at most Workers() goroutines. Calls with the same worker
// never overlap. Which worker gets which index depends on timing, so a
// reproducible body uses worker only to pick scratch space.
func For(n int, body func(worker, i int)) { ForWorkers(Workers(), n, body) }

// ForWorkers is For on at most the given number of goroutines, the calling
// one included.
func ForWorkers(workers, n int, body func(worker, i int)) {
	if workers = min(workers, n); workers <= 1 {
		for i := range n {
			body(0, i)
		}
		return
	}
	var next atomic.Int64
	work := func(worker int) {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			body(worker, i)
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < workers; worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
}

// ForContext is For with a body that can fail. It skips the indices above a
// failure, and all that remain once ctx is done. The error is that of the
// lowest failing index, so it does not depend on the thread count.
func ForContext(ctx context.Context, n int, body func(worker, i int) error) error {
	var (
		mu       sync.Mutex
		failure  error
		failedAt atomic.Int64
	)
	failedAt.Store(int64(n))
	For(n, func(worker, i int) {
		if int64(i) > failedAt.Load() {
			return
		}
		err := ctx.Err()
		if err == nil {
			err = body(worker, i)
		}
		if err == nil {
			return
		}
		mu.Lock()
		defer mu.Unlock()
		if int64(i) < failedAt.Load() {
			failedAt.Store(int64(i))
			failure = err
		}
	})
	return failure
}
