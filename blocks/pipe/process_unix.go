//go:build unix

package pipe

import (
	"os/exec"
	"syscall"
)

// detach keeps a terminal's Ctrl-C from the program, which must live on to
// answer what the graph drains into it.
func detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

// kill also ends whatever the program started. It fails only if none is left.
func kill(cmd *exec.Cmd) { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
