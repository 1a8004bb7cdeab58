// Package version names the running build.
package version

import "runtime/debug"

const module = "github.com/gpufista/gpufista"

// release is set by the linker for packaged builds.
var release string

// String returns the release, else the module's version as the Go tool recorded it, else "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
