package compute

// TV is Lambda times the total variation of an image, with forward differences D that are zero at
// the far edge.
type TV struct {
	Lambda float64
	// Huber rounds each norm off below this size.
	Huber float64
	// Anisotropic takes each difference by itself. Otherwise the norm joins axes and channels.
	Anisotropic bool
	// Weights multiply the differences along depth, height and width.
	Weights [3]float64
}

// Lipschitz bounds |D|^2 for an image of this shape.
func (tv TV) Lipschitz(s Shape) float64 {
	bound := 0.0
	for _, weight := range tv.Weights[3-s.Axes():] {
		bound += 4 * weight * weight
	}
	return bound
}

// TVProx is the problem of minimising a quadratic plus TV. It is solved through its dual field p,
// which gives the image u(p) = max(Lower, Target - step*D'p).
//
// With Steps, the dual takes a step of Tau/h at each pixel, where h is the largest mean of the steps
// at the two ends of one of its differences. Lipschitz holds in that metric, whatever the steps.
type TVProx struct {
	Quadratic
	TV
}

// DualStep is one projected gradient step from y = p + Beta*(p - previous p).
type DualStep struct {
	Tau, Beta float64
	// Averaging moves the averaged image this fraction of the way to u(y).
	Averaging float64
}

// DualState is what the dual iteration keeps.
type DualState struct {
	Previous, Current, Next Buffer
	Average                 Buffer
	// Image is working space to the steps, and receives u(Current) from TVGap.
	Image Buffer
	// Spare is nil, or one more field of working space; see Info.SpareField.
	Spare Buffer
}

// Rotated returns the state after n accepted steps.
func (s DualState) Rotated(n int) DualState {
	fields := [3]Buffer{s.Previous, s.Current, s.Next}
	return DualState{fields[n%3], fields[(n+1)%3], fields[(n+2)%3], s.Average, s.Image, s.Spare}
}

// DualSums describes a dual step d = Next - y, in the dual's metric.
type DualSums struct {
	// Bregman is the sum of step*(D'd)^2/2: exact where Lower does not bind, an upper bound where it does.
	Bregman         float64
	StepSq, Restart float64
}

// TVQuality evaluates an image as an answer to a TVProx.
type TVQuality struct {
	// Fit and Prior are the two terms of the objective.
	Fit, Prior float64
	// Gap is the duality gap, a sum of terms that are not negative but for rounding.
	Gap float64
}

// TotalVariation is the part of a backend that handles TV.
type TotalVariation interface {
	// TVSteps takes the steps in turn. Afterwards the buffers' roles are state.Rotated(len(steps)).
	TVSteps(prox TVProx, state DualState, steps []DualStep)
	// TVTrial takes one step into state.Next and sums it up.
	TVTrial(prox TVProx, state DualState, step DualStep, out *DualSums)
	// TVDualChange finds how much the dual objective, as one to minimise, rises from Current to Next.
	TVDualChange(prox TVProx, state DualState, change *float64)
	// TVGap evaluates u(Current) and the averaged image against Current.
	TVGap(prox TVProx, state DualState, plain, averaged *TVQuality)

	// TVSlack evaluates TV at x. Unless the field is nil it also writes D'field, and finds the
	// Fenchel-Young gap between Dx and the field.
	TVSlack(adjoint Buffer, tv TV, x, field Buffer, value, slack *float64)
	// TVAlong follows TV from at.X to the point.
	TVAlong(tv TV, at Point, out *Along)
}
