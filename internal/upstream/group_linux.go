package upstream

import "syscall"

// ownGroup makes the child lead a process group, and has the kernel end it if Tollgate is killed.
func ownGroup() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
