package pipe

import (
	"os/exec"
	"syscall"
)

// detach keeps a console's Ctrl-C from the program, which must live on to
// answer what the graph drains into it.
func detach(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

// kill fails only if the program has already ended.
func kill(cmd *exec.Cmd) { _ = cmd.Process.Kill() }
