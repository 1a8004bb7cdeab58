package raster_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

// fataler is the part of testing.T and rapid.T that the helpers use.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// must returns a function that ends the test on err, and else returns value.
func must[T any](value T, err error) func(fataler) T {
	return func(t fataler) T {
		t.Helper()
		succeed(t, err)
		return value
	}
}

func succeed(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func wantError(t fataler, err, kind error, cause string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), cause) {
		t.Fatalf("got the error %v, want %v that names %q", err, kind, cause)
	}
}

var allTypes = []raster.Type{
	raster.Uint8, raster.Int8, raster.Uint16, raster.Int16, raster.Uint32, raster.Int32,
	raster.Uint64, raster.Int64, raster.Float32, raster.Float64,
}

// noise returns an array of random bits, which floats show as every kind of value.
func noise(t fataler, info raster.Info, seed uint64) *raster.Array {
	t.Helper()
	a := must(raster.New(info))(t)
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range a.Bytes() {
		a.Bytes()[i] = byte(random.Uint32())
	}
	return a
}

func wantSameSamples(t fataler, got, want *raster.Array) {
	t.Helper()
	if got.Type != want.Type || !slices.Equal(got.Shape, want.Shape) {
		t.Fatalf("got %v %v, want %v %v", got.Type, got.Shape, want.Type, want.Shape)
	}
	if !bytes.Equal(got.Bytes(), want.Bytes()) {
		t.Fatalf("the samples differ:\n got %.48x\nwant %.48x", got.Bytes(), want.Bytes())
	}
}

// crop cuts a region out one sample at a time, straight from the definition.
func crop(t fataler, a *raster.Array, origin, size []int) *raster.Array {
	t.Helper()
	region := must(raster.New(raster.Info{Shape: size, Type: a.Type}))(t)
	width := a.Type.Size()
	for i := range region.Len() {
		from, stride, rest := 0, 1, i
		for axis := len(size) - 1; axis >= 0; axis-- {
			from += (origin[axis] + rest%size[axis]) * stride
			stride, rest = stride*a.Shape[axis], rest/size[axis]
		}
		copy(region.Bytes()[i*width:][:width], a.Bytes()[from*width:])
	}
	return region
}

// checkRegions compares random regions of src with the same parts of the whole.
func checkRegions(t fataler, src raster.Source, whole *raster.Array) {
	t.Helper()
	random := rand.New(rand.NewPCG(uint64(whole.Len()), 0))
	for range 8 {
		origin, size := make([]int, len(whole.Shape)), slices.Clone(whole.Shape)
		for axis, length := range whole.Shape {
			if random.IntN(3) > 0 {
				origin[axis] = random.IntN(length)
				size[axis] = 1 + random.IntN(length-origin[axis])
			}
		}
		wantSameSamples(t, must(src.ReadRegion(origin, size))(t), crop(t, whole, origin, size))
	}
}

// encode returns the bytes of the file that Write makes under that name.
func encode(tb testing.TB, name string, a *raster.Array, options raster.WriteOptions) []byte {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	succeed(tb, raster.Write(path, a, options))
	return must(os.ReadFile(path))(tb)
}

// decode reads a file that is in memory.
func decode(file []byte) (*raster.Array, error) {
	src, err := raster.OpenBytes(file)
	if err != nil {
		return nil, err
	}
	a, err := raster.ReadAll(src)
	return a, errors.Join(err, src.Close())
}

// allocated returns how many bytes f allocates. Tests that use it cannot be parallel.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}
