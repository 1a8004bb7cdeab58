package rig

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Rig is an OpenCL driver with its settings. A process loads its drivers once, so a test runs on a rig
// by running again in a process of its own.
type Rig struct {
	// driver is the file that the rig needs, and all that the loader is shown.
	driver string
	env    []string
	// standIn puts our own library between the program and the loader.
	standIn bool
	// Only and Except, if set, are patterns that choose among the subtests to run on the rig.
	Only, Except string
}

// The rigs, as Debian installs them.
var (
	// PoCL runs kernels on the CPU, at full speed.
	PoCL = Rig{driver: "/etc/OpenCL/vendors/pocl.icd"}
	// Rusticl is Mesa's GPU compiler over a software rasteriser: no float64, no denormals, and 32 KiB of
	// local memory.
	Rusticl = Rig{driver: "/etc/OpenCL/vendors/rusticl.icd", env: []string{"RUSTICL_ENABLE=llvmpipe"}}
	// Oclgrind simulates a GPU, slowly, and reports races, stray accesses and misuse of the API.
	Oclgrind = Rig{driver: "/usr/lib/oclgrind/liboclgrind-rt-icd.so", env: []string{"OCLGRIND_DATA_RACES=1", "OCLGRIND_CHECK_API=1"}}
	// NoDriver is a loader that finds nothing to load.
	NoDriver = Rig{driver: os.DevNull}
)

// With returns the rig with more settings, each as NAME=VALUE.
func (r Rig) With(env ...string) Rig {
	r.env = slices.Concat(r.env, env)
	return r
}

// Env returns the variables that select the rig, for a command that a test starts.
func (r Rig) Env(t testing.TB) []string {
	t.Helper()
	if _, err := os.Stat(r.driver); err != nil {
		Missing(t, r.driver)
	}
	if r.standIn {
		r = r.With("LD_LIBRARY_PATH=" + buildStandIn(t))
	}
	return append([]string{"OCL_ICD_VENDORS=" + r.driver}, r.env...)
}

const insideVariable = "GPUFISTA_INSIDE_RIG"

// Inside reports whether this process is the one that Command started for the test.
func Inside(t testing.TB) bool { return os.Getenv(insideVariable) == t.Name() }

// Command returns a command that runs this one test again, on the rig.
func (r Rig) Command(t testing.TB) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	skip := ""
	if r.Except != "" {
		skip = pattern + "/" + r.Except
	}
	// GPUFISTA_RIG_CASES narrows the subtests, as the rest of a -run pattern would.
	if cases := cmp.Or(r.Only, os.Getenv("GPUFISTA_RIG_CASES")); cases != "" {
		pattern += "/" + cases
	}
	cmd := exec.CommandContext(t.Context(), self, "-test.run="+pattern, "-test.skip="+skip, "-test.v")
	cmd.Env = slices.Concat(os.Environ(), r.Env(t), []string{insideVariable + "=" + t.Name()})
	return cmd
}

// Run runs the body of a test on the rig.
func (r Rig) Run(t *testing.T, body func(*testing.T)) {
	t.Helper()
	if Inside(t) {
		body(t)
	} else if err := r.Try(t); err != nil {
		t.Error(err)
	}
}

// Try runs this test again on the rig, and says what went wrong there. Anything on standard error is
// wrong, since that is the only way in which Oclgrind reports.
func (r Rig) Try(t testing.TB) error {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := r.Command(t)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	report := uneventful.ReplaceAllString(stdout.String(), "")
	switch complaints := strings.ReplaceAll(stderr.String(), llvmpipeRemark, ""); {
	case complaints != "":
		return fmt.Errorf("the driver reported:\n%.4000s\n%.4000s", complaints, report)
	case err != nil:
		return fmt.Errorf("%w:\n%.8000s", err, report)
	case !strings.Contains(stdout.String(), "--- PASS: "+t.Name()+" "):
		return fmt.Errorf("the test did not run on the rig:\n%s", report)
	}
	return nil
}

// llvmpipeRemark comes with any kernel that reads an argument in a branch. Arguments are uniform, so
// the assumption that it warns of is true.
const llvmpipeRemark = "MESA: warning: Treating load_kernel_arg in control flow as uniform, results may be incorrect.\n"

var uneventful = regexp.MustCompile(`(?m)^ *(=== |--- PASS).*\n`)
