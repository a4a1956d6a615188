package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages asks for huge pages under a large allocation, which saves
// most of the page faults of filling it.
func adviseHugePages(x []float64) {
	const hugePage = 2 << 20
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*len(x))
	if len(bytes) >= 4*hugePage {
		bytes = bytes[-uintptr(unsafe.Pointer(&x[0]))%hugePage:]
		_ = unix.Madvise(bytes[:len(bytes)/hugePage*hugePage], unix.MADV_HUGEPAGE) // only a hint
	}
}
