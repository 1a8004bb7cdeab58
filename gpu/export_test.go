package gpu

import (
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/kernels"
)

// Kernel is an entry point in one build of a file.
type Kernel struct {
	File, Defines, Name string
}

// Rehearse makes a backend stop building and launching kernels. It still counts their traffic, and notes in the result
// each that it would have launched.
func Rehearse(open driver.Backend) map[Kernel]bool {
	launched := map[Kernel]bool{}
	open.(*backend).rehearse = func(k kernelKey) { launched[Kernel{k.file, k.defines, k.name}] = true }
	return launched
}

// BuildOptions returns what a backend tells the compiler.
func BuildOptions(open driver.Backend, defines string) []string {
	return strings.Fields(open.(*backend).buildOptions(programKey{defines: defines}))
}

// Plant replaces a piece of every program's source until the test ends.
func Plant(t *testing.T, piece, replacement string) {
	t.Helper()
	programSource = func(file string) (string, error) {
		source, err := kernels.Source(file)
		return strings.ReplaceAll(source, piece, replacement), err
	}
	t.Cleanup(func() { programSource = kernels.Source })
}

// LimitGroups lowers the limit on a work-group of an open backend, whose programs then serve again.
func LimitGroups(open driver.Backend, d driver.Device, limit int) {
	b := open.(*backend)
	b.device.MaxGroup = min(d.MaxGroup, limit)
	b.groupSize = driver.Tunings(b.device, driver.GPUShape)[0].GroupSize
}

// CopyAndFlush queues a copy as the last command before a flush.
func CopyAndFlush(open driver.Backend, dst, src compute.Buffer) {
	b := open.(*backend)
	b.backlog.launches = flushInterval - 1
	b.copyBuffer(dst, src)
}

// Sum asks for the sum of a buffer, from a kernel that has two. Calls with one total add up in it.
func Sum(open driver.Backend, x compute.Buffer, total *float64) {
	b := open.(*backend)
	b.reduce(b.kernel("vector.cl", "moments_in"), sumsInto(total, nil), gridOf(x), x, x.Shape().Box())
}

// LimitLaunches lowers the traffic beyond which a launch is cut into slices.
func LimitLaunches(open driver.Backend, bytes int64) { open.(*backend).launchBytes = bytes }

// LimitTiles does to an open backend what Tuning.TileBytes does.
func LimitTiles(open driver.Backend, bytes int) { open.(*backend).tuning.TileBytes = bytes }
