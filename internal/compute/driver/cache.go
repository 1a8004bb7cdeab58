package driver

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
)

// cacheFolder is where built programs, tunings and verdicts are kept: GPUFISTA_CACHE, else a folder in the user's
// cache. It is empty if there is none, or if that variable is "off".
func cacheFolder() string {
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

// CachePath names a file after the device, its driver and the details, so that a change of any of them
// leads to another file. It is empty if there is no cache.
func CachePath(kind, extension string, d Device, details ...any) string {
	folder := cacheFolder()
	if folder == "" {
		return ""
	}
	hash := sha256.New()
	for _, part := range append([]any{d.Name, d.Vendor, d.Version, d.Driver, d.Platform, d.PlatformVersion}, details...) {
		_, _ = fmt.Fprintf(hash, "%v\x00", part)
	}
	return filepath.Join(folder, kind, hex.EncodeToString(hash.Sum(nil)[:16])+extension)
}

// recall reports whether a file of the cache could be read into value.
func recall(path string, value any) bool {
	content, err := os.ReadFile(path)
	return err == nil && json.Unmarshal(content, value) == nil
}

func remember(path string, value any) error {
	if path == "" {
		return errors.New("there is no cache folder")
	}
	content, err := json.MarshalIndent(value, "", "  ")
	if err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700)); err != nil {
		return err
	}
	return atomicfile.WriteFile(path, append(content, '\n'))
}
