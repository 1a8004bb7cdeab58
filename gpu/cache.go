package gpu

import (
	"bytes"
	"crypto/sha256"
	"os"
	"path/filepath"
	"time"

	"github.com/gpufista/gpufista/gpu/internal/opencl"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/sys/atomicfile"
)

const (
	// programFormat changes with the layout of a cached program: a SHA-256 of the binary, then the binary.
	programFormat = 1
	// programLifetime clears away the programs of old drivers and old releases.
	programLifetime = 90 * 24 * time.Hour
)

type program struct {
	opencl.Program
	// path is the program's file in the cache, if it is to have one, and loaded says that it came from there.
	path   string
	loaded bool
}

// build takes a program from the cache, or compiles it if that fails in any way.
func (b *backend) build(source, options string, mayLoad, keep bool) (*program, error) {
	path := driver.CachePath("programs", ".program", b.device, programFormat, options, source)
	if content, err := os.ReadFile(path); mayLoad && err == nil && len(content) > sha256.Size {
		binary := content[sha256.Size:]
		if sum := sha256.Sum256(binary); bytes.HasPrefix(content, sum[:]) {
			if loaded, err := b.queue.Load(binary, options); err == nil {
				return &program{loaded, path, true}, nil
			}
		}
	}
	built, err := b.queue.Build(source, options)
	// For a binary PoCL compiles every kernel again, for any group size: minutes in the GPU shape.
	if !keep || !b.cpuShape && driver.AutoShape.On(b.device) == driver.CPUShape {
		path = ""
	}
	return &program{built, path, false}, err
}

// evict takes a program that has failed out of the cache, and reports whether it came from there.
func (p *program) evict() bool {
	if p.loaded {
		_ = os.Remove(p.path)
	}
	return p.loaded
}

// store puts a compiled program in the cache. It waits until the backend closes, because PoCL
// finishes a kernel only at its first launch. A failure costs the next run time and nothing else.
func (p *program) store() {
	if p.loaded || p.path == "" {
		return
	}
	// Asking for the binary can take seconds, so first see that it could be kept.
	folder := filepath.Dir(p.path)
	if os.MkdirAll(folder, 0o700) != nil || atomicfile.Check(p.path) != nil {
		return
	}
	if binary, err := p.Binary(); err == nil && len(binary) > 0 {
		sum := sha256.Sum256(binary)
		_ = atomicfile.WriteFile(p.path, append(sum[:], binary...))
		prunePrograms(folder)
	}
}

func prunePrograms(folder string) {
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		info, err := entry.Info()
		if err == nil && filepath.Ext(entry.Name()) == ".program" && time.Since(info.ModTime()) > programLifetime {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}
