//go:build cgo

package cli

import (
	"math"
	"os"
	"syscall"
)

// fitAddressLimit restarts the command with one malloc arena if its address space
// is capped, as by `ulimit -v` on many clusters. A build with cgo runs on glibc's
// threads, each of which reserves an arena of 64 MB that Go never uses, and ten of
// them leave no room for a heap under a cap of 2 GB.
func fitAddressLimit() {
	const variable = "MALLOC_ARENA_MAX"
	var limit syscall.Rlimit
	if os.Getenv(variable) != "" || syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur == math.MaxUint64 {
		return
	}
	if self, err := os.Executable(); err == nil && os.Setenv(variable, "1") == nil {
		// If this fails, the command goes on as it is.
		_ = syscall.Exec(self, os.Args, os.Environ())
	}
}
