package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

// psfJob is the command line of the psf verb.
type psfJob struct {
	psfFlags
	output, preview, like, axes string
}

func newPSFCommand(c *console) *cobra.Command {
	var job psfJob
	cmd := &cobra.Command{
		Use:   "psf SPEC... -o OUT",
		Short: "Write a PSF from a description, an image or a measurement",
		Long: `Write the PSF that --psf SPEC would use, or one for each channel. SPEC is a file or one of these:

` + psf.Help() + `

The PSF sums to one and is centred at index size/2. An integer format such as PNG cannot hold
that, so there its peak is scaled to 65535.`,
		Example: `  gpufista psf gaussian:1.5 -o psf.tif
  gpufista psf auto --like stack.ome.tif -o psf.tif --preview psf.png
  gpufista psf beads:beads.tif,diameter=100nm --like stack.tif -o psf.tif
  gpufista psf stars --like frame.fits -o psf.fits
  gpufista psf measured.fits --oversampling 4 --recentre -o psf.fits`,
		Args: arguments(1, -1, "one description or file, or one for each channel"),
		RunE: func(cmd *cobra.Command, args []string) error {
			job.specs = args
			if err := job.check(cmd); err != nil {
				return err
			}
			return job.run(cmd.Context(), c, history(cmd, nil, args...))
		},
	}
	cmd.Flags().StringVarP(&job.output, "output", "o", "", "the `FILE` to write")
	pathFlag(cmd, &job.preview, "preview", "draw its slices and widths, as .png; -o may then be left out")
	pathFlag(cmd, &job.like, "like", "the image that the PSF is for, which gives its axes, voxel size, optics, stars or blur")
	addAxesFlag(cmd, &job.axes)
	cmd.Flags().BoolVar(&job.options.Condition, "condition", false, conditionUsage)
	cmd.Flags().BoolVar(&job.options.Recentre, "recentre", false, "move a measured PSF's bright core to the centre")
	countFlag(cmd, &job.options.Oversampling, "oversampling", "bin a measured PSF that has this many samples to a pixel along Y and X")
	return cmd
}

func (j *psfJob) check(cmd *cobra.Command) error {
	return cmp.Or(
		usageIf(j.output == "" && j.preview == "", "name the output with -o, such as -o psf.tif"),
		checkPNG("preview", j.preview),
		refuseFlags(cmd, !j.measured(), "is for a measured PSF, not a description", "recentre", "oversampling", "condition"),
		refuseFlags(cmd, j.like == "", "names the axes of the image of --like, but there is none", "axes"),
		checkPaths(append(j.files(), j.like), []string{j.output, j.preview}),
		sidefile.Picture.Check(j.preview),
	)
}

func (j *psfJob) run(ctx context.Context, c *console, line string) (err error) {
	if j.like != "" {
		if j.options.Source, err = c.openInput(j.like, j.axes); err != nil {
			return err
		}
		defer j.options.Source.Close()
	}
	all, err := loadPSFs(ctx, j.specs, j.options, "")
	switch {
	case errors.Is(err, psf.ErrNoImage):
		return usagef("%v; name it with --like", err)
	case errors.Is(err, psf.ErrDescription):
		return usageError{err}
	case err != nil:
		return err
	}
	for channel, p := range all {
		c.relay(words.Channel(channel, len(all)), p.Notes, p.Warnings)
	}
	if j.output != "" {
		if err := j.write(c, all, line); err != nil {
			return err
		}
	}
	if j.preview == "" {
		return nil
	}
	picture, err := psfSheet(all).Draw()
	if err != nil {
		return err
	}
	return sidefile.WritePNG(j.preview, picture)
}

func (j *psfJob) write(c *console, all []*psf.PSF, line string) error {
	array, err := all[0].Array()
	if err != nil {
		return err
	}
	info, stack, what := array.Info, stackPSFs(all), fmt.Sprintf("a PSF of %v", all[0])
	if len(all) > 1 {
		extent := stack.Shape.Extent()
		info.Shape, info.Axes = []int{len(all), extent[0], extent[1], extent[2]}, "CZYX"
		if extent[0] == 1 {
			info.Shape, info.Axes = slices.Delete(info.Shape, 1, 2), "CYX"
		}
		what = fmt.Sprintf("%d PSFs of %v", len(all), stack.Layers(0, 1).Shape)
	}
	info.Type = raster.Uint16
	kind := raster.DefaultType(j.output, info)
	if top, whole := map[raster.Type]float64{raster.Uint8: 255, raster.Uint16: 65535}[kind]; whole {
		peak := slices.Max(stack.Data)
		for i := range stack.Data {
			stack.Data[i] *= top / peak
		}
		c.notef("the format holds whole numbers, so the PSF's peak is scaled to %g", top)
	}
	if array, err = raster.FromSamples(info, stack.Data); err != nil {
		return err
	}
	array, clipped := array.Convert(kind)
	if clipped > 0 {
		c.warnf("%d negative samples were written as 0", clipped)
	}
	if err := raster.Write(j.output, array, raster.WriteOptions{Software: software(), History: line}); err != nil {
		return err
	}
	c.notef("wrote %s: %s", j.output, what)
	return nil
}

func stackPSFs(all []*psf.PSF) volume.Image {
	var layers []volume.Image
	for _, p := range all {
		layers = append(layers, volume.Scalar(p.Extent, p.Data))
	}
	return volume.Stacked(layers)
}
