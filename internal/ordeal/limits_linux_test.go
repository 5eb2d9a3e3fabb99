package ordeal

import (
	"fmt"
	"os"
	"strings"
	"syscall"
)

const canLimit = true

// capMemory makes the process fail if it needs more private memory than this.
func capMemory(bytes uint64) error {
	return syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: bytes, Max: bytes})
}

// capFiles makes a write fail beyond this offset in any file. Zero lifts the cap.
func capFiles(bytes uint64) error {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit); err != nil {
		return err
	}
	if limit.Cur = bytes; bytes == 0 {
		limit.Cur = limit.Max
	}
	return syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)
}

// peakMemory returns the most bytes that the process has had resident.
func peakMemory() (bytes int64) {
	_, line, _ := strings.Cut(string(must(os.ReadFile("/proc/self/status"))), "VmHWM:")
	must(fmt.Sscan(line, &bytes))
	return bytes << 10
}
