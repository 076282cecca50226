package upstream

import "syscall"

// ownGroup also has the kernel end the child if Tollgate is killed.
func ownGroup() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
