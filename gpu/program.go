package gpu

import (
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/gpu/internal/opencl"
	"github.com/gpufista/gpufista/kernels"
)

// programSource is a variable so that a test can plant a fault in a kernel.
var programSource = kernels.Source

type programKey struct {
	file, defines string
}

type kernelKey struct {
	programKey
	name string
}

type kernel struct {
	opencl.Kernel
	kernelKey
	program *program
	// slowness is how many times longer than its traffic the kernel's arithmetic may take, if that is more than once.
	slowness int64
}

// slowerBy marks a kernel that arithmetic binds, so that its launches are cut sooner.
func (k *kernel) slowerBy(factor int64) *kernel {
	k.slowness = factor
	return k
}

// define writes one of a kernel's defines. A bool becomes 0 or 1.
func define(name string, value any) string {
	if on, isBool := value.(bool); isBool {
		value = boolWord(on)
	}
	return fmt.Sprintf("%s=%d", name, value)
}

// kernel returns an entry point of a file of package kernels. Each define reads NAME or NAME=VALUE.
// A file is built once for each list of defines, at its first use; later calls cost a map lookup.
// After a failure the result is inert, never nil.
func (b *backend) kernel(file, name string, defines ...string) *kernel {
	key := kernelKey{programKey{file, strings.Join(defines, " ")}, name}
	if k, known := b.kernels[key]; known {
		return k
	}
	k := &kernel{kernelKey: key}
	if b.rehearse != nil {
		k.MaxGroup = b.device.MaxGroup
		return k
	}
	if k.program = b.program(key.programKey, true); b.err != nil {
		return k
	}
	var err error
	if k.Kernel, err = k.program.Kernel(name); err != nil && k.program.evict() {
		// A driver may accept a binary of its former self, and only now find nothing in it.
		delete(b.programs, key.programKey)
		b.fail(k.program.Release())
		if k.program = b.program(key.programKey, false); b.err != nil {
			return k
		}
		k.Kernel, err = k.program.Kernel(name)
	}
	if err != nil {
		b.fail(fmt.Errorf("kernel %s of %s: %w", name, file, err))
		return k
	}
	b.kernels[key] = k
	return k
}

func (b *backend) program(key programKey, mayLoad bool) *program {
	p, known := b.programs[key]
	if known || b.err != nil {
		return p
	}
	source, err := programSource(key.file)
	if b.fail(err) {
		return nil
	}
	if p, err = b.build(source, b.buildOptions(key), mayLoad, b.keepPrograms && key.file != examFile); err != nil {
		b.fail(fmt.Errorf("building %s: %w", key.file, err))
		return nil
	}
	b.programs[key] = p
	return p
}

// buildOptions lets denormals flush, since a CPU computes with them many times slower. It turns
// warnings off, since some drivers print them on the user's terminal; the tests compile with them on.
func (b *backend) buildOptions(key programKey) string {
	options := fmt.Sprintf("-w -cl-std=CL1.2 -cl-denorms-are-zero -DCPU_SHAPE=%d -DLANES=%d", boolWord(b.cpuShape), b.lanes)
	if b.device.Platform == "Oclgrind" {
		options += " -Drestrict=" // It cannot run the marker that LLVM leaves where it inlines a restricted parameter.
	}
	for _, d := range strings.Fields(key.defines) {
		options += " -D" + d
	}
	return options
}
