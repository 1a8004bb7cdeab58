package points

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf/internal/spot"
)

const (
	// leastSNR lets a source's width be measured to about a fifth.
	leastSNR = 8
	// leastSigma is that of a FWHM of 1.1 pixels. What is sharper is a hot pixel or a cosmic ray.
	leastSigma = 0.47
	// shapeTolerance is how far the logarithm of a point's width may stray from that of the others, beyond its own error.
	shapeTolerance = 0.12
	// isolation is the distance, in standard deviations, within which a neighbour spoils a source.
	isolation = 5.5
)

// Rejections count the sources that were left out, by cause.
type Rejections struct{ Clipped, Edge, Crowded, Unlike int }

// shapeDistance is the largest logarithm of the ratio of two covariances' widths, along Z and four directions across it.
func shapeDistance(a, b spot.Matrix) (most float64) {
	variances := func(c spot.Matrix) [5]float64 {
		return [5]float64{c[0][0], c[1][1], c[2][2], c[1][1] + c[2][2] + 2*c[1][2], c[1][1] + c[2][2] - 2*c[1][2]}
	}
	ours, theirs := variances(a), variances(b)
	for i := range ours {
		most = max(most, math.Abs(math.Log(ours[i]/theirs[i]))/2)
	}
	return most
}

func (s source) resembles(shape spot.Matrix) bool {
	return shapeDistance(s.Covariance, shape) < shapeTolerance+2/s.snr
}

func (s source) width() float64 {
	major, minor := s.Covariance.Sigmas()
	return math.Sqrt(major * minor)
}

func median(sources []source, of func(source) float64) float64 {
	values := order.Keys(sources, of)
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}

func medianShape(sources []source) (shape spot.Matrix) {
	for k := range 9 {
		shape[k/3][k%3] = median(sources, func(s source) float64 { return s.Covariance[k/3][k%3] })
	}
	return shape
}

func filter(sources []source, keep func(source) bool) []source {
	return slices.DeleteFunc(slices.Clone(sources), func(s source) bool { return !keep(s) })
}

// pointShape returns the covariance of a point source. All point sources share it and nothing real is sharper, so it is
// that of the narrowest cluster of shapes that has at least half the weight of the largest.
func pointShape(sources []source) spot.Matrix {
	sources = sources[:min(len(sources), 400)]
	support := make([]float64, len(sources))
	for i, s := range sources {
		for _, other := range sources {
			if other.resembles(s.Covariance) {
				support[i] += min(other.snr, 5*leastSNR)
			}
		}
	}
	narrowest, most := -1, slices.Max(support)
	for i, s := range sources {
		if support[i] >= most/2 && (narrowest < 0 || s.width() < sources[narrowest].width()) {
			narrowest = i
		}
	}
	// The narrowest member is an extreme of its group, so move to the group's median.
	shape := sources[narrowest].Covariance
	for range 3 {
		if group := filter(sources, func(s source) bool { return s.resembles(shape) }); len(group) > 0 {
			shape = medianShape(group)
		}
	}
	return shape
}

// clipLevel is the level at which the image is clipped, or infinity.
func clipLevel(sources []source) float64 {
	tops := volume.EmptyRange()
	tops.Add(order.Keys(sources, func(s source) float64 { return s.top }))
	// Clipping leaves a plateau of equal maxima. Two may be equal by chance, and four or eight by the symmetry of a
	// simulated spot; clipping so few does little harm.
	for _, s := range sources {
		if s.top == tops.Most && s.plateau > 2 && s.plateau != 4 && s.plateau != 8 {
			return s.top
		}
	}
	return math.Inf(1)
}

// choose returns the whole, lone, unclipped sources, the clearest first, and those of them that are points.
func choose(all []source, image volume.Box) (usable, points []source, r Rejections) {
	clip := clipLevel(all)
	for _, s := range all {
		_, minor := s.Covariance.Sigmas()
		switch {
		case !(s.snr >= leastSNR) || minor < leastSigma:
		case s.top >= clip:
			r.Clipped++
		case !s.whole(image):
			r.Edge++
		case slices.ContainsFunc(all, s.crowdedBy):
			r.Crowded++
		default:
			usable = append(usable, s)
		}
	}
	if len(usable) == 0 {
		return nil, nil, r
	}
	slices.SortStableFunc(usable, func(a, b source) int { return cmp.Compare(b.snr, a.snr) })
	shape := pointShape(usable)
	points = filter(usable, func(s source) bool { return s.resembles(shape) })
	// Where the points agree closely, a tighter bound also rejects close pairs.
	stray := func(s source) float64 { return shapeDistance(s.Covariance, shape) - 1/s.snr }
	if len(points) > 2 {
		most := max(4*median(points, stray), shapeTolerance/3)
		points = filter(points, func(s source) bool { return stray(s) < most+1/s.snr })
	}
	// Among blobs of all sizes, a few are roughly alike by chance.
	const few = 8
	if n := len(points); n > 0 && n < few && (2*n < len(usable) || median(points, stray) > shapeTolerance/2) {
		points = nil
	}
	r.Unlike = len(usable) - len(points)
	return usable, points, r
}

// whole reports that the source's core lies in the image, with no sample missing. A stack is seldom much deeper
// than its beads.
func (s source) whole(image volume.Box) bool {
	core := s.Box(3.5).Slab(0, s.Box(2).Min[0], s.Box(2).Max[0])
	if image.Extent()[0] == 1 {
		core = core.Plane(0, 0)
	}
	return core.Intersect(image) == core && !math.IsNaN(s.top)
}

// crowdedBy reports whether another source is bright and near enough to bend this one's core. What is much wider is
// only its background.
func (s source) crowdedBy(other source) bool {
	d := [3]float64{0, other.Centre[1] - s.Centre[1], other.Centre[2] - s.Centre[2]}
	if d == [3]float64{} || d[1]*d[1]+d[2]*d[2] > isolation*isolation*(s.Covariance[1][1]+s.Covariance[2][2]) {
		return false
	}
	return other.Flux() > s.Flux()/10 && other.Peak > s.Peak/10 && other.width() < 3*s.width() && s.Metric()(d) < isolation*isolation
}
