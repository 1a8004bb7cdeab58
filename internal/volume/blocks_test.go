package volume

import (
	"fmt"
	"math"
	"testing"
)

func TestBlockMeansKeepToTheGridAndSkipWhatIsNotFinite(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	m := Image{Shape: Shape{Components: 2, Depth: 1, Height: 2, Width: 4}, Origin: [3]int{5, 2, -1}, Data: []float64{
		1, 2, 3, nan,
		3, inf, 7, nan,

		0, 1, 1, 8,
		2, 3, 3, nan,
	}}
	means := m.BlockMeans(BlocksOf([3]int{1, 2, 2}), func(i int) float64 { return 10 * m.Data[i] })
	if got, want := fmt.Sprint(means.Box(), means.Data), "z 5:6, y 1:2, x -1:2 [20 40 NaN 10 20 80]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
