package compute

// Fidelity is a data term: a sum over samples of a function of the prediction v, the observation z
// and the background b.
type Fidelity int

// The data terms.
const (
	// Squares is (v - z)^2 / 2.
	Squares Fidelity = iota
	// KL is z log(z/(v+b)) + v + b - z.
	KL
	// SmoothKL is KL for v >= 0, and its second-order expansion at 0 below. It needs b > 0.
	SmoothKL
	// WLS is (v - z + b)^2 / (2(z + b)). It needs z + b > 0.
	WLS
	// Logistic is log(1 + exp(-z v)), for z of +1 or -1.
	Logistic
)

// Data is an observation under a data term. A NaN in Observed is a missing sample, and adds nothing.
type Data struct {
	Fidelity Fidelity
	Observed Buffer
	// BackgroundImage replaces Background unless it is nil.
	Background      float64
	BackgroundImage Buffer
	// Weight, unless it is nil, multiplies each sample's term by |w|, so that 0 is a missing sample.
	//
	// A negative w marks a censored sample, which says only "at least z". Its term is zero wherever the
	// prediction reaches z: from v = z on under Squares, and from v = z - b on under the terms for counts,
	// where it is missing unless z > b. The sum stays convex and smooth. Logistic ignores the sign.
	Weight Buffer
}

// DataSums describes the data term after a step.
type DataSums struct {
	// Value and Bregman are +Inf or NaN outside the term's domain.
	Value, Bregman float64
}

// DataTerms is the part of a backend that compares predictions with the observation.
type DataTerms interface {
	// DataGradient writes the term's gradient at a prediction, and counts the samples where the
	// prediction lies outside its domain. Their gradient is zero.
	DataGradient(dst Buffer, data Data, at Point, outside *float64)

	// DataStep finds the term's value at from.X + move, and the Bregman distance to there from the
	// point. It writes that prediction to dst. A nil move is zero, and a nil dst is not written.
	DataStep(dst Buffer, data Data, from Point, move Buffer, out *DataSums)

	// DataAlong follows the term from at.X to the point.
	DataAlong(data Data, at Point, out *Along)

	// DataSlack adds up h(x) - min h over the samples, where h(x) = term(x) + tilt*x + (ridge/2) x^2
	// and the minimum is taken within finite bounds. It serves every term but Logistic.
	DataSlack(data Data, x, tilt Buffer, ridge float64, within Bounds, slack *float64)
}
