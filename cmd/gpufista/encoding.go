package main

import (
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/split"
	"github.com/gpufista/gpufista/internal/version"
	"github.com/gpufista/gpufista/raster"
)

// encodingFlags say how an image is stored.
type encodingFlags struct {
	dtype   string
	options raster.WriteOptions
}

func (f *encodingFlags) addFlags(cmd *cobra.Command) {
	parsedFlag(cmd, "dtype", "TYPE", "the output's type, such as uint16, or same (default float32; the input's for photographs)",
		func(text string) (err error) {
			if f.dtype = strings.ToLower(text); f.dtype != "same" {
				_, err = raster.ParseType(f.dtype)
			}
			return err
		})
	types := []string{"same"}
	for t := raster.Uint8; t <= raster.Float64; t++ {
		types = append(types, t.String())
	}
	complete(cmd, "dtype", types)
	choiceFlag(cmd, &f.options.Compression, "compression", "for TIFF and Zarr", raster.NoCompression, raster.Deflate, raster.Zstd)
	countFlag(cmd, &f.options.Quality, "quality", "JPEG's quality, up to 100 (default 95)")
}

func writable(extension string) bool {
	return slices.Contains(raster.Extensions(), strings.ToLower(extension))
}

// plan returns how an image that was made from one of this description is written to path, once
// it is clear that it can be.
func (f *encodingFlags) plan(path string, info raster.Info) (raster.Info, raster.WriteOptions, error) {
	plain := info
	plain.Type = raster.DefaultType(path, info)
	switch f.dtype {
	case "same":
	case "":
		info.Type = plain.Type
	default:
		info.Type, _ = raster.ParseType(f.dtype) // The flag has checked it.
	}
	options := f.options
	options.Software = "gpufista " + version.String()
	err := raster.CheckWritable(path, info, options)
	if err != nil {
		err = f.blame(err, path, plain, info)
	}
	return info, options, err
}

// blame finds the flag that keeps an output from being written, by adding them one at a time.
func (f *encodingFlags) blame(err error, path string, plain, typed raster.Info) error {
	if !writable(filepath.Ext(filepath.Clean(path))) {
		return usageError{err}
	}
	if raster.CheckWritable(path, plain, raster.WriteOptions{}) != nil {
		return err
	}
	if err := raster.CheckWritable(path, typed, raster.WriteOptions{}); err != nil {
		return usagef("--dtype: %w", err)
	}
	if err := raster.CheckWritable(path, typed, raster.WriteOptions{Compression: f.options.Compression}); err != nil {
		return usagef("--compression: %w", err)
	}
	return usagef("--quality: %w", err)
}

// tellLosses says what of src will not survive in the output that info describes.
func tellLosses(c *console, prefix string, src raster.Source, path string, info raster.Info) error {
	if lost := raster.NotKept(path, info); lost != nil {
		c.notef("%s%s has no room for the %s", prefix, path, strings.Join(lost, ", "))
	}
	if info.Type.IsFloat() || !src.Describe().Type.IsFloat() {
		return nil
	}
	// Pictures scaled to [0, 1] and calibrated fluxes would come out black.
	const fewLevels = 4
	peak, whole, err := surveyMiddle(src)
	if err == nil && !whole && peak < fewLevels {
		c.warnf("%svalues of up to about %.2g are rounded to %v, never stretched, so little is left of them in %s; "+
			"write float32 to .tif, .fits or .npy", prefix, peak, info.Type, path)
	}
	return err
}

// surveyMiddle returns the largest finite magnitude in the middle of an image, and whether all are whole numbers there.
func surveyMiddle(src raster.Source) (peak float64, whole bool, err error) {
	reader, err := split.NewReader(src)
	if err != nil {
		return 0, false, err
	}
	extent := reader.Shape.Extent()
	middle, err := reader.Read(split.Part{}, split.Around([3]int{extent[0] / 2, extent[1] / 2, extent[2] / 2}, [3]int{1, 1024, 1024}, extent))
	whole = true
	for _, value := range middle.Data {
		if size := math.Abs(value); size < math.Inf(1) {
			peak, whole = max(peak, size), whole && size == math.Trunc(size)
		}
	}
	return peak, whole, err
}
