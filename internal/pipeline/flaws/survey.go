package flaws

import (
	"context"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
)

// Source is one channel of an image, as its file stores it.
type Source struct {
	// Shape is that of one frame, and Frames counts them.
	Shape  volume.Shape
	Frames int
	// Read returns a box of a frame, placed at the box, with NaN for what is already known to be missing.
	Read func(frame int, b volume.Box) (volume.Image, error)
	// TypeTop is the greatest value of an integer type, and 0 for floats.
	TypeTop float64
	// Saturation, if it is not nil, is a level from which samples are known to be clipped.
	Saturation *float64
	// PSF, which may be empty, is on the grid of the samples.
	PSF volume.Image
	// Budget is about the most samples that are read; 0 means all.
	Budget int
}

// Piece is a box of one frame.
type Piece struct {
	Frame int
	Box   volume.Box
}

const (
	// pieceSamples is about how much is read at a time.
	pieceSamples = 1 << 19
	// pieceDepth keeps a stack's chunks from being decoded once for each plane.
	pieceDepth = 16
	// surveyDeviations is about how many samples the thresholds are measured from.
	surveyDeviations = 1 << 14
)

// pieces cuts the source into boxes of whole rows.
func (s Source) pieces() (pieces []Piece) {
	depth := min(s.Shape.Depth, pieceDepth)
	rows := max(pieceSamples/(s.Shape.Components*depth*s.Shape.Width), 8*Reach[1])
	for frame := range s.Frames {
		for z := 0; z < s.Shape.Depth; z += depth {
			for y := 0; y < s.Shape.Height; y += rows {
				box := volume.BoxAt([3]int{z, y, 0}, [3]int{depth, rows, s.Shape.Width})
				pieces = append(pieces, Piece{frame, box.Intersect(s.Shape.Box())})
			}
		}
	}
	return pieces
}

// Sample returns the pieces that a survey reads, and their share of all. Of a very large image they are
// some, spread by the golden ratio, which cannot fall into step with its planes or frames.
func (s Source) Sample() (pieces []Piece, share float64) {
	all, taken := s.Shape.Pixels()*s.Frames, 0
	wanted := float64(s.Budget) / float64(all*s.Shape.Components)
	for i, piece := range s.pieces() {
		if _, place := math.Modf(float64(i) * math.Phi); place < wanted || s.Budget == 0 {
			pieces, taken = append(pieces, piece), taken+piece.Box.Pixels()
		}
	}
	return pieces, float64(taken) / float64(all)
}

// Survey derives the rules for a source. The same samples always give the same rules.
func Survey(ctx context.Context, src Source) (Rules, error) {
	var (
		top     histogramTop
		spikes  spikeSurvey
		patches = borders{}
	)
	pieces, share := src.Sample()
	every := max(int(share*float64(src.Shape.Len())*float64(src.Frames))/surveyDeviations, 1)
	for _, piece := range pieces {
		if err := ctx.Err(); err != nil {
			return Rules{}, err
		}
		// The margin shows the borders that lie between two pieces.
		image, err := src.Read(piece.Frame, piece.Box.Grown([3]int{1, len(profile{}), 0}, src.Shape.Extent()))
		if err != nil {
			return Rules{}, err
		}
		for row := range image.Rows(piece.Box) {
			top.add(row)
		}
		patches.addBlankPlanes(image)
		p := plane{height: image.Shape.Height, width: image.Shape.Width}
		p.kinds = make([]Kind, p.height*p.width)
		for i, values := range slices.Collect(slices.Chunk(image.Data, len(p.kinds))) {
			p.values = values
			spikes.add(&p, every)
			if i%4 == 0 { // Padding lies alike in most planes.
				patches.add(&p)
			}
		}
	}
	if len(top.values) == 0 {
		return Rules{}, nil
	}
	// In eight bits, a cosmic ray cannot be told from the glints and hairlines of a photograph.
	tracks := src.TypeTop != math.MaxUint8
	rules := Rules{pads: patches.pads(top.values[0]), spikes: spikes.spikeTest(shoulderOf(src.PSF), tracks)}
	noisy := rules.spikes != nil && rules.spikes.hot.least() > 1e-4*math.Abs(top.values[0])
	if rules.ceiling = top.ceiling(src.TypeTop, noisy); !rules.ceiling.known && share < 1 {
		rules.ceiling = top.likelyCeiling(src.TypeTop)
	}
	if level := src.Saturation; level != nil && !(rules.ceiling.known && rules.ceiling.from < *level) {
		rules.saturate(*level)
	}
	return rules, nil
}

// shoulderOf returns the share of its peak that a PSF gives the samples beside it, along its narrower axis.
func shoulderOf(psf volume.Image) float64 {
	if psf.Empty() {
		return 0
	}
	peak := psf.Peak()
	if !psf.Box().Padded([3]int{0, -1, -1}).Holds(peak) {
		return 0
	}
	i, down := psf.Index(0, peak), psf.Shape.Width
	return min(psf.Data[i-1]+psf.Data[i+1], psf.Data[i-down]+psf.Data[i+down]) / (2 * psf.Data[i])
}
