package rig

import (
	_ "embed"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Card poses as a discrete card of 82 units and 80 GiB, over PoCL. testdata/standin.c lists the settings that make it
// misbehave.
var Card = Rig{driver: PoCL.driver, standIn: true}

//go:embed testdata/standin.c
var standInSource string

// buildStandIn returns the folder of a library that takes the loader's place.
func buildStandIn(t testing.TB) string {
	t.Helper()
	const library = "libOpenCL.so.1"
	clang, folder := Tool(t, "clang-15"), t.TempDir()
	loader, err := exec.CommandContext(t.Context(), clang, "-print-file-name="+library).Output()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), clang, "-shared", "-fPIC", "-Wall", "-Werror",
		fmt.Sprintf("-DLOADER=%q", strings.TrimSpace(string(loader))), "-o", filepath.Join(folder, library), "-x", "c", "-")
	cmd.Stdin = strings.NewReader(standInSource)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("building the stand-in driver: %v\n%s", err, output)
	}
	return folder
}
