package psf_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

// A smear over three pixels of a row.
func ExampleMake() {
	blur, err := psf.Make("motion:length=3,size=1x5", psf.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.2f\n", blur, blur.Data)
	// Output: 1x5 [0.00 0.33 0.33 0.33 0.00]
}

// A microscope's PSF takes the voxel size from the stack that it is for.
func ExampleMake_microscope() {
	stack := raster.Info{Shape: []int{40, 256, 256}, Axes: "ZYX", Spacing: [3]float64{300, 130, 130}, Unit: "nm"}
	blur, err := psf.Make("born-wolf:na=1.4,wavelength=520nm,index=1.515,size=9x15x15", psf.Options{Image: stack})
	if err != nil {
		log.Fatal(err)
	}
	image, err := blur.Array()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %v %.2f %s\n", image.Axes, image.Shape, image.Spacing, image.Unit)
	// Output: ZYX [9 15 15] [0.30 0.13 0.13] µm
}

// Each channel of an image gets the PSF of its own wavelength.
func ExampleLoadChannels() {
	image := raster.Info{Shape: []int{2, 256, 256}, Axes: "CYX", Spacing: [3]float64{0, 80, 80}, Unit: "nm"}
	blurs, err := psf.LoadChannels(context.Background(), []string{"gibson-lanni:0.8,450/680nm,1"}, psf.Options{Image: image})
	if err != nil {
		log.Fatal(err)
	}
	for _, blur := range blurs {
		fmt.Printf("%s is %.1f pixels wide\n", blur.Description, blur.Measure().FWHM[2])
	}
	// Output:
	// gibson-lanni:0.8,450nm,1 is 3.6 pixels wide
	// gibson-lanni:0.8,680nm,1 is 5.5 pixels wide
}

// A measured PSF may be in any units.
func ExamplePrepare() {
	bead, err := raster.FromSamples(raster.Info{Shape: []int{1, 5}}, []uint16{0, 200, 600, 200, 0})
	if err != nil {
		log.Fatal(err)
	}
	blur, err := psf.Prepare(bead, psf.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", blur.Data)
	// Output: [0.0 0.2 0.6 0.2 0.0]
}
