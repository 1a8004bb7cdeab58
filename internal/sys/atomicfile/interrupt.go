package atomicfile

import (
	"os"
	"sync"
)

// These are global because the handler of a signal cannot reach the Files inside the formats' writers.
var (
	unfinished sync.Map // set of *File
	diverted   sync.Map // from a path to another
)

// Divert makes the next Commit of a file for path put it at other instead, in the same folder.
func Divert(path, other string) { diverted.Store(path, other) }

// DiscardAll removes the temporary files, but for those of Resume, just before the process exits.
func DiscardAll() {
	for f := range unfinished.Range {
		file := f.(*File).file
		_ = file.Close() // Windows removes no open file.
		_ = os.Remove(file.Name())
	}
}
