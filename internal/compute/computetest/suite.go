// Package computetest is the conformance suite that every backend passes, on every rig.
//
// Each subject has a file, and a line in the table below. A check compares the backend with a slow
// version written from the definition. It should use every kernel variant of its subject, since the
// variants that the suite builds are the ones that get compiled for AMD and NVIDIA.
package computetest

import (
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
)

var checks = []struct {
	name  string
	check func(*Fixture)
}{
	{"Transfers", checkTransfers},
	{"Accounting", checkAccounting},
	{"StickyErrors", checkStickyErrors},
	{"Vectors", checkVectors},
	{"DataTerms", checkDataTerms},
	{"TV", checkTV},
	{"Blurs", checkBlurs},
	{"TransformLengths", checkTransformLengths},
	{"CropsAndBins", checkCropsAndBins},
	{"BadForwardModels", checkBadForwardModels},
	{"Wavelets", checkWavelets},
	{"Matrices", checkMatrices},
}

// Run checks a backend.
func Run(t *testing.T, b compute.Backend) {
	t.Helper()
	run(t, b, false)
}

// RunTiny is Run on inputs small enough for a simulator.
func RunTiny(t *testing.T, b compute.Backend) {
	t.Helper()
	run(t, b, true)
}

func run(t *testing.T, b compute.Backend, tiny bool) {
	t.Helper()
	suite := &Fixture{T: t, Backend: b, Tiny: tiny}
	for _, c := range checks {
		suite.Case(c.name, c.check)
	}
}
