package solver

import (
	"context"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// workerBudget bounds the bytes of all workers beyond two, by using fewer of them.
const workerBudget = 2 << 30

// blockBytes estimates the scratch space of a worker that marches a block.
func blockBytes(dim, nodes, width int) float64 { return 8 * float64(width) * float64(3*dim+nodes) }

// inParallel calls body for each group of size items, with a worker for blocks of the given width.
func (d *discretisation) inParallel(ctx context.Context, count, size, width int, body func(w *worker, first, end int) error) error {
	run := func(group int) error {
		w := d.workers.Take(d.newWorker)
		defer d.workers.Put(w)
		return body(w, group*size, min((group+1)*size, count))
	}
	groups := (count + size - 1) / size
	if groups == 1 {
		return run(0)
	}
	bytes := blockBytes(d.dim, d.Grid.Nodes(), width)
	if d.shared == nil || !d.keepsAllFactors() {
		bytes += float64(d.symbolic.Bytes()) + 32*float64(len(d.pattern.Index))
	}
	room := make(chan struct{}, min(max(int(workerBudget/bytes), 2), groups+1))
	return linalg.ForContext(ctx, groups, func(_, group int) error {
		room <- struct{}{}
		defer func() { <-room }()
		return run(group)
	})
}
