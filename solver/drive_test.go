package solver

import "testing"

// An inner proximal solve enters Drive once for each outer trial.
func BenchmarkInnerSolve(b *testing.B) {
	s := constantStep
	s.AbsoluteGap, s.FirstCheck, s.MaxIter = 0.01, 12, 500
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Drive(b.Context(), tight(inverseSquare), s); err != nil {
			b.Fatal(err)
		}
	}
}
