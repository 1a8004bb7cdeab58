package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/raster"
)

func init() { addVerb(groupImages, newConvertCommand) }

// converting is the command line of convert.
type converting struct {
	output, axes, unit string
	spacing            [3]float64
	// channel is -1 for all.
	channel  int
	encoding encodingFlags
}

func newConvertCommand(c *console) *cobra.Command {
	v := converting{channel: -1}
	cmd := &cobra.Command{
		Use:   "convert IN -o OUT",
		Short: "Write an image in another format or type",
		Long: `Convert copies an image into the format that the output's extension names, with its axes, voxel
size and header as far as that format has room. The image may be larger than memory.

Values are never rescaled. The default type is that of the other commands, unless float32 would
round the input's values; --dtype same keeps the input's type in any case.`,
		Example: `  gpufista convert 'frame.fits.fz[1]' -o frame.tif
  gpufista convert stack.npy --axes CZYX --spacing 0.3,0.1,0.1 --unit µm --dtype same -o stack.ome.tif`,
		Args: arguments(1, 1, "one image"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkPaths(args, []string{v.output}); err != nil {
				return err
			}
			return v.run(cmd.Context(), c, args[0], history(cmd, args[0], nil))
		},
	}
	outputFlag(cmd, &v.output, "the `FILE` to write")
	addAxesFlag(cmd, &v.axes)
	parsedFlag(cmd, "channel", "N", "copy only this channel, counting from 0", func(text string) (err error) {
		if v.channel, err = strconv.Atoi(text); err != nil || v.channel < 0 {
			return errors.New("it must be a whole number, at least 0")
		}
		return nil
	})
	spacingFlag(cmd, &v.spacing, "set the voxel size; Y,X for a flat image")
	parsedFlag(cmd, "unit", "NAME", "set the unit of the voxel size, such as µm or nm", nonEmpty(&v.unit))
	v.encoding.addFlags(cmd)
	return cmd
}

func (v *converting) run(ctx context.Context, c *console, input, line string) error {
	src, err := openImage(input, v.axes)
	if err != nil {
		return err
	}
	defer src.Close()
	if info := src.Describe(); v.channel >= 0 {
		axis := strings.IndexByte(info.Axes, 'C')
		if axis < 0 || v.channel >= info.Shape[axis] {
			return usagef("--channel: %s has the shape %s, with no channel %d along C", input, frames.Describe(info), v.channel)
		}
		src = oneChannel{src, axis, v.channel}
	}
	info, err := v.describe(src.Describe())
	if err != nil {
		return err
	}
	info, options, err := v.encoding.plan(v.output, info)
	if err != nil {
		return err
	}
	c.relay(readingNotes(info), nil)
	if err := tellLosses(c, "", src, v.output, info); err != nil {
		return err
	}
	options.History = line
	dst, err := raster.Create(v.output, info, options)
	if err != nil {
		return err
	}
	clipped, rounded, err := copyImage(ctx, dst, src)
	if err != nil {
		return errors.Join(err, dst.Abort())
	}
	if clipped > 0 {
		c.warnf("%s clipped to the range of %v", words.Count(clipped, "sample was", "samples were"), info.Type)
	}
	if rounded > 0 {
		c.notef("%s rounded to %v", words.Count(rounded, "sample was", "samples were"), info.Type)
	}
	c.notef("converted %s to %s: %s, %v", input, v.output, frames.Describe(info), info.Type)
	return nil
}

// oneChannel shows an image with only one place along an axis.
type oneChannel struct {
	raster.Source
	axis, index int
}

func (s oneChannel) Describe() raster.Info { return s.Source.Describe().Channel(s.index) }

func (s oneChannel) ReadRegion(origin, size []int) (*raster.Array, error) {
	origin = slices.Clone(origin)
	origin[s.axis] = s.index
	return s.Source.ReadRegion(origin, size)
}

// describe applies the flags to the input's description.
func (v *converting) describe(info raster.Info) (raster.Info, error) {
	for axis, size := range v.spacing {
		info.Spacing[axis] = cmp.Or(size, info.Spacing[axis])
	}
	if v.unit != "" {
		if info.Unit = v.unit; info.Spacing == [3]float64{} {
			return info, usagef("--unit needs --spacing, since the input has no voxel size")
		}
	}
	float32Rounds := info.Type.Size() >= 4 && info.Type != raster.Float32
	if v.encoding.dtype == "" && float32Rounds && raster.DefaultType(v.output, info) == raster.Float32 {
		v.encoding.dtype = "same"
	}
	return info, nil
}

// copyImage fills dst and commits it. It counts the samples that the new type changed.
func copyImage(ctx context.Context, dst raster.Sink, src raster.Source) (clipped, rounded int, err error) {
	info := dst.Describe()
	for origin, size := range slabs(info.Shape, slabSamples) {
		if err := ctx.Err(); err != nil {
			return 0, 0, err
		}
		slab, err := src.ReadRegion(origin, size)
		if err != nil {
			return 0, 0, err
		}
		converted, n := slab.Convert(info.Type)
		if clipped += n; slab.Type != info.Type && (slab.Type.IsFloat() || info.Type.IsFloat() && slab.Type.Size() >= 4) {
			rounded += countChanged(slab, converted) - n
		}
		if err := dst.WriteRegion(origin, converted); err != nil {
			return 0, 0, err
		}
	}
	return clipped, rounded, dst.Commit()
}

func countChanged(before, after *raster.Array) (n int) {
	was := raster.Samples[float64](before)
	for i, is := range raster.Samples[float64](after) {
		if is != was[i] && !math.IsNaN(is) {
			n++
		}
	}
	return n
}
