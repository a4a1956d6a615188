package sparse

import (
	"cmp"
	"sync"
	"sync/atomic"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

// parallelFlops is the least work, about half a millisecond, that is shared between goroutines.
const parallelFlops = 2e7

// Factor is a Cholesky or an LU factor.
type Factor interface {
	Factor(values []float64) error
	Solve(b []float64, nrhs int)
}

// Cholesky is a numerical factor.
type Cholesky struct {
	s       *Symbolic
	tiles   []float64
	valid   bool
	dropped atomic.Int64
}

// NewCholesky allocates a factor, to be filled by Factor.
func (s *Symbolic) NewCholesky() *Cholesky { return &Cholesky{s: s, tiles: kernel.Aligned(s.size)} }

// Factor factors the matrix with the analysed pattern and these values, by the
// multifrontal method. Repeated on one thread, it does not allocate. Its error
// wraps linalg.ErrNotPositiveDefinite, and leaves a factor that cannot solve.
//
// The method is that of Duff and Reid (1983).
func (c *Cholesky) Factor(values []float64) error {
	if len(values) < c.s.nonzeros {
		panic("sparse: Factor needs a value for each entry of the analysed pattern")
	}
	c.dropped.Store(0)
	var err error
	if threads := cmp.Or(c.s.threads, linalg.Workers()); threads > 1 && totalFlops(c.s.roots) > parallelFlops {
		_, err = c.factorForest(c.s.roots, values, threads)
	} else {
		w := c.borrowWorkspace(values)
		_, err = w.factorSerially(c.s.roots)
		w.release()
	}
	c.valid = err == nil
	return err
}

// Dropped returns the number of pivots that the last Factor dropped.
func (c *Cholesky) Dropped() int { return int(c.dropped.Load()) }

// factorForest factors independent subtrees at once, sharing the threads by
// their work, and returns their Schur complements. The error is that of the
// first subtree to fail in the serial order.
func (c *Cholesky) factorForest(nodes []*supernode, values []float64, threads int) ([][]float64, error) {
	schur, errs, shares := make([][]float64, len(nodes)), make([]error, len(nodes)), make([]int, len(nodes))
	workers, flops := threads, totalFlops(nodes)
	for k, node := range nodes {
		shares[k] = max(1, min(workers, int(float64(threads)*node.flops/flops+0.25)))
		workers -= shares[k] - 1
	}
	linalg.ForWorkers(workers, len(nodes), func(_, k int) {
		schur[k], errs[k] = c.factorTree(nodes[k], values, shares[k])
	})
	return schur, cmp.Or(errs...)
}

func (c *Cholesky) factorTree(node *supernode, values []float64, threads int) (schur []float64, err error) {
	w := c.borrowWorkspace(values)
	defer w.release()
	var children [][]float64
	if threads > 1 && node.flops > parallelFlops {
		children, err = c.factorForest(node.children, values, threads)
	} else {
		children, err = w.factorSerially(node.children)
	}
	if err != nil {
		return nil, err
	}
	schur = kernel.Aligned(node.schurSize())
	return schur, w.factorFront(node, children, schur, threads)
}

// workspace is the memory that one goroutine needs for factoring.
type workspace struct {
	c        *Cholesky
	values   []float64
	stacks   [2][]float64
	floor    []float64
	offsets  []int
	children [][]float64
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func (c *Cholesky) borrowWorkspace(values []float64) *workspace {
	w := workspaces.Get().(*workspace)
	w.c, w.values = c, values
	if len(w.floor) < c.s.maxFront {
		w.floor, w.offsets = make([]float64, c.s.maxFront), make([]int, c.s.maxFront)
	}
	return w
}

func (w *workspace) release() {
	w.c, w.values = nil, nil
	workspaces.Put(w)
}

// factorSerially factors subtrees on the calling goroutine. Their Schur
// complements last until the next use of w.
func (w *workspace) factorSerially(nodes []*supernode) ([][]float64, error) {
	for k, size := range stackSizes(nodes) {
		if len(w.stacks[k]) < size {
			w.stacks[k] = kernel.Aligned(size)
		}
	}
	err := w.factorOnStacks(nodes, w.stacks[0], w.stacks[1])
	return w.stacked(nodes, w.stacks[0]), err
}

// factorOnStacks leaves the Schur complements of nodes side by side at the start
// of own. Levels of the tree swap the stacks, so a parent never overwrites its children.
func (w *workspace) factorOnStacks(nodes []*supernode, own, other []float64) error {
	for _, node := range nodes {
		if err := w.factorOnStacks(node.children, other, own); err != nil {
			return err
		}
		if err := w.factorFront(node, w.stacked(node.children, other), own, 1); err != nil {
			return err
		}
		own = own[node.schurSize():]
	}
	return nil
}

// stacked returns the Schur complements of nodes, in a list that the next call overwrites.
func (w *workspace) stacked(nodes []*supernode, stack []float64) [][]float64 {
	w.children = w.children[:0]
	for _, node := range nodes {
		w.children, stack = append(w.children, stack), stack[node.schurSize():]
	}
	return w.children
}
