//go:build unix

package upstream

import (
	"os"
	"syscall"
)

// Signalling fails only when the group is gone, which is the aim.

func interruptGroup(leader *os.Process) { _ = syscall.Kill(-leader.Pid, syscall.SIGTERM) }

func killGroup(leader *os.Process) { _ = syscall.Kill(-leader.Pid, syscall.SIGKILL) }
