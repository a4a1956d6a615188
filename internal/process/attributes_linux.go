package process

import "syscall"

// attributes start a new group but no new session, since the engine sweeps the plugin's.
func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
