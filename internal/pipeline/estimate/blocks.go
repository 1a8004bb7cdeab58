package estimate

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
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

// cosines returns the orthonormal basis of a block, in the order of rising frequency.
var cosines = sync.OnceValue(func() [][]float64 {
	var basis [][]float64
	for sum := range 2*side - 1 {
		for u := max(sum-side+1, 0); u <= min(sum, side-1); u++ {
			wave := make([]float64, area)
			for i := range wave {
				y, x := float64(i/side)+0.5, float64(i%side)+0.5
				wave[i] = math.Cos(math.Pi*y*float64(u)/side) * math.Cos(math.Pi*x*float64(sum-u)/side)
			}
			floats.Scale(1/floats.Norm(wave, 2), wave)
			basis = append(basis, wave)
		}
	}
	return basis
})

// basisOn makes the cosines orthonormal on the samples that a mask marks as known, so that a block with
// holes, or one larger than the image, still has independent coefficients of rising frequency.
func basisOn(mask uint64) [][]float64 {
	samples := bits.OnesCount64(mask)
	var basis [][]float64
	for _, wave := range cosines() {
		v := make([]float64, 0, samples)
		for i, value := range wave {
			if mask>>i&1 == 1 {
				v = append(v, value)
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
}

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

// window is where a block lies in a plane.
type window struct {
	plane    []float64
	width    int
	y, x     int
	mask     uint64
	complete bool
}

// windows lists the blocks of the tiles, a stride apart, that know at least four samples.
func windows(tiles []tile, stride int) []window {
	var all []window
	for _, t := range tiles {
		height, width := t.Shape.Height, t.Shape.Width
		rows, columns := min(side, height), min(side, width)
		for plane := range slices.Chunk(t.Data, height*width) {
			for y := 0; y+rows <= height; y += stride {
				for x := 0; x+columns <= width; x += stride {
					w := window{plane: plane, width: width, y: y, x: x}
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
	for y := range rows {
		for x, v := range w.plane[(w.y+y)*w.width+w.x:][:columns] {
			if !math.IsNaN(v) {
				w.mask |= 1 << (y*side + x)
			}
		}
	}
	return bits.OnesCount64(w.mask)
}

// measureBlocks returns the blocks that are neither constant nor mostly clipped, and what share of
// their coefficients counts as independent, given that they may overlap.
func measureBlocks(tiles []tile, l levels) (blocks []block, independent float64) {
	stride, independent := side, 1.0
	if l.known <= 1<<17 {
		stride, independent = side/2, 0.45
	}
	all := windows(tiles, stride)
	chosen := slices.DeleteFunc(slices.Clone(all), func(w window) bool { return !w.complete })
	if len(chosen) < len(all)/4 {
		// Each block with holes needs a basis of its own, so take only some.
		const most = 1024
		chosen = chosen[:0]
		for i := 0; i < len(all); i += len(all)/most + 1 {
			chosen = append(chosen, all[i])
		}
	}
	bases := map[uint64][][]float64{}
	for _, w := range chosen {
		if bases[w.mask] == nil {
			bases[w.mask] = basisOn(w.mask)
		}
		if b, ok := w.transform(bases[w.mask], l); ok {
			blocks = append(blocks, b)
		}
	}
	return blocks, independent
}

func (w window) transform(basis [][]float64, l levels) (b block, ok bool) {
	values := make([]float64, 0, area)
	repeats, clipped := 0, 0.0
	for mask := w.mask; mask != 0; mask &= mask - 1 {
		i := bits.TrailingZeros64(mask)
		v := w.plane[(w.y+i/side)*w.width+w.x+i%side]
		if len(values) > 0 && v == values[len(values)-1] {
			repeats++
		}
		clipped += math.Abs(l.clipped(v))
		values = append(values, v)
	}
	n := float64(len(values))
	b.mean, b.plain = floats.Sum(values)/n, 2*repeats > len(values)
	if repeats == len(values)-1 || clipped > 0.65*n && !b.plain {
		return b, false
	}
	b.coarse = clipped > 0.1*n || float64(repeats) > 0.35*n
	floats.AddConst(-b.mean, values)
	for _, v := range values {
		b.skew += v * v * v / n
	}
	unclip := 1 / clippedVariance(min(clipped/n, 0.65))
	for rank := 1; rank < len(basis); rank++ {
		c, band := floats.Dot(values, basis[rank]), bandOf(rank, len(basis))
		b.energy[band] += c * c * unclip
		b.count[band]++
	}
	return b, true
}

// reading is a variance, the mean level at which it was found, and its relative standard error.
type reading struct {
	level, variance, error float64
	// roughness is the power of the same blocks in the other bands.
	roughness float64
}

// ranked is a block and the power of the bands that are not being measured.
type ranked struct {
	roughness float64
	*block
}

// flattestFirst judges flatness by the bands outside a set, so that the order does not favour low draws
// of the noise within it. That fails for coarse blocks, so those of ordinary roughness are shuffled.
func flattestFirst(blocks []block, set bands) []ranked {
	order := make([]ranked, len(blocks))
	var coarse []float64
	for i := range blocks {
		b := &blocks[i]
		energy, count := b.sum(allBands &^ set &^ 1)
		// The lowest band mostly holds slopes, which do not reach the others.
		if set&1 == 0 {
			energy, count = energy+b.energy[0]/8, count+b.count[0]/8
		}
		if order[i] = (ranked{energy / max(count, 1), b}); b.coarse {
			coarse = append(coarse, order[i].roughness)
		}
	}
	if len(coarse) > 0 {
		slices.Sort(coarse)
		ordinary := coarse[len(coarse)/2]
		for i, r := range order {
			if r.coarse && r.roughness < 3*ordinary {
				order[i].roughness = ordinary * (1 + 1e-3*math.Mod(float64(i)*math.Phi, 1))
			}
		}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Compare(a.roughness, b.roughness) })
	return order
}

// These index the result of readings.
const sixteenth, eighth, half = 2, 3, 5

// readings measures a set of bands in the flattest 1/64 of the blocks, then 1/32, and so on up to all.
func readings(blocks []block, set bands, independent float64) []reading {
	order := flattestFirst(blocks, set)
	var all []reading
	var energy, count, level, roughness float64
	done := 0
	for shift := 6; shift >= 0; shift-- {
		for ; done < max(len(order)>>shift, min(len(order), 8)); done++ {
			e, n := order[done].sum(set)
			energy, count = energy+e, count+n
			level, roughness = level+order[done].mean, roughness+order[done].roughness
		}
		if count > 0 {
			n := float64(done)
			all = append(all, reading{level / n, energy / count, math.Sqrt(2 / (count * independent)), roughness / n})
		}
	}
	return all
}

// quietest returns the reading with the lowest upper confidence bound. A scene can only add to the
// noise, so this takes many blocks and bands from a smooth image, and few from a textured one.
func quietest(blocks []block, sets []bands, independent float64) reading {
	var all []reading
	for _, set := range sets {
		all = append(all, withoutTexture(readings(blocks, set, independent))...)
	}
	if len(all) == 0 {
		return reading{error: math.Inf(1)}
	}
	bound := func(r reading) float64 { return r.variance * math.Exp(3.5*r.error) }
	return slices.MinFunc(all, func(a, b reading) int { return cmp.Compare(bound(a), bound(b)) })
}

// withoutTexture corrects the readings of an image that has no flat part. There the variance rises with
// the roughness along a line, and noise alone would lie where the two are equal.
func withoutTexture(all []reading) []reading {
	if len(all) < 3 {
		return all
	}
	half := all[len(all)-2]
	for i, r := range all[:len(all)-2] {
		slope := (half.variance*math.Exp(-2*r.error) - r.variance) / (half.roughness - r.roughness)
		if slope > 0 && slope < 0.5 && r.roughness > 1.5*r.variance {
			all[i].variance = max((r.variance-slope*r.roughness)/(1-slope), r.variance/2)
		}
	}
	return all
}
