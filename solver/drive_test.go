package solver

import (
	"testing"

	"github.com/gpufista/gpufista/internal/step"
)

// An inner proximal solve enters Drive once for each outer trial.
func BenchmarkInnerSolve(b *testing.B) {
	s := constantStep
	s.AbsoluteGap, s.MaxIter = 0.01, 500
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Drive(b.Context(), step.Job{Problem: tight(inverseSquare), FirstCheck: 12}, s); err != nil {
			b.Fatal(err)
		}
	}
}
