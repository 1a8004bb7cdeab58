// Package rig helps tests that need more than Go: an OpenCL driver, Python, or another program.
//
// A test whose tool is missing is skipped, unless GPUFISTA_REQUIRE_TOOLS is set, as `make test` does:
// then it fails.
package rig

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// Missing ends a test that lacks what it needs.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("GPUFISTA_REQUIRE_TOOLS") != "" {
		t.Fatalf("missing: %s", what)
	}
	t.Skipf("missing: %s (`make test` installs it)", what)
}

// Tool returns the path of a program.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name)
	}
	return path
}

// Python returns the path of an interpreter that has the given top-level modules. It tries the
// system's first, since that is the one that sees the distribution's packages.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	const findAll = "import importlib.util, sys; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))"
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.CommandContext(t.Context(), python, append([]string{"-c", findAll}, modules...)...).Run() == nil {
			return Tool(t, python)
		}
	}
	Missing(t, "python3 with "+strings.Join(modules, ", "))
	return ""
}
