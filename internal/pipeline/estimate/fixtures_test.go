package estimate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute"
	photographs "github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/models"
)

func flat(height, width int) compute.Shape {
	return compute.Shape{Channels: 1, Depth: 1, Height: height, Width: width}
}

// photograph is a crop of the sample picture, with values from 0 to 255.
func photograph(t testing.TB, y, x, size int) models.Image {
	t.Helper()
	image, err := fromImage(photographs.Camera()).Read(Box{Origin: [3]int{0, y, x}, Extent: [3]int{1, size, size}})
	if err != nil {
		t.Fatal(err)
	}
	return image
}

// painted returns an image whose samples are a function of their position.
func painted(shape compute.Shape, value func(z, y, x int) float64) models.Image {
	image := models.NewImage(shape)
	for i := range image.Data {
		image.Data[i] = value(i/(shape.Height*shape.Width)%shape.Depth, i/shape.Width%shape.Height, i%shape.Width)
	}
	return image
}

func mapped(image models.Image, f func(float64) float64) models.Image {
	result := models.NewImage(image.Shape)
	for i, v := range image.Data {
		result.Data[i] = f(v)
	}
	return result
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(3, 4)) }

func withGaussian(image models.Image, sigma float64) models.Image {
	random := seeded()
	return mapped(image, func(v float64) float64 { return v + sigma*random.NormFloat64() })
}

func withPoisson(image models.Image) models.Image {
	random := seeded()
	return mapped(image, func(v float64) float64 { return distuv.Poisson{Lambda: v, Src: random}.Rand() })
}

// withCorrelated adds noise that was smoothed by (1, 2, 1) along both axes.
func withCorrelated(image models.Image, sigma float64) models.Image {
	width := image.Shape.Width + 2
	white := withGaussian(models.NewImage(flat(image.Shape.Height+2, width)), sigma/6).Data
	return painted(image.Shape, func(_, y, x int) float64 {
		sum := image.Data[y*image.Shape.Width+x]
		for i, tap := range []float64{1, 2, 1, 2, 4, 2, 1, 2, 1} {
			sum += tap * white[(y+i/3)*width+x+i%3]
		}
		return sum
	})
}

func withHoles(image models.Image, share float64) models.Image {
	random := rand.New(rand.NewPCG(5, 6))
	return mapped(image, func(v float64) float64 {
		if random.Float64() < share {
			return math.NaN()
		}
		return v
	})
}

func scaled(image models.Image, factor float64) models.Image {
	return mapped(image, func(v float64) float64 { return v * factor })
}

func asBytes(image models.Image) models.Image {
	return mapped(image, func(v float64) float64 { return min(max(math.Round(v), 0), 255) })
}

func within(t *testing.T, what string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s is %.6g, want %.6g to within %g of it", what, got, want, relative)
	}
}

// fromImage returns an image in memory as a source.
func fromImage(image models.Image) Source {
	return Source{Shape: image.Shape, Read: func(b Box) (models.Image, error) {
		part := models.NewImage(image.Shape.WithExtent(b.Extent))
		copyBox(part, [3]int{}, image, b.Origin, b.Extent)
		return part, nil
	}}
}
