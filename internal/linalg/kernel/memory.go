package kernel

import (
	"sync"
	"unsafe"
)

// Aligned returns n zeros that start on a cache line.
func Aligned(n int) []float64 {
	x := make([]float64, n+MaxLanes)
	adviseHugePages(x)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % 64 / 8)
	return x[skip : skip+n : skip+n]
}

// Scratch is aligned working memory of arbitrary content, reused between calls.
type Scratch struct{ Data []float64 }

var scratchPool = sync.Pool{New: func() any { return new(Scratch) }}

// Borrow returns scratch memory of n values.
func Borrow(n int) *Scratch {
	s := scratchPool.Get().(*Scratch)
	if cap(s.Data) < n {
		s.Data = Aligned(n)
	}
	s.Data = s.Data[:n]
	return s
}

// Release ends the use of s.
func (s *Scratch) Release() { scratchPool.Put(s) }
