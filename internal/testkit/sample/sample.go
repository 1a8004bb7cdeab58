// Package sample holds the photograph that the demo, the experiments and the tests restore.
package sample

import (
	"bytes"
	_ "embed"
	"image"
	"image/png"

	"github.com/gpufista/gpufista/internal/volume"
)

// Credit names the photograph's author and licence.
const Credit = `"camera" by Lav Varshney (CC0), from scikit-image's sample data`

// PNG is the photograph as a file: 512x512, 8-bit grey.
//
//go:embed camera.png
var PNG []byte

// Camera returns a fresh copy of the photograph, with values from 0 to 255.
func Camera() volume.Image {
	decoded, err := png.Decode(bytes.NewReader(PNG))
	if err != nil {
		panic("sample: the embedded photograph is damaged: " + err.Error())
	}
	grey := decoded.(*image.Gray)
	camera := volume.New(volume.Shape{Components: 1, Depth: 1, Height: grey.Rect.Dy(), Width: grey.Rect.Dx()})
	for i, value := range grey.Pix {
		camera.Data[i] = float64(value)
	}
	return camera
}
