package linalg

import (
	"context"
	"errors"
	"fmt"
	"slices"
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
