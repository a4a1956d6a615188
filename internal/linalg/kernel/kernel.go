// Package kernel holds the innermost loops of dense and sparse linear algebra,
// each in AVX-512, in AVX2 with FMA, and in portable Go.
package kernel

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../stubs_amd64.go -pkg kernel

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Set is one implementation of all the kernels. Sets agree to rounding.
type Set uint8

// The sets, slowest first. A processor that runs one runs those before it.
const (
	Portable Set = iota
	AVX2
	AVX512
)

// MaxLanes bounds Set.Lanes.
const MaxLanes = 8

// Active is the set in use, the fastest that this processor runs.
// GODEBUG=cpu.avx512f=off or cpu.avx2=off selects a slower one. Only tests assign it.
var Active = fastest()

func fastest() Set {
	switch x := &cpu.X86; {
	case runtime.GOARCH != "amd64" || !x.HasAVX2 || !x.HasFMA:
		return Portable
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL && x.HasBMI2:
		return AVX512
	}
	return AVX2
}

// Supported lists the sets that this processor runs.
func Supported() []Set { return []Set{Portable, AVX2, AVX512}[:fastest()+1] }

func (s Set) String() string { return [...]string{"portable", "AVX2", "AVX-512"}[s] }

// Lanes returns the number of values in a vector, and so the side of a tile.
func (s Set) Lanes() int {
	if s == AVX512 {
		return 8
	}
	return 4
}

// StripWidth returns how many of cols columns to take next, given strips of at
// most three vectors. Four vectors go as two and two, since one alone is slow.
func (s Set) StripWidth(cols int) int {
	lanes := s.Lanes()
	if cols > 3*lanes && cols <= 4*lanes {
		return 2 * lanes
	}
	return min(cols, 3*lanes)
}

// first returns the address of x, after checking that it holds n values.
func first[T float64 | int32 | int](x []T, n int) *T {
	if len(x) < n {
		panic("kernel: slice too short")
	}
	return unsafe.SliceData(x)
}
