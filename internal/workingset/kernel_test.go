package workingset

import (
	"slices"
	"testing"
)

func TestAddThenDotFollowsItsDefinition(t *testing.T) {
	checkAddThenDot(t, addThenDot32)
	checkAddThenDot(t, addThenDot64)
	checkAddThenDot(t, inTurn32)
	checkAddThenDot(t, inTurn64)
}

// checkAddThenDot uses small whole numbers, whose sums are exact in any order. The entry past the end must be left alone.
func checkAddThenDot[T float32 | float64](t *testing.T, addThenDot func(sum []T, a T, x, u, v []T) T) {
	for n := 1; n < 100; n++ {
		sum, x, u, want := make([]T, n+1), make([]T, n), make([]T, n), make([]T, n+1)
		var withSum, withX T
		for i := range n {
			sum[i], x[i], u[i] = T(i%7), T(i%5-2), T(i%11+1)
			want[i] = sum[i] + 3*x[i]
			withSum, withX = withSum+u[i]*want[i], withX+u[i]*x[i]
		}
		other := slices.Clone(sum)
		got, gotOther := addThenDot(sum[:n], 3, x, u, sum[:n]), addThenDot(other[:n], 3, x, u, x)
		if got != withSum || gotOther != withX || !slices.Equal(sum, want) || !slices.Equal(other, want) {
			t.Fatalf("%d of %T: products of %v and %v, not %v and %v, and a sum of %v", n, got, got, gotOther, withSum, withX, sum)
		}
	}
}
