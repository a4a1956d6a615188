package linalg

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func TestForVisitsEachIndexOnce(t *testing.T) {
	for _, workers := range []int{1, 2, 7} {
		visits, busy := make([]int, 1000), make([]atomic.Bool, workers)
		ForWorkers(workers, len(visits), func(worker, i int) {
			if busy[worker].Swap(true) {
				t.Error("two calls share a worker")
			}
			visits[i]++
			busy[worker].Store(false)
		})
		if slices.Min(visits) != 1 || slices.Max(visits) != 1 {
			t.Errorf("%d workers missed or repeated an index", workers)
		}
	}
}

func TestForContextReportsTheLowestFailure(t *testing.T) {
	for range 100 {
		err := ForContext(t.Context(), 100, func(_, i int) error {
			if i < 40 {
				return nil
			}
			return fmt.Errorf("index %d", i)
		})
		if err == nil || err.Error() != "index 40" {
			t.Fatalf("got %v", err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := ForContext(ctx, 3, func(_, _ int) error { return errors.New("ran") }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAPoolMakesNoMoreWorkspacesThanThereAreWorkers(t *testing.T) {
	var pool Pool[*int]
	var made []*int
	var making sync.Mutex
	const callers, calls = 16, 100
	ForWorkers(callers, callers*calls, func(_, _ int) {
		uses := pool.Take(func() *int {
			making.Lock()
			defer making.Unlock()
			made = append(made, new(int))
			return made[len(made)-1]
		})
		defer pool.Put(uses)
		runtime.Gosched()
		*uses++
	})
	total := 0
	for _, uses := range made {
		total += *uses
	}
	if len(made) > Workers() || total != callers*calls {
		t.Errorf("%d workspaces were used %d times", len(made), total)
	}
}
