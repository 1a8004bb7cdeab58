package gpu

import (
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/kernels"
)

// Variant is a program as a backend built it.
type Variant struct {
	File, Defines, Options string
}

// Variants lists the programs that have been asked for.
func Variants(open driver.Backend) (variants []Variant) {
	b := open.(*backend)
	for key := range b.asked {
		variants = append(variants, Variant{key.file, key.defines, b.buildOptions(key.programKey)})
	}
	slices.SortFunc(variants, func(a, b Variant) int { return strings.Compare(a.File+a.Defines, b.File+b.Defines) })
	return slices.Compact(variants)
}

// Rehearse makes a backend stop building and launching kernels. It still notes them, and counts their traffic.
func Rehearse(open driver.Backend) { open.(*backend).rehearsing = true }

// Plant replaces a piece of every program's source until the test ends.
func Plant(t *testing.T, piece, replacement string) {
	t.Helper()
	programSource = func(file string) (string, error) {
		source, err := kernels.Source(file)
		return strings.ReplaceAll(source, piece, replacement), err
	}
	t.Cleanup(func() { programSource = kernels.Source })
}

// LimitGroups does to an open backend what Options.MaxGroup does, so that its programs serve again.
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

// LimitLaunches lowers the traffic beyond which a launch is cut into slices.
func LimitLaunches(open driver.Backend, bytes int64) { open.(*backend).launchBytes = bytes }

// LimitTiles does to an open backend what Tuning.TileBytes does.
func LimitTiles(open driver.Backend, bytes int) { open.(*backend).tuning.TileBytes = bytes }
