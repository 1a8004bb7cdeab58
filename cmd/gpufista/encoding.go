package main

import (
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/version"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// encodingFlags say how an image is stored.
type encodingFlags struct {
	dtype   string
	options raster.WriteOptions
}

func (f *encodingFlags) addFlags(cmd *cobra.Command) {
	funcFlag(cmd, "dtype", "TYPE", "the output's type, such as uint16, or same (default float32; the input's for photographs)",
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

// plan returns the output at path for an image of this description, once it is clear that it can be written.
func (f *encodingFlags) plan(path string, info raster.Info) (*output, error) {
	plain := info
	plain.Type = raster.DefaultType(path, info)
	switch f.dtype {
	case "same":
	case "":
		info.Type = plain.Type
	default:
		info.Type, _ = raster.ParseType(f.dtype) // The flag has checked it.
	}
	o := &output{path: path, info: info, options: f.options}
	o.options.Software = software()
	if err := raster.CheckWritable(path, info, o.options); err != nil {
		return nil, f.blame(err, path, plain, info)
	}
	return o, nil
}

// software is how an output names the program that wrote it.
func software() string { return "gpufista " + version.String() }

// blame finds the flag that keeps an output from being written, by adding them one at a time.
func (f *encodingFlags) blame(err error, path string, plain, typed raster.Info) error {
	if !isWritable(path) {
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

// tellLosses says what of src will not survive in the output.
func (o *output) tellLosses(c *console, prefix string, src raster.Source) error {
	path, info := o.path, o.info
	if lost := raster.NotKept(path, info); lost != nil {
		c.notef("%s%s has no room for the %s", prefix, path, strings.Join(lost, ", "))
	}
	from := src.Describe().Type
	rounds := from.IsFloat() && !info.Type.IsFloat()
	narrows := info.Type == raster.Float32 && from != raster.Float32 && from.Size() >= 4
	if !rounds && !narrows {
		return nil
	}
	middle, err := readMiddle(src)
	values := volume.EmptyRange()
	if values.Add(middle.Data); err != nil || values.Known == 0 {
		return err
	}
	least, most := values.Least, values.Most
	fractional := slices.ContainsFunc(middle.Data, func(v float64) bool { return math.Abs(v-math.Trunc(v)) > 0 })
	const fewLevels, fewSteps = 4, 256
	peak := max(-least, most)
	switch step := max(peak/(1<<24), math.SmallestNonzeroFloat32); {
	case rounds && fractional && peak < fewLevels:
		// Pictures scaled to [0, 1] and calibrated fluxes would come out black.
		c.warnf("%svalues of up to about %.2g are rounded to %v, never stretched, so little is left of them in %s; "+
			"write float32 to .tif, .fits or .npy", prefix, peak, info.Type, path)
	case narrows && most > least && most-least < fewSteps*step:
		c.warnf("%sfloat32 can hardly tell values from %v to %v apart, so little is left of them in %s; give --dtype float64",
			prefix, least, most, path)
	}
	return nil
}

// readMiddle returns the middle of an image's middle plane, which stands for the whole.
func readMiddle(src raster.Source) (volume.Image, error) {
	reader, err := frames.NewReader(src)
	if err != nil {
		return volume.Image{}, err
	}
	extent := reader.Shape.Extent()
	centre := [3]int{extent[0] / 2, extent[1] / 2, extent[2] / 2}
	return reader.Read(frames.Part{}, volume.Around(centre, [3]int{1, 1024, 1024}, extent))
}
