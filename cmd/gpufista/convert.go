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
	"github.com/gpufista/gpufista/raster"
)

// converting is the command line of convert.
type converting struct {
	rewriting
	unit    string
	spacing [3]float64
	// channel is -1 for all.
	channel int
}

func newConvertCommand(c *console) *cobra.Command {
	v := converting{rewriting: rewriting{console: c}, channel: -1}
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
			v.input = args[0]
			return v.run(cmd.Context())
		},
	}
	v.addFileFlags(cmd)
	funcFlag(cmd, "channel", "N", "copy only this channel, counting from 0", func(text string) (err error) {
		if v.channel, err = strconv.Atoi(text); err != nil || v.channel < 0 {
			return errors.New("it must be a whole number, at least 0")
		}
		return nil
	})
	valueFlag(cmd, &v.spacing, "spacing", "Z,Y,X", "set the voxel size; Y,X for a flat image", parseSpacing)
	valueFlag(cmd, &v.unit, "unit", "NAME", "set the unit of the voxel size, such as µm or nm", parseText)
	v.encoding.addFlags(cmd)
	return cmd
}

func (v *converting) run(ctx context.Context) error {
	if err := checkPaths([]string{v.input}, []string{v.output}); err != nil {
		return err
	}
	src, err := v.openInput(v.input, v.axes)
	if err != nil {
		return err
	}
	defer src.Close()
	if info := src.Describe(); v.channel >= 0 {
		axis := strings.IndexByte(info.Axes, 'C')
		if axis < 0 || v.channel >= info.Shape[axis] {
			return usagef("--channel: %s has the shape %s, with no channel %d along C", v.input, frames.Describe(info), v.channel)
		}
		src = oneChannel{src, axis, v.channel}
	}
	info, err := v.describe(src.Describe())
	if err != nil {
		return err
	}
	return v.write("converted", src, info, func(dst raster.Sink, n *altered) error { return copyImage(ctx, dst, src, n) })
}

// oneChannel is the view of an image at one index of its axis C.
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

func copyImage(ctx context.Context, dst raster.Sink, src raster.Source, n *altered) error {
	info := dst.Describe()
	for origin, size := range slabs(info.Shape, slabSamples) {
		slab, err := src.ReadRegion(origin, size)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		converted, clipped := slab.Convert(info.Type)
		n.clipped += clipped
		if mayRound := slab.Type.IsFloat() || info.Type.IsFloat() && slab.Type.Size() >= 4; mayRound && slab.Type != info.Type {
			n.rounded += countChanged(slab, converted) - clipped
		}
		if err := dst.WriteRegion(origin, converted); err != nil {
			return err
		}
	}
	return nil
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
