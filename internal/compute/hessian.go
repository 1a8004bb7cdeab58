package compute

// Hessian is Lambda times the sum over pixels of sqrt(|Hx|^2/v + Delta^2). |Hx| is the Frobenius norm of
// the second differences of an image that is mirrored at its edges: centred ones on the diagonal, and
// forward ones off it. The components of a pixel share one root.
type Hessian struct {
	// Delta is above zero, which makes the sum smooth.
	Lambda, Delta float64
	// Weights multiply each difference along depth, height and width.
	Weights [3]float64
	// Variance holds each sample's v, and is 1 where it is nil.
	Variance Buffer
}

// HessianSums describes the prior after a step.
type HessianSums struct {
	Value, Bregman float64
	Along
}

// Hessians is the part of a backend that penalises curvature.
type Hessians interface {
	// HessianGradient adds the gradient at a point to dst. It overwrites the scratch buffers, which have dst's shape.
	HessianGradient(dst Buffer, h Hessian, at Point, scratch [2]Buffer)
	// HessianStep follows the prior from a point to from.X + alpha*move. The change and its slope with
	// respect to alpha are found only if the point is from.X itself. A nil move is zero.
	HessianStep(h Hessian, from Point, move Buffer, alpha float64, out *HessianSums)
}
