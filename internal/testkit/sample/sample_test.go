package sample

import "testing"

// The sum is that of skimage.data.camera().
func TestCameraIsThePhotograph(t *testing.T) {
	camera := Camera()
	var sum float64
	for _, value := range camera.Data {
		sum += value
	}
	if got := camera.Shape.String(); got != "512x512" || sum != 33832495 {
		t.Errorf("got %s with sum %.0f", got, sum)
	}
}
