package phantom

import (
	"math"
	"slices"
	"testing"
)

func TestSheppLoganHasItsLevelsAndMass(t *testing.T) {
	const n = 256
	image := SheppLogan(n)
	for name, p := range map[string]struct {
		row, column int
		level       float64
	}{
		"outside": {0, 0, 0}, "skull": {13, 128, 1}, "brain": {180, 128, 0.2}, "upper blob": {83, 128, 0.3},
		"top of the left ventricle": {85, 86, 0}, "its mirror image": {85, 169, 0.2},
	} {
		if got := image[p.row*n+p.column]; got != p.level {
			t.Errorf("%s is %v, not %v", name, got, p.level)
		}
	}
	mean := 0.0
	for _, v := range image {
		mean += v / (n * n)
	}
	// The sum of level * pi a b over the ellipses, in a square of area 4.
	if math.Abs(mean-0.12382) > 5e-4 {
		t.Errorf("the mean is %v", mean)
	}
}

func TestScenesSpanTheUnitRangeAndRepeat(t *testing.T) {
	for name, draw := range map[string]func(int) []float64{
		"shapes": Shapes, "cell": Cell, "moon": Moon, "stars": func(n int) []float64 { return Stars(n, 20) },
	} {
		image := draw(65)
		if len(image) != 65*65 || slices.Min(image) != 0 || slices.Max(image) < 0.7 || slices.Max(image) > 1 || !slices.Equal(image, draw(65)) {
			t.Errorf("%s has %d samples from %v to %v, or varies", name, len(image), slices.Min(image), slices.Max(image))
		}
	}
}
