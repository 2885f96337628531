package child

import (
	"fmt"
	"os"
	"strconv"
	"strings"
)

// FindCore returns the core that holds the lock on that file, or nil.
//
// No stored process id is trusted, since ids come again. A process counts only if
// it runs the command [Core], has that very file as the descriptor that a core
// inherits, and holds the lock through it. The result refers to the process by a
// pidfd that was opened before the last look, so a signal can reach no other.
func FindCore(lock string) *os.Process {
	locked, err := os.Stat(lock)
	if err != nil {
		return nil
	}
	entries, _ := os.ReadDir("/proc") // Without /proc nothing is found.
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil || !isCore(pid, locked) {
			continue
		}
		if process, err := os.FindProcess(pid); err == nil && isCore(pid, locked) {
			return process
		}
	}
	return nil
}

func isCore(pid int, locked os.FileInfo) bool {
	command, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid))
	if _, arguments, _ := strings.Cut(string(command), "\x00"); arguments != Core+"\x00" {
		return false
	}
	held, err := os.Stat(fmt.Sprintf("/proc/%d/fd/%d", pid, fdExtra))
	info, _ := os.ReadFile(fmt.Sprintf("/proc/%d/fdinfo/%d", pid, fdExtra))
	return err == nil && os.SameFile(held, locked) && strings.Contains(string(info), " FLOCK ")
}
