//go:build unix

package raster_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

// A limit on the size of files stands in for a full disk.
func TestAFailedWriteLeavesTheEarlierFile(t *testing.T) {
	a := noise(t, raster.Info{Shape: []int{2048, 2048}, Type: raster.Uint8}, 1)
	var usual syscall.Rlimit
	succeed(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	succeed(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: usual.Max}))
	defer func() { succeed(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) }()
	for name, options := range outputs {
		path := filepath.Join(t.TempDir(), name)
		succeed(t, os.WriteFile(path, []byte("earlier"), 0o600))
		wantError(t, raster.Write(path, a, options), syscall.EFBIG, "cannot write "+path)
		wantFiles(t, filepath.Dir(path), 1)
		if got := must(os.ReadFile(path))(t); string(got) != "earlier" {
			t.Errorf("%s now holds %d bytes", name, len(got))
		}
	}
}

// The files are sparse, so they take neither time nor room.
func TestFieldFaultOffsetsPast4GiB(t *testing.T) {
	for _, shape := range [][]int{{46341, 46341}, {1291, 1291, 1291}} {
		for _, name := range []string{"a.tif", "a.fits", "a.npy"} {
			path, info := filepath.Join(t.TempDir(), name), raster.Info{Shape: shape, Type: raster.Int16}
			size, last := []int{2, 2, 2}[:len(shape)], []int{shape[0] - 2, shape[0] - 2, shape[0] - 2}[:len(shape)]
			corner := noise(t, raster.Info{Shape: size, Type: info.Type}, 1)
			dst := must(raster.Create(path, info, raster.WriteOptions{}))(t)
			succeed(t, dst.WriteRegion(last, corner))
			succeed(t, dst.Commit())
			if n := must(os.Stat(path))(t).Size(); n <= 1<<32 {
				t.Fatalf("%s has only %d bytes", name, n)
			}
			src := must(raster.Open(path))(t)
			wantSameSamples(t, must(src.ReadRegion(last, size))(t), corner)
			if tail := readSamplesEnd(t, path, name, info.Len()*2); tail != raster.Samples[int16](corner)[corner.Len()-1] {
				t.Errorf("%s %v: the last sample is not where the format puts it", name, shape)
			}
			succeed(t, src.Close())
		}
	}
}

// readSamplesEnd reads the last of n bytes of int16 without our readers.
func readSamplesEnd(t *testing.T, path, name string, n int) int16 {
	t.Helper()
	file := must(os.Open(path))(t)
	defer func() { succeed(t, file.Close()) }()
	var b [2]byte
	must(file.ReadAt(b[:], map[string]int64{"a.tif": 16, "a.fits": 2880, "a.npy": 128}[name]+int64(n)-2))(t)
	if name == "a.fits" {
		return int16(b[0])<<8 | int16(b[1])
	}
	return int16(b[1])<<8 | int16(b[0])
}
