package noise

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Noise is measured in the cosine transforms of small blocks, whose coefficients are grouped into bands
// of rising frequency. White noise puts the same, independent power into each band; a scene puts most
// of its own into the low ones.
const (
	side      = 8
	area      = side * side
	bandCount = 6
)

// bandEnds are the ranks, among a whole block's coefficients, at which the bands end.
var bandEnds = [bandCount]int{5, 14, 35, 48, 57, 63}

// bandOf returns the band of the coefficient of a rank, from 1, in a block of so many samples.
func bandOf(rank, samples int) int {
	band, _ := slices.BinarySearch(bandEnds[:], rank*(area-1)/(samples-1))
	return band
}

// byFrequency lists the coefficients of a block in the order of rising frequency.
var byFrequency = sync.OnceValue(func() (order []int) {
	for sum := range 2*side - 1 {
		for u := max(sum-side+1, 0); u <= min(sum, side-1); u++ {
			order = append(order, u*side+sum-u)
		}
	}
	return order
})

// cosines is the orthonormal basis of a block's side.
var cosines = sync.OnceValue(func() (basis *[side][side]float64) {
	basis = new([side][side]float64)
	for i := range area {
		basis[i/side][i%side] = compute.Cosine(side, i/side, i%side)
	}
	return basis
})

// transform replaces a whole block by its cosine transform. The even cosines are symmetric and the odd ones antisymmetric.
func transform(values *[area]float64) {
	basis := cosines()
	pass := func(to, from *[area]float64) {
		for y := range side {
			r := (*[side]float64)(from[y*side:])
			s0, s1, s2, s3 := r[0]+r[7], r[1]+r[6], r[2]+r[5], r[3]+r[4]
			d0, d1, d2, d3 := r[0]-r[7], r[1]-r[6], r[2]-r[5], r[3]-r[4]
			for k := range side / 2 {
				even, odd := &basis[2*k], &basis[2*k+1]
				to[2*k*side+y] = s0*even[0] + s1*even[1] + s2*even[2] + s3*even[3]
				to[(2*k+1)*side+y] = d0*odd[0] + d1*odd[1] + d2*odd[2] + d3*odd[3]
			}
		}
	}
	var turned [area]float64
	pass(&turned, values)
	pass(values, &turned)
}

// basisOn makes the cosines orthonormal on the samples that a mask marks as known, so that a block with
// holes, or one larger than the image, still has independent coefficients of rising frequency.
func basisOn(mask uint64) [][]float64 {
	samples := bits.OnesCount64(mask)
	var basis [][]float64
	for _, k := range byFrequency() {
		v := make([]float64, 0, samples)
		for i := range area {
			if mask>>i&1 == 1 {
				v = append(v, cosines()[k/side][i/side]*cosines()[k%side][i%side])
			}
		}
		for _, earlier := range basis {
			floats.AddScaled(v, -floats.Dot(v, earlier), earlier)
		}
		if norm := math.Sqrt(floats.Dot(v, v)); norm > 1e-4 {
			floats.Scale(1/norm, v)
			if basis = append(basis, v); len(basis) == samples {
				break
			}
		}
	}
	return basis
}

// block is the spectrum of a few neighbouring samples.
type block struct {
	// skew is the mean cube of the samples' distances from their mean.
	mean, skew float64
	// energy is the sum of the squared coefficients in each band, and count their number.
	energy, count [bandCount]float64
	// plain marks a block in which most samples equal the one before.
	plain bool
	// coarse marks a block whose noise is cut short by clipping or rounding. Its bands rise and fall together.
	coarse bool
	// coefficients is the transform of a whole block, and nil for one with holes.
	coefficients *[area]float64
	// neighbours are the blocks that touch its sides, where they show noise.
	neighbours [4]*block
}

// These index a block's neighbours.
const left, right, above, below = 0, 1, 2, 3

// bands is a set of bands, one bit for each.
type bands uint

const (
	lowBands   bands = 0b000011
	middleBand bands = 0b000100
	highBands  bands = 0b111000
	allBands         = lowBands | middleBand | highBands
)

func (b *block) sum(set bands) (energy, count float64) {
	for band := range bandCount {
		if set>>band&1 == 1 {
			energy, count = energy+b.energy[band], count+b.count[band]
		}
	}
	return energy, count
}

func (b *block) add(band int, energy float64) {
	b.energy[band] += energy
	b.count[band]++
}

// survey is the blocks of an image.
type survey struct {
	blocks []*block
	// independent is the share of their coefficients that counts as independent, given that they may overlap.
	independent float64
	// holed says that most of them lack samples, which spreads a scene over the bands so that it looks white.
	holed bool
}

// whitened divides each coefficient by the noise's power at its frequency, and deals the coefficients that the
// noise reaches into the bands anew. What is left reads as white noise of the same variance.
func (s survey) whitened(c Correlation) survey {
	power := c.CosinePower(side, side)
	passed := slices.DeleteFunc(slices.Clone(byFrequency()), func(k int) bool { return k > 0 && power[k] < tuned.leastPassed })
	var band [area]int
	for rank, k := range passed {
		band[k] = bandOf(rank, len(passed))
	}
	white := survey{independent: s.independent}
	for _, b := range s.blocks {
		if b.coefficients == nil {
			continue
		}
		w := &block{mean: b.mean, skew: b.skew, plain: b.plain, coarse: b.coarse}
		for _, k := range passed[1:] {
			w.add(band[k], b.coefficients[k]*b.coefficients[k]/power[k])
		}
		white.blocks = append(white.blocks, w)
	}
	return white
}

// place is where a block lies, in one of the planes of the crops.
// It is one word, which a map finds sooner than a struct.
type place uint64

