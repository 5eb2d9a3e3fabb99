//go:build unix && !aix && !solaris

package bolt

import (
	"os"
	"syscall"
)

// release unlocks as well as closes, since a mapping keeps the lock alive.
func release(file *os.File) {
	_ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN)
	_ = file.Close()
}
