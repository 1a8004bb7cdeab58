package quality

import (
	"math"
	"testing"

	"github.com/gpufista/gpufista/internal/volume"
)

func pair(shape volume.Shape) (a, b volume.Image) {
	a, b = volume.New(shape), volume.New(shape)
	for i := range a.Data {
		a.Data[i] = float64(i * i % 251)
		b.Data[i] = 0.8*a.Data[i] + float64(i*7%53)
	}
	return a, b
}

// The figures come from skimage.metrics with data_range=255, and channel_axis for colour and for
// the shallow stack.
func TestScoresEqualScikitImage(t *testing.T) {
	for _, c := range []struct {
		shape      volume.Shape
		psnr, ssim float64
	}{
		{volume.Shape{Components: 1, Depth: 1, Height: 19, Width: 23}, 21.680068290766, 0.947217857332},
		{volume.Shape{Components: 3, Depth: 1, Height: 12, Width: 9}, 21.730054715349, 0.949901977566},
		{volume.Shape{Components: 1, Depth: 9, Height: 10, Width: 11}, 21.680820923476, 0.948669382680},
		{volume.Shape{Components: 1, Depth: 3, Height: 10, Width: 11}, 21.756893761952, 0.946016100343},
	} {
		a, b := pair(c.shape)
		psnr, ssim := PSNR(a.Data, b.Data, 255), wholeSSIM(a, b, 255)
		if !(math.Abs(psnr-c.psnr) < 1e-10 && math.Abs(ssim-c.ssim) < 1e-10) {
			t.Errorf("%v: PSNR %v and SSIM %v, want %v and %v", c.shape, psnr, ssim, c.psnr, c.ssim)
		}
	}
}

func TestMissingSamplesAreLeftOut(t *testing.T) {
	a, _ := pair(volume.Shape{Components: 1, Depth: 1, Height: 20, Width: 20})
	b, _ := pair(a.Shape)
	a.Data[5], b.Data[5], b.Data[210] = math.NaN(), math.NaN(), math.Inf(1)
	var d Difference
	d.Add(a.Data, b.Data)
	if d.Samples != 398 || d.Skipped != 2 || d.Unmatched != 1 || !math.IsInf(d.PSNR(255), 1) {
		t.Errorf("got %+v", d)
	}
	if ssim := wholeSSIM(a, b, 255); !(math.Abs(ssim-1) < 1e-12) {
		t.Errorf("SSIM %v, want 1", ssim)
	}
}

func wholeSSIM(a, b volume.Image, dataRange float64) float64 {
	s := NewSimilarity(a.Shape.Extent(), dataRange)
	s.Add(a, b)
	return s.Mean()
}
