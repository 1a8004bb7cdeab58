package preview

import (
	"image"
	"image/color"
	"math"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

func TestSlicesPassThroughTheBrightestVoxel(t *testing.T) {
	stack := volume.New(volume.Shape{Components: 1, Depth: 8, Height: 20, Width: 46})
	stack.Data[(5*20+7)*46+30], stack.Data[5*20*46] = 1, math.NaN()
	sheet := Sheet{Panels: []Panel{{Image: stack, Scale: Scale{High: 1}}}, Through: Brightest(stack), DepthRatio: 2}
	picture, err := sheet.Draw()
	if err != nil {
		t.Fatal(err)
	}
	// A voxel is 10 pixels wide and 20 deep.
	white, black := color.RGBA{255, 255, 255, 255}, color.RGBA{A: 255}
	for at, want := range map[image.Point]color.RGBA{
		{305, 75}: white, {460 + sliceGap + 110, 75}: white, {305, 200 + sliceGap + 110}: white,
		{295, 75}: black, {305, 200 + sliceGap + 90}: black, {5, 5}: missingColour,
	} {
		if got := picture.At(margin+at.X, margin/2+lineHeight+at.Y); got != want {
			t.Errorf("%v is %v, want %v", at, got, want)
		}
	}
}

func TestOnlySkewedImagesGetABentScale(t *testing.T) {
	ramp, stars := volume.New(compute.Vector(1000)), volume.New(compute.Vector(1000))
	for i := range ramp.Data {
		ramp.Data[i], stars.Data[i] = float64(i), float64(i%7+i/990*5000)
	}
	if s := ScaleOf(ramp); s.Knee != 0 || s.level(500) != 128 {
		t.Errorf("the ramp gets %v", s)
	}
	if s := ScaleOf(stars); s.level(50) < 25 || s.level(5006) != 255 {
		t.Errorf("the stars get %v", s)
	}
}

func TestOvershootDoesNotWashOutTheScale(t *testing.T) {
	before := volume.New(volume.Shape{Components: 1, Depth: 1, Height: 40, Width: 50})
	after := volume.New(before.Shape)
	for i := range before.Data {
		before.Data[i], after.Data[i] = float64(i%50), float64(i%50)
		if i%100 == 7 {
			after.Data[i] = -1000
		}
	}
	if got := ScaleOf(before, after); got != (Scale{High: 49}) {
		t.Errorf("the scale is %v", got)
	}
}

func TestASharpenedImageLeavesItsInputBright(t *testing.T) {
	before, denoised, sharpened := volume.New(compute.Vector(1000)), volume.New(compute.Vector(1000)), volume.New(compute.Vector(1000))
	for i := range before.Data {
		before.Data[i], denoised.Data[i], sharpened.Data[i] = float64(i), 1.1*float64(i), float64(i/900*9*i)
	}
	if a, b := Scales(before, denoised); a != b {
		t.Errorf("like images get %v and %v", a, b)
	}
	if a, b := Scales(before, sharpened); a.level(999) != 255 || a.level(500) != 128 || b != (Scale{High: 9 * 999}) {
		t.Errorf("an image and its sharpening get %v and %v", a, b)
	}
}
