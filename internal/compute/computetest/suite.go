// Package computetest is the conformance suite that every backend passes, on every rig.
//
// Each subject has a file, and a line in the table below. A check compares the backend with a slow
// version written from the definition. At the size Exhaustive it must run every kernel of its subject with
// every combination of defines: that is what `gpufista verify` runs, and what gets compiled for AMD and NVIDIA.
package computetest

import (
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
)

var checks = []struct {
	name  string
	check func(*fixture)
}{
	{"Transfers", checkTransfers},
	{"Accounting", checkAccounting},
	{"StickyErrors", checkStickyErrors},
	{"Vectors", checkVectors},
	{"Probes", checkProbes},
	{"LongSums", checkLongSums},
	{"DataTerms", checkDataTerms},
	{"TV", checkTV},
	{"Hessians", checkHessians},
	{"Windows", checkWindows},
	{"Groups", checkGroups},
	{"Blurs", checkBlurs},
	{"LongLines", checkLongLines},
	{"TransformLengths", checkTransformLengths},
	{"CropsAndBins", checkCropsAndBins},
	{"BadForwardModels", checkBadForwardModels},
	{"Wavelets", checkWavelets},
	{"Matrices", checkMatrices},
}

// Size says how much of the suite to run.
type Size int

// The sizes.
const (
	// Tiny has a few hundred samples at most and few cases, though still every kernel variant: a simulator runs
	// about a million operations a second.
	Tiny Size = iota
	Usual
	// Exhaustive has every combination of a file's defines, which takes too long to build on every rig.
	Exhaustive
)

// sized takes the cases of each size, from Tiny up, and returns those that the run has.
func sized[T any](f *fixture, cases ...[]T) []T {
	return slices.Concat(cases[:min(len(cases), int(f.size)+1)]...)
}

// Reporter is the part of *testing.T that a check uses. With it the command `verify` runs the suite too.
type Reporter interface {
	Helper()
	Errorf(format string, args ...any)
}

// Runner is a Reporter with named cases under it.
type Runner[T any] interface {
	Reporter
	Run(name string, body func(T)) bool
}

// scope is a Runner of any type.
type scope struct {
	Reporter
	run func(name string, body func(scope))
}

func scopeOf[T Runner[T]](t T) scope {
	return scope{t, func(name string, body func(scope)) { t.Run(name, func(t T) { body(scopeOf(t)) }) }}
}

// Run checks a backend on the named subjects, or on all if none is named.
func Run[T Runner[T]](t T, b compute.Backend, size Size, subjects ...string) {
	suite, found := &fixture{scope: scopeOf(t), Backend: b, size: size}, 0
	for _, c := range checks {
		if len(subjects) == 0 || slices.Contains(subjects, c.name) {
			suite.Case(c.name, c.check)
			found++
		}
	}
	if found < len(subjects) {
		t.Errorf("not all of %q are subjects of the suite", subjects)
	}
}
