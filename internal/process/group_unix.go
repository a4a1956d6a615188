//go:build unix

package process

import (
	"os"
	"syscall"
)

// confine returns a function that kills the group which the process leads.
func confine(leader *os.Process) (kill func(), err error) { //nolint:unparam // It can fail on Windows.
	group := leader.Pid
	return func() { _ = syscall.Kill(-group, syscall.SIGKILL) }, nil // The group is usually gone.
}
