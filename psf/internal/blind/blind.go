// Package blind finds a straight smear or a disk of defocus from the blurred picture alone. Either leaves a pattern of
// zeros in the spectrum, which no sharp scene has.
package blind

import (
	"context"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
)

// Tiles are flat and of one size, at least LeastSide and best TileSide on each side.
const (
	LeastSide = 48
	TileSide  = 514
)

// The blurs that are looked for, in pixels. A smaller one has no zero below the Nyquist frequency.
const (
	shortestSmear = 3
	smallestDisk  = 1.2
	// No blur spans more than this share of a tile.
	widest = 0.25
)

// Finding is the blur of one kind that suits a picture best.
type Finding struct {
	// Size is a smear's length or a disk's radius, in pixels. Angle is in degrees anticlockwise from the horizontal.
	Size, Angle float64
	// Evidence is the logarithm of how much likelier the picture is with this blur than with one that has no zeros.
	Evidence float64
}

// leastEvidence is well above what sharp and smoothly blurred pictures reach.
const leastEvidence = 25

// Sure reports that the picture does show the blur.
func (f Finding) Sure() bool { return f.Evidence >= leastEvidence }

// blur is a family's parameters: a smear's extent along Y and X, or a disk's radius and nothing.
type blur [2]float64

// family is a kind of blur.
type family struct {
	parameters int
	leastSpan  float64
	// power is the square of the transfer function at a frequency, and envelope that with its zeros smoothed over.
	transfer func(b blur, fy, fx float64) (power, envelope float64)
	// finding turns the parameters into a size and an angle.
	finding func(b blur) Finding
	// draw, if not nil, gives the transfer function in place of the closed form.
	draw Draw
}

// Draw returns the kernel of a finding, which is symmetric about its sample 0.
type Draw func(Finding) volume.Image

var smears = family{parameters: 2, leastSpan: shortestSmear, transfer: func(b blur, fy, fx float64) (power, envelope float64) {
	x := math.Pi * (b[0]*fy + b[1]*fx)
	if x == 0 {
		return 1, 1
	}
	sinc := math.Sin(x) / x
	return sinc * sinc, (1 + x*x/6) / (1 + x*x/2 + x*x*x*x/3)
}, finding: func(b blur) Finding {
	// Rows run downwards.
	return Finding{Size: math.Hypot(b[0], b[1]), Angle: math.Mod(math.Atan2(-b[0], b[1])*180/math.Pi+180, 180)}
}}

var disks = family{parameters: 1, leastSpan: 2 * smallestDisk, transfer: func(b blur, fy, fx float64) (power, envelope float64) {
	x := 2 * math.Pi * b[0] * math.Sqrt(fy*fy+fx*fx)
	jinc := 2 * math.J1(x) / x
	return jinc * jinc, 1 / (1 + math.Pi/4*x*x*x*x*x/(4+x*x))
}, finding: func(b blur) Finding { return Finding{Size: math.Abs(b[0])} }}

// Smear returns the likeliest straight, even smear.
func Smear(ctx context.Context, tiles []volume.Image, draw Draw) (Finding, error) {
	s := spectrumOf(tiles)
	var starts []blur
	for _, cutoff := range []float64{0.08, 0.2, 0.5} {
		for _, lag := range s.dips(cutoff, widest*float64(min(s.height, s.width)), 8) {
			if b := (blur{float64(lag[0]), float64(lag[1])}); !slices.Contains(starts, b) {
				starts = append(starts, b)
			}
		}
	}
	// The cepstrum of a short smear is lost in the scene's.
	for k := range 16 {
		sin, cos := math.Sincos(float64(k) * math.Pi / 8)
		length := shortestSmear * (1.15 + float64(k/8)/2)
		starts = append(starts, blur{length * sin, length * cos})
	}
	return smears.search(ctx, s, starts, draw)
}

// Disk returns the likeliest disk.
func Disk(ctx context.Context, tiles []volume.Image, draw Draw) (Finding, error) {
	s := spectrumOf(tiles)
	var starts []blur
	for r := smallestDisk; 2*r < widest*float64(min(s.height, s.width)); r += min(0.07*r, 0.6) {
		starts = append(starts, blur{r})
	}
	return disks.search(ctx, s, starts, draw)
}
