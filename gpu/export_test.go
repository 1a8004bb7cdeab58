package gpu

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/kernels"
)

// Variant is a program as a backend built it.
type Variant struct {
	File, Defines, Options string
}

// Variants lists the programs built so far.
func (b *Backend) Variants() []Variant {
	var variants []Variant
	for key := range b.programs {
		variants = append(variants, Variant{key.file, key.defines, b.buildOptions(key)})
	}
	slices.SortFunc(variants, func(a, b Variant) int { return strings.Compare(a.File+a.Defines, b.File+b.Defines) })
	return variants
}

// WidestTV lists the TV programs for colour volumes, which take the most registers.
func (b *Backend) WidestTV() (variants []Variant) {
	for _, anisotropic := range []bool{false, true} {
		defines := strings.Join(latticeDefines(compute.TV{Anisotropic: anisotropic}, compute.Shape{Components: 3, Depth: 2}), " ")
		for _, key := range []programKey{{"tv.cl", defines}, {"tvdual.cl", defines + " WEIGHTED=0"}, {"tvdual.cl", defines + " WEIGHTED=1"}} {
			variants = append(variants, Variant{key.file, key.defines, b.buildOptions(key)})
		}
	}
	return variants
}

// KernelNames lists the kernels asked for so far.
func (b *Backend) KernelNames() []string {
	var names []string
	for key := range maps.Keys(b.kernels) {
		names = append(names, key.name)
	}
	return names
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

// LimitGroups does to an open backend what Options.MaxGroup does, so that its programs serve again.
func (b *Backend) LimitGroups(d Device, limit int) {
	b.device.MaxGroup = min(d.MaxGroup, limit)
	b.groupSize = Tunings(b.device, GPUShape)[0].GroupSize
}

// CopyAndFlush queues a copy as the last command before a flush.
func (b *Backend) CopyAndFlush(dst, src compute.Buffer) {
	b.backlog.launches = flushInterval - 1
	b.copyBuffer(dst, src)
}
