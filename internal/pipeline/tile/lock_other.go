//go:build !unix

package tile

import "os"

// lock has nothing to add on Windows, which lets no one remove a folder while a file in it is open.
func lock(*os.File) bool { return true }
