package psf

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// Prepare checks a measured PSF, conditions, bins and recentres it as the options ask, and scales it to sum
// one. Negative samples are kept, unless it is conditioned. The array is not changed.
func Prepare(measured *raster.Array, o Options) (*PSF, error) {
	if measured == nil {
		return nil, errors.New("the PSF is nil")
	}
	o = o.withImage()
	if o.Oversampling < 0 {
		return nil, fmt.Errorf("the PSF's oversampling is %d, but must be positive", o.Oversampling)
	}
	p, err := spatial(measured, o)
	if err == nil {
		err = p.prepare(measured.Info, o)
	}
	if err != nil {
		return nil, fmt.Errorf("the PSF of shape %s is of no use%s: %w", words.Shape(measured.Shape), o.forImage(), err)
	}
	return p, nil
}

func (p *PSF) prepare(measured raster.Info, o Options) error {
	if err := p.checkSamples(); err != nil {
		return err
	}
	p.voxel = voxelOf(measured)
	p.unwrap(o.Recentre || o.Condition)
	raw := p.removePedestal(!measured.Type.IsFloat(), o.Condition)
	if err := p.normalise(); err != nil {
		return err
	}
	if o.Oversampling > 1 {
		p.bin(o.Oversampling)
	}
	switch {
	case raw:
		p.centreFinely()
	case !o.Condition || o.Recentre || p.isSpot():
		p.centre(o.Recentre || o.Condition)
	default:
		p.notePath()
	}
	return p.fitGrid(measured, o)
}

// readMeasured reads a PSF's file. tifffile stores three or four slices as planes of colour by default,
// and a volume's PSF has no colours.
func readMeasured(path string, o Options) (measured *raster.Array, err error) {
	file, err := raster.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if info := file.Describe(); o.rank() != 3 || info.Axes != "YXS" || !strings.Contains(info.Storage, "planar") {
		return raster.ReadAll(file)
	}
	stack, err := raster.WithAxes(file, "ZYX")
	if err != nil {
		return nil, err
	}
	return raster.ReadAll(stack)
}

// spatial copies an array's samples into a PSF, without the axes that are not Z, Y or X.
func spatial(a *raster.Array, o Options) (*PSF, error) {
	data := raster.Samples[float64](a)
	if a.Type == raster.Float64 {
		data = slices.Clone(data)
	}
	if len(data) == 0 || len(data) != a.Len() || len(a.Axes) != len(a.Shape) {
		return nil, errors.New("its samples do not match its shape and axes")
	}
	var shape []int
	for i, n := range a.Shape {
		switch letter := a.Axes[i]; {
		case n == 1 && !strings.ContainsRune("ZYX", rune(letter)):
		case a.AxesGuessed && o.rank() == 3:
			// A bare array three samples wide only looks like a colour picture.
			shape = append(shape, n)
		case letter == 'S' && i == len(a.Shape)-1:
			var err error
			if data, err = grey(data, n, a.Alpha); err != nil {
				return nil, err
			}
		case letter == 'C':
			return nil, fmt.Errorf("it has too many axes: its %d channels are a PSF each; "+
				"if they are really slices, convert it with the axes ZYX", n)
		default:
			shape = append(shape, n)
		}
	}
	for len(shape) > 3 && shape[0] == 1 {
		shape = shape[1:]
	}
	p := &PSF{Extent: [3]int{1, 1, 1}, Data: data}
	copy(p.Extent[max(3-len(shape), 0):], shape)
	switch flat := [3]int{1, p.Extent[1], p.Extent[2]}; {
	case len(shape) > 3 || o.tooManyAxes(flat):
		return nil, errors.New("it has too many axes")
	case o.tooManyAxes(p.Extent) && !o.Condition:
		return nil, errors.New("it has too many axes; condition it to use its focal plane")
	}
	return p, nil
}

// grey returns one sample of each pixel of a grey picture that was stored in colour.
func grey(data []float64, samples int, alpha bool) ([]float64, error) {
	colours := samples
	if alpha {
		colours--
	}
	values := make([]float64, 0, len(data)/samples)
	for pixel := range slices.Chunk(data, samples) {
		if slices.Min(pixel[:colours]) < slices.Max(pixel[:colours]) {
			return nil, errors.New("it has too many axes: it is in colour, and a PSF must be grey")
		}
		values = append(values, slices.Max(pixel[:colours]))
	}
	return values, nil
}

func (p *PSF) checkSamples() error {
	if n := floats.Count(math.IsNaN, p.Data); n > 0 {
		return fmt.Errorf("it holds NaN in %d of its %d samples", n, len(p.Data))
	}
	switch peak := floats.Norm(p.Data, math.Inf(1)); {
	case math.IsInf(peak, 0):
		return errors.New("it holds an infinite sample")
	case peak == 0:
		return errors.New("it is all zeros")
	}
	return nil
}

func (p *PSF) normalise() error {
	peak := floats.Norm(p.Data, math.Inf(1))
	// Dividing by the peak first keeps the sum from overflowing.
	for i := range p.Data {
		p.Data[i] /= peak
	}
	sum, magnitude := floats.SumCompensated(p.Data), floats.Norm(p.Data, 1)
	// Samples that cancel leave a residue of single precision's rounding, of either sign.
	if !(sum > 1e-6*magnitude) {
		return fmt.Errorf("its sum is %.3g, which is not clearly positive", sum*peak)
	}
	floats.Scale(1/sum, p.Data)
	if negative := (magnitude - sum) / 2 / sum; negative > 0.25 {
		p.warnf("the PSF's negative samples add up to %.0f%% of its sum; was too much background subtracted?", 100*negative)
	}
	return nil
}

// bin gathers factor x factor samples into each pixel, about the centre. An even factor splits the
// samples that lie on the border of two pixels, so that nothing shifts.
func (p *PSF) bin(factor int) {
	q, before := float64(factor), p.String()
	reach := [3]int{0, (p.Extent[1]/2 + factor/2) / factor, (p.Extent[2]/2 + factor/2) / factor}
	m := p.image()
	to := volume.Reaching([3]int{}, reach).Slab(0, m.Box().Min[0], m.Box().Max[0])
	p.set(m.Resample(to, func(axis, at int, add func(int, float64)) {
		if axis == 0 {
			add(at, 1)
			return
		}
		half := min(factor/2, p.Extent[axis])
		for d := -half; d <= half; d++ {
			add(at*factor+d, min((q+1)/2-math.Abs(float64(d)), 1))
		}
	}).Image())
	p.notef("the PSF was binned by %d, from %v to %v", factor, before, p)
	p.voxel[1] *= q
	p.voxel[2] *= q
}
