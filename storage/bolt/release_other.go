//go:build !unix || aix || solaris

package bolt

import "os"

func release(file *os.File) { _ = file.Close() }
