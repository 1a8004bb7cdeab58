package engine

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/volume"
)

// Wavelet is the l1 norm of the coefficients of an orthonormal transform with periodic borders.
type Wavelet struct {
	// Family is "haar" or "db4".
	Family string
	Levels int
}

// MaxLevels keeps the padding of a wavelet domain within reason.
const MaxLevels = 12

// overlaps reports that the basis functions are wider than the blocks of their level.
func (w Wavelet) overlaps() bool { return w.Family != "haar" }

// Traits implements Prior.
func (w Wavelet) Traits() Traits {
	return Traits{Block: 1 << w.Levels, Wraps: w.overlaps(), Sparse: true}
}

// Validate implements Prior.
func (w Wavelet) Validate() error {
	switch {
	case w.Family != "haar" && w.Family != "db4":
		return fmt.Errorf("the wavelet %q is not haar or db4", w.Family)
	case w.Levels < 1 || w.Levels > MaxLevels:
		return fmt.Errorf("levels must be from 1 to %d, not %d", MaxLevels, w.Levels)
	}
	return nil
}

// Identity implements Prior.
func (w Wavelet) Identity() map[string]any {
	return map[string]any{"Prior": 1, "WaveletFamily": w.Family, "Levels": w.Levels}
}

// Reach implements Prior. Haar's blocks are independent unless the operator joins them.
func (w Wavelet) Reach(_ int, c Coupling) int {
	switch {
	case w.overlaps():
		return 4 << w.Levels
	case !c.Direct:
		return 1 << w.Levels
	}
	return 0
}

// Value implements Prior. A coefficient belongs to the first pixel of its block.
func (w Wavelet) Value(x Image, over volume.Box) (total float64) {
	h, transform, coefficients := host.New(), w.transform(x.Shape), volume.New(x.Shape)
	h.NewWavelet(new(compute.Arena), transform).Apply(h.View(coefficients), h.View(x))
	for p := range coefficients.Box().Points() {
		level := min(1, w.Levels)
		for level < w.Levels && transform.Level(level).Box().Holds(p) {
			level++
		}
		place := x.Origin
		for axis, side := range transform.Level(level).Extent() {
			place[axis] += p[axis] % side << level
		}
		for c := 0; c < x.Shape.Components && over.Holds(place); c++ {
			total += math.Abs(coefficients.At(c, p))
		}
	}
	return total
}

// Mismatch implements Prior.
func (Wavelet) Mismatch(_ int, _, own, theirs Image) float64 {
	return floats.Distance(own.Data, theirs.Data, 1)
}

// Build implements Prior.
func (w Wavelet) Build(space *Workspace, domain compute.Shape, constrained bool) Regulariser {
	return newWaveletPrior(space, w.transform(domain), constrained)
}

func (w Wavelet) transform(shape compute.Shape) compute.Wavelet {
	return compute.Wavelet{Shape: shape, Family: w.Family, Levels: w.Levels}
}