const nextColumn, nextRow, nextPlane place = 1, 1 << 22, 1 << 44

// window is the samples of a block, of which a mask marks the known ones.
type window struct {
	place
	samples  []float64
	width    int
	mask     uint64
	complete bool
}

// windows lists the blocks of the crops, a stride apart, that know at least four samples.
func windows(crops []volume.Image, stride int) []window {
	samples, planes := 0, 0
	for _, crop := range crops {
		samples += len(crop.Data)
	}
	all := make([]window, 0, samples/(stride*stride))
	for _, crop := range crops {
		height, width := crop.Shape.Height, crop.Shape.Width
		rows, columns := min(side, height), min(side, width)
		for plane := range slices.Chunk(crop.Data, height*width) {
			planes++
			for y := 0; y+rows <= height; y += stride {
				for x := 0; x+columns <= width; x += stride {
					w := window{place: place(planes)*nextPlane + place(y)*nextRow + place(x), samples: plane[y*width+x:], width: width}
					known := w.findKnown(rows, columns)
					if w.complete = known == rows*columns; known >= 4 {
						all = append(all, w)
					}
				}
			}
		}
	}
	return all
}

func (w *window) findKnown(rows, columns int) int {
	var mask uint64
	for y := range rows {
		for x, v := range w.samples[y*w.width:][:columns] {
			if !math.IsNaN(v) {
				mask |= 1 << uint(y*side+x)
			}
		}
	}
	w.mask = mask
	return bits.OnesCount64(mask)
}

func (w *window) appendKnown(values []float64) []float64 {
	for y := range side {
		known := uint8(w.mask >> (y * side))
		if known == math.MaxUint8 {
			values = append(values, w.samples[y*w.width:][:side]...)
			continue
		}
		for ; known != 0; known &= known - 1 {
			values = append(values, w.samples[y*w.width+bits.TrailingZeros8(known)])
		}
	}
	return values
}

// measureBlocks returns the blocks that are neither constant nor mostly clipped.
func measureBlocks(crops []volume.Image, l Levels) survey {
	stride, s := side, survey{independent: 1}
	if l.Known <= 1<<17 {
		stride, s.independent = side/2, 0.45
	}
	all := windows(crops, stride)
	chosen := slices.DeleteFunc(slices.Clone(all), func(w window) bool { return !w.complete })
	if s.holed = len(chosen) < len(all)/4; s.holed {
		// Each block with holes needs a basis of its own, so take only some.
		const most = 1024
		chosen = chosen[:0]
		for i := 0; i < len(all); i += len(all)/most + 1 {
			chosen = append(chosen, all[i])
		}
	}
	bases, placed := map[uint64][][]float64{}, make(map[place]*block, len(chosen))
	blocks, coefficients := make([]block, len(chosen)), make([][area]float64, len(chosen))
	for i, w := range chosen {
		if bases[w.mask] == nil && w.mask != math.MaxUint64 {
			bases[w.mask] = basisOn(w.mask)
		}
		b := &blocks[i]
		if !w.measure(b, &coefficients[i], bases[w.mask], &l) {
			continue
		}
		s.blocks, placed[w.place] = append(s.blocks, b), b
		if n := placed[w.place-side*nextColumn]; n != nil {
			b.neighbours[left], n.neighbours[right] = n, b
		}
		if n := placed[w.place-side*nextRow]; n != nil {
			b.neighbours[above], n.neighbours[below] = n, b
		}
	}
	return s
}

// measure fills in the window's block, and reports whether it shows noise. A whole block needs no basis, and keeps
// its coefficients in room.
func (w *window) measure(b *block, room *[area]float64, basis [][]float64, l *Levels) bool {
	values, repeats, clipped := w.appendKnown(room[:0]), 0, 0.0
	for i, v := range values[1:] {
		if v == values[i] {
			repeats++
		}
	}
	if l.clippedBelow || l.clippedAbove {
		clipped = float64(floats.Count(func(v float64) bool { return l.Clipped(v) != 0 }, values))
	}
	n := float64(len(values))
	*b = block{mean: floats.Sum(values) / n, plain: 2*repeats > len(values), coarse: clipped > 0.1*n || float64(repeats) > 0.35*n}
	if repeats == len(values)-1 || clipped > tuned.mostClipped*n && !b.plain {
		return false
	}
	unclip := 1 / math.Sqrt(clippedVariance(min(clipped/n, tuned.mostClipped)))
	cubes := 0.0
	for i, v := range values {
		v -= b.mean
		values[i], cubes = v*unclip, cubes+v*v*v
	}
	b.skew = cubes / n
	if basis == nil {
		b.coefficients = room
		transform(room)
		order, first := byFrequency()[1:], 0
		for band, end := range bandEnds {
			energy := 0.0
			for _, k := range order[first:end] {
				energy += room[k] * room[k]
			}
			b.energy[band], b.count[band], first = energy, float64(end-first), end
		}
	}
	for rank := 1; rank < len(basis); rank++ {
		c := floats.Dot(values, basis[rank])
		b.add(bandOf(rank, len(basis)), c*c)
	}
	return true
}

// noisyBlocks drops the plain blocks, unless they hold scattered counts and not edges. It leaves
// nothing of a drawing.
func noisyBlocks(all []*block) []*block {
	plain, scattered := 0, 0
	for _, b := range all {
		low, lowCount := b.sum(lowBands)
		high, highCount := b.sum(highBands)
		if b.plain {
			plain++
		}
		if b.plain && high*lowCount > 0.4*low*highCount {
			scattered++
		}
	}
	switch {
	case 3*scattered > 2*plain:
		return all
	case 4*plain >= 3*len(all):
		return nil
	}
	return slices.DeleteFunc(all, func(b *block) bool { return b.plain })
}
