package cpu

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// group holds the coefficients of each member, by horizontal and then vertical frequency.
type group [compute.GroupSize][side]line

// collaboration is compute.Collaboration with its buffers opened.
type collaboration struct {
	compute.Collaboration
	shape                                 compute.Shape
	noisy, guide, spectrum, sums, weights []float64
}

// Collaborate implements compute.Windows.
func (b *backend) Collaborate(dst compute.Buffer, how compute.Collaboration, scratch compute.Buffer) {
	s := dst.Shape()
	c := &collaboration{how, s, samples(how.Noisy), samples(how.Guide), samples(how.Spectrum), samples(dst), samples(scratch)}
	clear(c.sums)
	clear(c.weights)
	place := func(n, axis, length int) int { return min(max(compute.GroupStride*n-c.Phase[axis], 0), length-side) }
	rows := compute.References(s.Height, c.Phase[0])
	for turn := range min(compute.GroupRowsApart, rows) {
		parallel.Each((rows-turn+compute.GroupRowsApart-1)/compute.GroupRowsApart, func(job int) {
			for column := range compute.References(s.Width, c.Phase[1]) {
				c.filter(c.match(place(turn+job*compute.GroupRowsApart, 0, s.Height), place(column, 1, s.Width)))
			}
		})
	}
	floats.Div(c.sums, c.weights)
}

// match returns the first samples of the reference and of the windows nearest to it.
func (c *collaboration) match(y, x int) (members [compute.GroupSize]int) {
	width := c.shape.Width
	var distances [compute.GroupSize]float64
	for m := 1; m < len(members); m++ {
		distances[m] = math.Inf(1)
	}
	members[0] = y*width + x
	for v := max(y-compute.SearchHeight, 0); v <= min(y+compute.SearchHeight, c.shape.Height-side); v++ {
		for u := max(x-compute.SearchWidth, 0); u <= min(x+compute.SearchWidth, width-side); u++ {
			candidate, distance, farthest := v*width+u, 0.0, distances[len(members)-1]
			for row := 0; row < side*width && distance < farthest; row += width {
				reference := (*line)(c.guide[members[0]+row:])
				for j, sample := range (*line)(c.guide[candidate+row:]) {
					distance += square(sample - reference[j])
				}
			}
			if distance = compute.RoundedDistance(distance); distance < farthest && candidate != members[0] {
				m := slices.IndexFunc(distances[:], func(d float64) bool { return d > distance })
				copy(distances[m+1:], distances[m:])
				copy(members[m+1:], members[m:])
				distances[m], members[m] = distance, candidate
			}
		}
	}
	return members
}

func (c *collaboration) filter(members [compute.GroupSize]int) {
	var variance float64
	var noisy, other group
	wiener := c.Guide != c.Noisy
	for offset := 0; offset < len(c.noisy); offset += c.shape.Pixels() {
		guide := &noisy
		noisy.read(c.noisy[offset:], members, c.shape.Width)
		if wiener {
			guide = &other
			guide.read(c.guide[offset:], members, c.shape.Width)
		}
		if offset == 0 {
			variance = max(c.Slope*guide[0][0][0]/(side*math.Sqrt(compute.GroupSize))+c.Intercept, c.Floor)
		}
		residualVariance := 0.0
		for m := range noisy {
			for k, power := range c.spectrum {
				down, across := k/side, k%side
				r := square(guide[m][across][down]) / (c.Threshold * variance * power)
				if !wiener {
					r = square(square(r))
				}
				gain := 1 - 1/(1+r)
				if m == 0 && k == 0 {
					gain = 1
				}
				noisy[m][across][down] *= gain
				residualVariance += gain * gain * variance * power
			}
		}
		noisy.add(c.sums[offset:], c.weights[offset:], members, c.shape.Width, 1/residualVariance)
	}
}

// read transforms the windows that start at the members.
func (g *group) read(image []float64, members [compute.GroupSize]int, width int) {
	for m, first := range members {
		for y := range side {
			for k, c := range toCosines((*line)(image[first+y*width:])) {
				g[m][k][y] = c
			}
		}
		for k := range g[m] {
			g[m][k] = toCosines(&g[m][k])
		}
	}
	for gap := 1; gap < len(g); gap *= 2 {
		g.haarLevel(gap)
	}
}

// haarLevel is one level of the Haar transform across the members. It is its own inverse.
func (g *group) haarLevel(gap int) {
	for m := 0; m < len(g); m += 2 * gap {
		for k := range side {
			first, second := &g[m][k], &g[m+gap][k]
			for j := range side {
				first[j], second[j] = (first[j]+second[j])/math.Sqrt2, (first[j]-second[j])/math.Sqrt2
			}
		}
	}
}

// add undoes the transform, and adds the tapered windows to the sums.
func (g *group) add(sums, weights []float64, members [compute.GroupSize]int, width int, groupWeight float64) {
	for gap := len(g) / 2; gap > 0; gap /= 2 {
		g.haarLevel(gap)
	}
	for m, first := range members {
		var rows [side]line
		for k := range g[m] {
			for y, c := range fromCosines(&g[m][k]) {
				rows[y][k] = c
			}
		}
		for y := range rows {
			for x, value := range fromCosines(&rows[y]) {
				weight := groupWeight * compute.GroupTaper[y] * compute.GroupTaper[x]
				sums[first+y*width+x] += weight * value
				weights[first+y*width+x] += weight
			}
		}
	}
}
