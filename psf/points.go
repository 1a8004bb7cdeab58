package psf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf/internal/points"
	"github.com/gpufista/gpufista/psf/internal/spot"
	"github.com/gpufista/gpufista/raster"
)

func fromStars(ctx context.Context, rest string, o Options) ([]*PSF, error) {
	if rest != "" {
		return nil, badDescription("stars:"+rest, "it takes no parameters")
	}
	image, err := o.reader("stars")
	if err != nil {
		return nil, err
	}
	return forChannels(channelsOf(image.Info), func(c int) (*PSF, error) {
		p, err := averagePoints(ctx, image, c, points.Stars, "star", "the image")
		if factor := o.factor(); err == nil && factor != 1 {
			p.resample([3]float64{}, [3]float64{1, 1 / factor, 1 / factor})
			p.voxel = voxelOf(o.Image)
		}
		return p, err
	})
}

// cutDiameter splits what follows "beads:". A file's name may hold commas.
func cutDiameter(rest string) (path, diameter string) {
	if i := strings.LastIndex(rest, ",diameter="); i >= 0 {
		return rest[:i], rest[i+1:]
	}
	return rest, ""
}

func fromBeads(ctx context.Context, rest string, o Options) (_ []*PSF, err error) {
	path, list := cutDiameter(rest)
	a := parseArguments(list, []string{"diameter"}, o)
	diameter := a.lengthOr("diameter", "nm", 0)
	if path == "" {
		a.failf("it names no file")
	}
	if a.problem != "" {
		return nil, badDescription("beads:"+rest, "%s (the form is beads:FILE[,diameter=100nm])", a.problem)
	}
	file, err := raster.Open(path)
	if err != nil {
		return nil, fmt.Errorf("the beads: %w", err)
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	stack, err := frames.NewReader(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	o.Condition = true
	return forChannels(channelsOf(stack.Info), func(c int) (*PSF, error) {
		p, err := averagePoints(ctx, stack, c, points.Beads, "bead", path)
		if err == nil && diameter > 0 {
			err = p.removeBead(diameter, o)
		}
		if err == nil {
			err = p.fitGrid(stack.Info, o)
		}
		return p, err
	})
}

// averagePoints measures the PSF of one channel at the first time point.
func averagePoints(ctx context.Context, r *frames.Reader, channel int, kind points.Kind, noun, where string) (*PSF, error) {
	part, colour := frames.Part{Channel: channel}, 0
	if r.Info.Length('C') == 1 {
		part.Channel, colour = 0, channel
	}
	found, err := points.Measure(ctx, points.Image{Extent: r.Shape.Extent(), Read: func(b volume.Box) (volume.Image, error) {
		m, err := r.Read(part, b)
		if err != nil {
			return m, err
		}
		return m.Layers(colour, 1).Placed(b.Min), nil
	}}, kind)
	if err != nil {
		return nil, err
	}
	leftOut := rejections(found.Rejected)
	if found.PSF.Empty() {
		return nil, fmt.Errorf("%w: %s has too few lone, unclipped %ss that stand clear of the noise and look alike%s",
			ErrNotFound, where, noun, leftOut)
	}
	p := &PSF{Points: found.Count, voxel: voxelOf(r.Info)}
	p.set(found.PSF)
	if err := p.normalise(); err != nil {
		return nil, fmt.Errorf("%w: the average of the %ss in %s is of no use: %w", ErrNotFound, noun, where, err)
	}
	p.notef("the PSF is the average of %s%s, with %v", words.Count(found.Count, noun, noun+"s"), leftOut, p.Measure())
	if found.Variation != "" {
		p.warnf("the %ss vary across the field, so one PSF suits only part of it: %s", noun, found.Variation)
	}
	if found.Fitted {
		p.warnf("the %ss are so faint that their average has noise of %.0f%% of its peak, so the PSF is only the Gaussian that fits it",
			noun, 100*found.Noise)
	}
	return p, nil
}

func rejections(r points.Rejections) string {
	var parts []string
	for i, n := range []int{r.Crowded, r.Clipped, r.Edge, r.Unlike} {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, []string{"crowded", "clipped", "at the edge", "of another shape"}[i]))
		}
	}
	if parts == nil {
		return ""
	}
	return " (left out: " + strings.Join(parts, ", ") + ")"
}

// removeBead takes out the blur of a bead of this diameter, in micrometres.
func (p *PSF) removeBead(diameter float64, o Options) error {
	var samples [3]float64
	for axis, image := range voxelOf(o.Image) {
		size := cmp.Or(p.voxel[axis], image)
		if size == 0 && p.Extent[axis] > 1 {
			return errors.New("the beads' diameter needs their voxel size, which no file gives; add it with 'gpufista convert --spacing'")
		}
		samples[axis] = diameter / size
	}
	sharp, ok := points.WithoutBead(p.image(), samples)
	if !ok {
		return fmt.Errorf("%w: beads of %.4g nm would by themselves be nearly as wide as their image", ErrNotFound, 1e3*diameter)
	}
	p.set(spot.Trim(sharp))
	if err := p.normalise(); err != nil {
		return err
	}
	p.notef("without the beads' own %.4g nm it has %v", 1e3*diameter, p.Measure())
	return nil
}
