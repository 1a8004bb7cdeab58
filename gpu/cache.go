package gpu

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gpufista/gpufista/internal/compute/opencl"
	"github.com/gpufista/gpufista/internal/sys/atomicfile"
)

const (
	// programFormat changes with the layout of a cached program: a SHA-256 of the binary, then the binary.
	programFormat = 1
	// programLifetime clears away the programs of old drivers and old releases.
	programLifetime = 90 * 24 * time.Hour
)

// CacheFolder is where built programs and tunings are kept: GPUFISTA_CACHE, else a folder in the user's
// cache. It is empty if there is none, or if that variable is "off".
func CacheFolder() string {
	switch folder := os.Getenv("GPUFISTA_CACHE"); folder {
	case "off":
		return ""
	case "":
		if root, err := os.UserCacheDir(); err == nil {
			return filepath.Join(root, "gpufista")
		}
		return ""
	default:
		return folder
	}
}

// cachePath names a file after the device, its driver and the details, so that a change of any of them
// leads to another file. It is empty if there is no cache.
func cachePath(kind, extension string, d Device, details ...any) string {
	folder := CacheFolder()
	if folder == "" {
		return ""
	}
	hash := sha256.New()
	for _, part := range append([]any{d.Name, d.Vendor, d.Version, d.Driver, d.Platform, d.PlatformVersion}, details...) {
		_, _ = fmt.Fprintf(hash, "%v\x00", part)
	}
	return filepath.Join(folder, kind, hex.EncodeToString(hash.Sum(nil)[:16])+extension)
}

type program struct {
	opencl.Program
	// missingAt is the file of the cache that should have held the program.
	missingAt string
}

// build takes a program from the cache, or compiles it if that fails in any way.
func (b *Backend) build(source, options string) (program, error) {
	path := cachePath("programs", ".program", b.device, programFormat, options, source)
	if content, err := os.ReadFile(path); err == nil && len(content) > sha256.Size {
		binary := content[sha256.Size:]
		if sum := sha256.Sum256(binary); bytes.HasPrefix(content, sum[:]) {
			if loaded, err := b.queue.Load(binary, options); err == nil {
				return program{Program: loaded}, nil
			}
		}
	}
	built, err := b.queue.Build(source, options)
	// For a binary PoCL compiles every kernel again, for any group size: minutes in the GPU shape.
	if !b.cpuShape && AutoShape.On(b.device) == CPUShape {
		path = ""
	}
	return program{built, path}, err
}

// remember puts a compiled program in the cache. It waits until the backend closes, because PoCL
// finishes a kernel only at its first launch. A failure costs the next run time and nothing else.
func (p program) remember() {
	if p.missingAt == "" {
		return
	}
	// Asking for the binary can take seconds, so first see that it could be kept.
	folder := filepath.Dir(p.missingAt)
	if os.MkdirAll(folder, 0o700) != nil || atomicfile.Check(p.missingAt) != nil {
		return
	}
	if binary, err := p.Binary(); err == nil && len(binary) > 0 {
		sum := sha256.Sum256(binary)
		_ = atomicfile.WriteFile(p.missingAt, append(sum[:], binary...))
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
