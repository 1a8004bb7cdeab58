// Package computetest is the conformance suite that every backend passes, on every rig.
//
// Each subject has a file, and a line in the table below. A check compares the backend with a slow
// version written from the definition. When the fixture is Exhaustive it must run every kernel of its subject with
// every combination of defines: that is what `gpufista verify` runs, and what gets compiled for AMD and NVIDIA.
package computetest

import "github.com/gpufista/gpufista/internal/compute"

var checks = []struct {
	name  string
	check func(*Fixture)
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

// Run checks a backend.
func Run[T Runner[T]](t T, b compute.Backend) { run(&Fixture{scope: scopeOf(t), Backend: b}) }

// RunTiny is Run on inputs small enough for a simulator.
func RunTiny[T Runner[T]](t T, b compute.Backend) {
	run(&Fixture{scope: scopeOf(t), Backend: b, Tiny: true})
}

// RunExhaustive is Run with every kernel in every build.
func RunExhaustive[T Runner[T]](t T, b compute.Backend) {
	run(&Fixture{scope: scopeOf(t), Backend: b, Exhaustive: true})
}

func run(suite *Fixture) {
	for _, c := range checks {
		suite.Case(c.name, c.check)
	}
}
