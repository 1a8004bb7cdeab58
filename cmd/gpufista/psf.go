package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/report/preview"
	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/internal/sys/version"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

func init() { addVerb(groupImages, newPSFCommand) }

// psfJob is the command line of the psf verb.
type psfJob struct {
	specs                       psfSpecs
	output, preview, like, axes string
	options                     psf.Options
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
			line := history(cmd, args[0], nil)
			for _, spec := range args[1:] {
				line += " " + quoteWord(withoutFolder(spec))
			}
			return job.run(cmd.Context(), c, line)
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
	if j.output == "" && j.preview == "" {
		return usagef("name the output with -o, such as -o psf.tif")
	}
	refusals := []error{checkPNG("preview", j.preview)}
	if !j.specs.measured() {
		refusals = append(refusals, refuseFlags(cmd, "is for a measured PSF, not a description", "recentre", "oversampling"))
	}
	if j.like == "" {
		refusals = append(refusals, refuseFlags(cmd, "names the axes of the image of --like, but there is none", "axes"))
	}
	refusals = append(refusals, checkPaths(append(j.specs.files(), j.like), []string{j.output, j.preview}))
	if err := cmp.Or(refusals...); err != nil || j.preview == "" {
		return err
	}
	return atomicfile.Check(j.preview)
}

func (j *psfJob) run(ctx context.Context, c *console, line string) (err error) {
	if j.like != "" {
		if j.options.Source, err = openImage(j.like, j.axes); err != nil {
			return err
		}
		defer j.options.Source.Close()
		c.relay(readingNotes(j.options.Source.Describe()), nil)
	}
	all, err := loadPSFs(ctx, j.specs, j.options, "")
	switch {
	case errors.Is(err, psf.ErrNoImage):
		return usagef("%v; name it with --like", err)
	case errors.Is(err, psf.ErrDescription):
		return usagef("%v", err)
	case err != nil:
		return err
	}
	for channel, p := range all {
		for _, note := range p.Notes {
			c.notef("%s%s", channelPrefix(channel, len(all)), note)
		}
		for _, warning := range p.Warnings {
			c.warnf("%s%s", channelPrefix(channel, len(all)), warning)
		}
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
	return preview.Save(j.preview, picture)
}

func channelPrefix(channel, channels int) string {
	if channels == 1 {
		return ""
	}
	return fmt.Sprintf("channel %d: ", channel)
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
	if err := raster.Write(j.output, array, raster.WriteOptions{Software: "gpufista " + version.String(), History: line}); err != nil {
		return err
	}
	c.notef("wrote %s: %s", j.output, what)
	return nil
}

// stackPSFs copies PSFs into the components of one image, about a common centre that is its sample 0.
func stackPSFs(all []*psf.PSF) volume.Image {
	centred := func(extent [3]int) [3]int { return [3]int{-(extent[0] / 2), -(extent[1] / 2), -(extent[2] / 2)} }
	var extent [3]int
	for _, p := range all {
		for axis, n := range p.Extent {
			extent[axis] = max(extent[axis], n)
		}
	}
	stack := volume.NewAt(volume.BoxAt(centred(extent), extent), len(all))
	for channel, p := range all {
		own := volume.Image{Shape: volume.Shape{Components: 1}.WithExtent(p.Extent), Data: p.Data, Origin: centred(p.Extent)}
		stack.Layers(channel, 1).Paste(own)
	}
	return stack
}
