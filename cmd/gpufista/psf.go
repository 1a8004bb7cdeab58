package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/sys/version"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

func init() { addVerb(groupImages, newPSFCommand) }

// psfJob is the command line of the psf verb.
type psfJob struct {
	spec, output, like string
	options            psf.Options
}

func newPSFCommand(c *console) *cobra.Command {
	var job psfJob
	cmd := &cobra.Command{
		Use:   "psf SPEC -o OUT",
		Short: "Write a PSF from a description, or prepare a measured one",
		Long: `Write the PSF that --psf SPEC would use. SPEC is a file or one of these descriptions:

` + psf.Help() + `

The PSF sums to one and is centred at index size/2. An integer format such as PNG cannot hold
that, so there its peak is scaled to 65535.`,
		Example: `  gpufista psf gaussian:1.5 -o psf.tif
  gpufista psf born-wolf:na=1.45,wavelength=461nm,index=1.512 --like stack.tif -o psf.tif
  gpufista psf measured.fits --oversampling 4 --recentre -o psf.fits`,
		Args: arguments(1, 1, "one description or file"),
		RunE: func(cmd *cobra.Command, args []string) error {
			job.spec = args[0]
			if psf.IsDescription(job.spec) {
				if err := refuseFlags(cmd, "is for a measured PSF, not a description", "recentre", "oversampling"); err != nil {
					return err
				}
			}
			return job.run(c, history(cmd, job.spec, nil))
		},
	}
	outputFlag(cmd, &job.output, "the `FILE` to write")
	pathFlag(cmd, &job.like, "like", "take the axes, size and voxel size from this image")
	cmd.Flags().BoolVar(&job.options.Recentre, "recentre", false, "move a measured PSF's bright core to the centre")
	countFlag(cmd, &job.options.Oversampling, "oversampling", "bin a measured PSF that has this many samples to a pixel along Y and X")
	return cmd
}

func (j psfJob) run(c *console, line string) error {
	if err := checkPaths([]string{j.spec, j.like}, []string{j.output}); err != nil {
		return err
	}
	if j.like != "" {
		image, err := raster.Open(j.like)
		if err != nil {
			return err
		}
		defer image.Close()
		j.options.Image = image.Describe()
	}
	p, err := psf.Load(j.spec, j.options)
	if errors.Is(err, psf.ErrDescription) {
		return usagef("%v", err)
	} else if err != nil {
		return err
	}
	c.relay(p.Notes, p.Warnings)
	array, err := psfArray(c, p, j.output)
	if err != nil {
		return err
	}
	options := raster.WriteOptions{Software: "gpufista " + version.String(), History: line}
	if err := raster.Write(j.output, array, options); err != nil {
		return err
	}
	c.notef("wrote %s: a PSF of %v", j.output, p)
	return nil
}

// psfArray returns the PSF in the type that the output's format takes.
func psfArray(c *console, p *psf.PSF, output string) (*raster.Array, error) {
	array, err := p.Array()
	if err != nil {
		return nil, err
	}
	info := array.Info
	info.Type = raster.Uint16
	kind := raster.DefaultType(output, info)
	if top, whole := map[raster.Type]float64{raster.Uint8: 255, raster.Uint16: 65535}[kind]; whole {
		peak := slices.Max(p.Data)
		for i := range p.Data {
			p.Data[i] *= top / peak
		}
		c.notef("the format holds whole numbers, so the PSF's peak is scaled to %g", top)
	}
	array, clipped := array.Convert(kind)
	if clipped > 0 {
		c.warnf("%d negative samples were written as 0", clipped)
	}
	return array, nil
}
