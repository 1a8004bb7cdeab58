// Package blind finds a straight smear or a disk of defocus from the blurred picture alone. Either leaves a pattern of
// zeros in the spectrum, which no sharp scene has.
package blind

import (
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
	// Evidence is the logarithm of how much likelier the picture is with this blur than with its best rival.
	Evidence float64
}

// leastEvidence is well above what sharp and smoothly blurred pictures reach.
const leastEvidence = 25

// Sure reports that the picture does show the blur.
func (f Finding) Sure() bool { return f.Evidence >= leastEvidence }

// blur is a family's parameters: a smear's extent along Y and X, or a disk's radius and nothing.
type blur [2]float64

// Family is a kind of blur.
type Family struct {
	// parameters counts those of a blur that it uses.
	parameters int
	// A blur is spanPerSize times its finding's size across, and at least leastSpan.
	spanPerSize, leastSpan float64
	// likeDisk, if not 0, is the radius of the disk that has the same first zero as a blur of size 1.
	likeDisk float64
	// power is the square of the transfer function at a frequency, and envelope that with its zeros smoothed over.
	transfer func(b blur, fy, fx float64) (power, envelope float64)
	// finding turns the parameters into a size and an angle.
	finding func(b blur) Finding
	// starts lists the blurs from which the search sets out.
	starts func(spectrum) []blur
	// draw, if not nil, gives the transfer function in place of the closed form.
	draw Draw
}

// Draw returns the kernel of a finding, which is symmetric about its sample 0.
type Draw func(Finding) volume.Image

// The families: straight, even smears, and the disks of a defocused lens.
var (
	Smears = Family{
		parameters: 2, spanPerSize: 1, leastSpan: shortestSmear, likeDisk: 0.61, transfer: smearTransfer, starts: smearStarts,
		finding: func(b blur) Finding {
			// Rows run downwards.
			return Finding{Size: math.Hypot(b[0], b[1]), Angle: math.Mod(math.Atan2(-b[0], b[1])*180/math.Pi+180, 180)}
		},
	}
	Disks = Family{
		parameters: 1, spanPerSize: 2, leastSpan: 2 * smallestDisk, transfer: diskTransfer, starts: diskStarts,
		finding: func(b blur) Finding { return Finding{Size: math.Abs(b[0])} },
	}
)

func smearTransfer(b blur, fy, fx float64) (power, envelope float64) {
	x := math.Pi * (b[0]*fy + b[1]*fx)
	if x == 0 {
		return 1, 1
	}
	sinc := math.Sin(x) / x
	return sinc * sinc, (1 + x*x/6) / (1 + x*x/2 + x*x*x*x/3)
}

func diskTransfer(b blur, fy, fx float64) (power, envelope float64) {
	x := 2 * math.Pi * b[0] * math.Sqrt(fy*fy+fx*fx)
	jinc := 2 * math.J1(x) / x
	return jinc * jinc, 1 / (1 + math.Pi/4*x*x*x*x*x/(4+x*x))
}

func smearStarts(s spectrum) (starts []blur) {
	for _, cutoff := range []float64{0.08, 0.2, 0.5} {
		for _, lag := range s.dips(cutoff, widest*float64(min(s.height, s.width)), 8) {
			if b := (blur{float64(lag[1]), float64(lag[2])}); !slices.Contains(starts, b) {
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
	return starts
}

func diskStarts(s spectrum) (starts []blur) {
	for r := smallestDisk; 2*r < widest*float64(min(s.height, s.width)); r += min(0.07*r, 0.6) {
		starts = append(starts, blur{r})
	}
	return starts
}
