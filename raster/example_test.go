package raster_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/gpufista/gpufista/raster"
)

func Example() {
	dir, err := os.MkdirTemp("", "raster")
	if err != nil {
		log.Fatal(err)
	}
	path := filepath.Join(dir, "stack.tif")

	info := raster.Info{Shape: []int{2, 2, 3}, Axes: "ZYX", Spacing: [3]float64{0.3, 0.1, 0.1}, Unit: "µm"}
	stack, err := raster.FromSamples(info, []uint16{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11})
	if err != nil {
		log.Fatal(err)
	}
	if err := raster.Write(path, stack, raster.WriteOptions{}); err != nil {
		log.Fatal(err)
	}

	src, err := raster.Open(path)
	if err != nil {
		log.Fatal(err)
	}
	row, err := src.ReadRegion([]int{1, 0, 0}, []int{1, 1, 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(row.Axes, row.Spacing, row.Unit, raster.Samples[float64](row))

	_ = src.Close()
	_ = os.RemoveAll(dir)
	// Output: ZYX [0.3 0.1 0.1] µm [6 7 8]
}

// A bare stack is taken for a volume. Naming its first axis T makes it a series of pictures.
func ExampleWithAxes() {
	stack, err := raster.New(raster.Info{Shape: []int{5, 64, 64}, Type: raster.Uint16})
	if err != nil {
		log.Fatal(err)
	}
	series, err := raster.WithAxes(stack, "TYX")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(stack.Axes, series.Describe().Axes, series.Describe().Length('T'))
	// Output: ZYX TYX 5
}

// Values are rounded and clipped, never stretched.
func ExampleArray_Convert() {
	row, err := raster.FromSamples(raster.Info{Shape: []int{4}}, []float32{-3, 0.4, 99.6, 300})
	if err != nil {
		log.Fatal(err)
	}
	bytes, clipped := row.Convert(raster.Uint8)
	fmt.Printf("%d %d\n", raster.Samples[uint8](bytes), clipped)
	// Output: [0 0 100 255] 2
}
