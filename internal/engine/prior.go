package engine

import (
	"context"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Prior is the regulariser R that lambda weights. It describes itself, so that tiling, estimation and
// the stored state need not know its kind. Its methods work on the host, in the caller's units.
type Prior interface {
	Traits() Traits
	Validate() error
	// Identity names the kind and the parameters for the stored state. Entries at zero are left out,
	// and the others must never change: unfinished work is resumed only if they match.
	Identity() map[string]any
	// Reach is the distance along an axis, in samples of the result, over which R ties samples together.
	// Tiles overlap by it.
	Reach(axis int, c Coupling) int
	// Value sums the terms of R(x) that belong to the pixels of a box within x.
	Value(x Image, over volume.Box) float64
	// Mismatch estimates what R gains at a seam across an axis. last is a tile's last plane, and own and theirs are
	// what that tile and the next one found for the plane after it.
	Mismatch(axis int, last, own, theirs Image) float64
	// Build allocates what a solve needs. It must do nothing else, since the workspace may only be counting.
	Build(w *Workspace, domain compute.Shape, constrained bool) Regulariser
}

// Traits are the facts about a prior that decide how it is solved and tiled. The zero value assumes nothing.
type Traits struct {
	// Block, unless it is 0, must divide each side of the domain, which is padded for it, and each cut of a tiling.
	Block int
	// Wraps says that R joins the two ends of each axis.
	Wraps bool
	// Local says that a pixel's term sees no further than the next pixel along each axis. The faces of
	// tiles then give the exact objective of the stitched image.
	Local bool
	// ShiftInvariant says that adding a constant to x leaves R alone.
	ShiftInvariant bool
	// Metric says that the proximal step takes a step length for each sample.
	Metric bool
	// Sparse says that R is the l1 norm in an orthonormal basis.
	Sparse bool
	// Smooth says that R has a gradient, so that a step needs no inner loop.
	Smooth bool
	// Quadratic says that R is a quadratic form x'Qx. The problem then keeps Qx up to date, as it does Ax.
	Quadratic bool
	// Staircases says that R keeps edges sharp, and turns slopes and noise into flat patches.
	Staircases bool
	// LeastSide is the height and width that the result must have.
	LeastSide int
	// JoinsComponents says that one norm spans all components of a pixel.
	JoinsComponents bool
}

// Coupling is what a prior's reach depends on, besides its own parameters.
type Coupling struct {
	// Strength is lambda over the noise of the data term's gradient, and 0 if the noise is not known.
	Strength float64
	// Direct is Spec.Direct.
	Direct bool
}

// Regulariser is lambda times a prior on a backend, in the backend's units. Its sums are valid after the next Wait.
type Regulariser interface {
	// Weigh sets lambda, before the methods below and whenever it changes. Lambda suits a term that grows in proportion
	// to x, and scale is the size of the backend's unit of x in the caller's.
	Weigh(lambda, scale float64)
	// Inexact reports that Prox iterates.
	Inexact() bool
	// Prox minimises the quadratic plus the prior, and finds the prior there: NaN at once if the
	// numbers overflowed. It may exchange *dst for another buffer.
	Prox(ctx context.Context, dst *compute.Buffer, q compute.Quadratic, a Accuracy, value *float64) (inner int, err error)
	Value(x compute.Buffer, value *float64)
	Along(at compute.Point, out *compute.Along)
}

// preparer is a regulariser with work to do before a solve, once the problem is at its starting point.
type preparer interface {
	prepare(ctx context.Context, c *composite) error
}
