package upstream

import (
	"context"
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// ownGroup makes the child lead a process group.
func ownGroup() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

// interruptGroup ends the whole tree while its root is still there to name it. Windows has no gentler signal.
func interruptGroup(leader *os.Process) {
	_ = exec.CommandContext(context.Background(), "taskkill", "/T", "/F", "/PID", strconv.Itoa(leader.Pid)).Run()
}

func killGroup(leader *os.Process) { _ = leader.Kill() }
