// Package points measures a PSF from the stars or beads in an image. It finds every source, keeps the lone points
// among them, registers those to a fraction of a sample and averages them.
package points

import (
	"context"
	"math"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf/internal/spot"
)

// Image is one channel of an image, which is read by region.
type Image struct {
	Extent [3]int
	// Read returns the samples of a box, in memory of their own.
	Read func(volume.Box) (volume.Image, error)
}

func (m Image) box() volume.Box { return volume.Box{Max: m.Extent} }

// read takes an infinite sample as missing.
func (m Image) read(b volume.Box) (volume.Image, error) {
	region, err := m.Read(b)
	region.FillMissing(math.NaN())
	return region, err
}

// Kind says whether the point sources are stars or beads.
type Kind struct {
	// least is the fewest that give a PSF. One star alone could be a galaxy.
	least int
	// reach is how far their light is followed, in standard deviations of the core.
	reach float64
}

// The kinds of point. The haze about a bead reaches much further than a star's wings.
var (
	Stars = Kind{least: 3, reach: 12}
	Beads = Kind{least: 1, reach: 50}
)

// Result is what an image's points tell.
type Result struct {
	// PSF is centred on sample 0, has no negative sample, and is in no particular units. It is empty if there were
	// too few points.
	PSF volume.Image
	// Count is the number of points in the average.
	Count    int
	Rejected Rejections
	// Noise is that of the average before it was cleaned, as a share of its peak.
	Noise float64
	// Fitted says that the average was so noisy that the PSF is only the Gaussian that fits it.
	Fitted bool
	// Variation says how the points differ across the field, if that matters.
	Variation string
}

// These bound the memory and time that a large image takes.
const (
	tileSamples = 1 << 24
	tileSide    = 1536
	tileMargin  = 48
	mostTiles   = 4 // along each axis
	mostPoints  = 200
	mostReach   = 96
)

// mostNoise is the share of the peak above which an average tells no more than its widths.
const mostNoise = 0.05

// Measure returns the average of an image's points.
func Measure(ctx context.Context, image Image, kind Kind) (r Result, err error) {
	all, err := survey(ctx, image)
	if err != nil {
		return r, err
	}
	usable, points, rejected := choose(all, image.box())
	r.Count, r.Rejected = len(points), rejected
	if len(points) < kind.least {
		return r, nil
	}
	shape := medianShape(points)
	r.Variation = variation(usable, shape, image.Extent)
	var reach [3]int
	major, _ := shape.Sigmas()
	for axis, sigma := range []float64{math.Sqrt(shape[0][0]), major, major} {
		reach[axis] = min(int(math.Ceil(kind.reach*sigma)), mostReach, image.Extent[axis]/2)
	}
	grid := volume.Reaching([3]int{}, reach)
	r.Count = min(len(points), mostPoints, max(2*tileSamples/grid.Pixels(), 5))
	cutouts := make([]cutout, r.Count)
	for i := range cutouts {
		if cutouts[i], err = cut(image, points[i], all, grid, shape); err != nil {
			return r, err
		}
		if err := ctx.Err(); err != nil {
			return r, err
		}
	}
	mean, weight := average(cutouts)
	background := spot.BackgroundOf(mean, weight, [3]int{})
	if r.Noise = background.Noise; r.Noise < mostNoise {
		r.PSF = spot.Trim(spot.Clean(mean, weight, [3]int{}, background))
	} else if core, ok := spot.Fit(mean, spot.Gaussian{Covariance: shape}, 2*major); ok {
		r.PSF, r.Fitted = spot.Trim(spot.Gaussian{Covariance: core.Covariance}.Shape(core.Box(spot.Window).Intersect(grid))), true
	}
	return r, nil
}

// survey detects the sources tile by tile. In a very large image the tiles are spread out, and leave gaps.
func survey(ctx context.Context, image Image) (all []source, err error) {
	side := min(max(int(math.Sqrt(float64(tileSamples/image.Extent[0]))), 4*tileMargin), tileSide)
	spans := func(n int) (spans [][2]int) {
		count := min((n+side-1)/side, mostTiles)
		for i := range count {
			from, to := i*n/count, (i+1)*n/count
			gap := max(to-from-side, 0)
			spans = append(spans, [2]int{from + gap/2, to - gap/2})
		}
		return spans
	}
	for _, rows := range spans(image.Extent[1]) {
		for _, columns := range spans(image.Extent[2]) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			tile := image.box().Slab(1, rows[0], rows[1]).Slab(2, columns[0], columns[1])
			m, err := image.read(tile.Grown([3]int{0, tileMargin, tileMargin}, image.Extent))
			if err != nil {
				return nil, err
			}
			all = append(all, detect(m, tile)...)
		}
	}
	return all, nil
}
