package gpu

import "github.com/gpufista/gpufista/internal/compute"

// reduceData launches a kernel of data.cl, whose parameters start with the grid and DATA.
func (b *backend) reduceData(name string, data compute.Data, targets []target, args ...any) {
	k := b.kernel("data.cl", name, define("FIDELITY", data.Fidelity))
	first := []any{gridOf(data.Observed), data.Observed, data.Background, data.BackgroundImage, data.Weight}
	b.reduce(k, targets, append(first, args...)...)
}

// DataGradient implements compute.DataTerms.
func (b *backend) DataGradient(dst compute.Buffer, data compute.Data, at compute.Point, outside *float64) {
	b.reduceData("data_gradient", data, sumsInto(outside), written(dst), at.X, at.Move, at.Beta)
}

// DataStep implements compute.DataTerms.
func (b *backend) DataStep(dst compute.Buffer, data compute.Data, from compute.Point, move compute.Buffer, out *compute.DataSums) {
	b.reduceData("data_step", data, sumsInto(&out.Value, &out.Bregman), written(dst), from.X, from.Move, from.Beta, move)
}

// DataAlong implements compute.DataTerms.
func (b *backend) DataAlong(data compute.Data, at compute.Point, out *compute.Along) {
	b.reduceData("data_along", data, sumsInto(&out.Change, &out.Slope), at.X, at.Move, at.Beta)
}

// DataSlack implements compute.DataTerms.
func (b *backend) DataSlack(data compute.Data, x, tilt compute.Buffer, ridge float64, within compute.Bounds, slack *float64) {
	b.reduceData("data_slack", data, sumsInto(slack), x, tilt, ridge, within.Lower, within.Upper)
}
