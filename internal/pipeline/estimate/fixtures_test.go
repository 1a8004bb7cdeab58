package estimate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	photographs "github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/internal/volume"
)

func flat(height, width int) volume.Shape {
	return volume.Shape{Components: 1, Depth: 1, Height: height, Width: width}
}

// photograph is a crop of the sample picture, with values from 0 to 255.
func photograph(t testing.TB, y, x, size int) volume.Image {
	t.Helper()
	image, err := fromImage(photographs.Camera()).Read(0, volume.BoxAt([3]int{0, y, x}, [3]int{1, size, size}))
	if err != nil {
		t.Fatal(err)
	}
	return image
}

// painted returns an image whose samples are a function of their position.
func painted(shape volume.Shape, value func(z, y, x int) float64) volume.Image {
	image := volume.New(shape)
	for i := range image.Data {
		image.Data[i] = value(i/(shape.Height*shape.Width)%shape.Depth, i/shape.Width%shape.Height, i%shape.Width)
	}
	return image
}

func mapped(image volume.Image, f func(float64) float64) volume.Image {
	result := volume.New(image.Shape)
	for i, v := range image.Data {
		result.Data[i] = f(v)
	}
	return result
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(3, 4)) }

func withGaussian(image volume.Image, sigma float64) volume.Image {
	random := seeded()
	return mapped(image, func(v float64) float64 { return v + sigma*random.NormFloat64() })
}

func withPoisson(image volume.Image) volume.Image {
	random := seeded()
	return mapped(image, func(v float64) float64 { return distuv.Poisson{Lambda: v, Src: random}.Rand() })
}

// withCorrelated adds noise that was smoothed by (1, 2, 1) along both axes.
func withCorrelated(image volume.Image, sigma float64) volume.Image {
	width := image.Shape.Width + 2
	white := withGaussian(volume.New(flat(image.Shape.Height+2, width)), sigma/6).Data
	return painted(image.Shape, func(_, y, x int) float64 {
		sum := image.Data[y*image.Shape.Width+x]
		for i, tap := range []float64{1, 2, 1, 2, 4, 2, 1, 2, 1} {
			sum += tap * white[(y+i/3)*width+x+i%3]
		}
		return sum
	})
}

func withHoles(image volume.Image, share float64) volume.Image {
	random := rand.New(rand.NewPCG(5, 6))
	return mapped(image, func(v float64) float64 {
		if random.Float64() < share {
			return math.NaN()
		}
		return v
	})
}

func scaled(image volume.Image, factor float64) volume.Image {
	return mapped(image, func(v float64) float64 { return v * factor })
}

func asBytes(image volume.Image) volume.Image {
	return mapped(image, func(v float64) float64 { return min(max(math.Round(v), 0), 255) })
}

func within(t *testing.T, what string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s is %.6g, want %.6g to within %g of it", what, got, want, relative)
	}
}

// fromImage returns an image in memory as a source.
func fromImage(image volume.Image) Source {
	return Source{Shape: image.Shape, Read: func(_ int, b volume.Box) (volume.Image, error) {
		part := image.Crop(b).Placed([3]int{})
		return part, nil
	}}
}
