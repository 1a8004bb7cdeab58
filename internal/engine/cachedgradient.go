package engine

import "github.com/gpufista/gpufista/internal/compute"

// cachedGradient keeps the gradient of a squared error, which is linear in x, up to date along with Ax. A
// trial then needs one round trip of its new move, and no other use of the operator.
type cachedGradient struct {
	operator compute.RoundTripper
	// atX is A'(Ax - z); the others are A'A times a move.
	atX, move, nextMove compute.Buffer
}

// newCachedGradient returns nil unless the operator makes round trips.
func newCachedGradient(w *Workspace, operator compute.Operator, domain compute.Shape) *cachedGradient {
	tripper, able := operator.(compute.RoundTripper)
	if !able {
		return nil
	}
	return &cachedGradient{tripper, w.Buffer(domain), w.Buffer(domain), w.Buffer(domain)}
}

// refresh computes afresh what is stored for x.
func (c *composite) refresh() {
	c.sinceRefresh = 0
	if p := c.cached; p != nil {
		p.operator.RoundTrip(p.atX, c.x.timesA, c.x.image, c.data.Observed)
		return
	}
	c.applyOperators(c.x)
}

func (c *composite) applyToNextMove() {
	if p := c.cached; p != nil {
		p.operator.RoundTrip(p.nextMove, c.nextMove.timesA, c.nextMove.image, nil)
		return
	}
	c.applyOperators(c.nextMove)
}

// freshGradient writes the gradient at x to c.target, and returns Ax. It uses nothing that is stored.
func (c *composite) freshGradient(outside *float64) (prediction compute.Buffer) {
	if p := c.cached; p != nil {
		p.operator.RoundTrip(c.target, c.nextMove.timesA, c.x.image, c.data.Observed)
		return c.nextMove.timesA
	}
	prediction = c.prediction()
	c.gradient(compute.Point{X: prediction}, outside)
	return prediction
}

// trialGradient is gradient, for a point on the line through x along the last move.
func (c *composite) trialGradient(at compute.Point, outside *float64) {
	if p := c.cached; p != nil {
		c.Combine(c.target, 1, p.atX, at.Beta, p.move, compute.Unbounded())
		return
	}
	c.gradient(at, outside)
}
