// Command blurpair times a valid blur and its adjoint on the default OpenCL device. It reads the scene
// and the PSF as little-endian float64, writes the adjoint of the blurred scene likewise, and prints
// the seconds of one pair as JSON.
package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"flag"
	"log"
	"math"
	"os"
	"time"

	_ "github.com/gpufista/gpufista/gpu" // It implements package driver.
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
)

func main() {
	depth, side := flag.Int("depth", 0, "the scene's depth"), flag.Int("side", 0, "the scene's height and width")
	taps := flag.Int("taps", 0, "the PSF's size along each axis")
	repeats := flag.Int("repeats", 10, "take the best of so many timings")
	flag.Parse()
	model := compute.ForwardModel{
		Domain:    compute.Shape{Components: 1, Depth: *depth, Height: *side, Width: *side},
		PSFExtent: [3]int{*taps, *taps, *taps},
	}
	if err := run(model, *repeats, flag.Arg(0), flag.Arg(1), flag.Arg(2)); err != nil {
		log.Fatal(err)
	}
}

func run(model compute.ForwardModel, repeats int, scenePath, psfPath, resultPath string) (err error) {
	scene, err := read(scenePath)
	if err != nil {
		return err
	}
	if model.PSF, err = read(psfPath); err != nil {
		return err
	}
	b, err := driver.Open(driver.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.Close()) }()

	op := b.NewForwardModel(new(compute.Arena), model)
	x, blurred, back := b.NewBuffer(model.Domain), b.NewBuffer(model.Range()), b.NewBuffer(model.Domain)
	b.Upload(x, scene)
	seconds := math.Inf(1)
	for range repeats + 1 { // The first builds the kernels.
		start := time.Now()
		op.Apply(blurred, x)
		op.Adjoint(back, blurred)
		if err := b.Wait(); err != nil {
			return err
		}
		seconds = min(seconds, time.Since(start).Seconds())
	}
	if err := b.Download(scene, back); err != nil {
		return err
	}
	result, err := binary.Append(nil, binary.LittleEndian, scene)
	return errors.Join(err, os.WriteFile(resultPath, result, 0o600), json.NewEncoder(os.Stdout).Encode(seconds))
}

func read(path string) ([]float64, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(content)/8)
	_, err = binary.Decode(content, binary.LittleEndian, values)
	return values, err
}
