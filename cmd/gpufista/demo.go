package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/report/preview"
	"github.com/gpufista/gpufista/internal/report/quality"
	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/internal/verbs/degrade"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

const (
	demoSigma = 25
	demoWhite = 255
)

// demo is the command line of the demo verb.
type demo struct {
	output, original string
	device           restore.DeviceOptions
}

func newDemoCommand(c *console) *cobra.Command {
	var d demo
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Restore a built-in photograph, and draw it before and after",
		Long: `Demo adds noise to a built-in photograph, gives it to restore with no flags, and draws the
two side by side. The photograph is ` + sample.Credit + ".",
		Example: `  gpufista demo
  gpufista demo --original photo.png`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := cmp.Or(usageIf(d.output == "", "--output must not be empty"),
				checkPNG("output", d.output), checkPNG("original", d.original), checkPaths(nil, []string{d.output, d.original}))
			if err != nil {
				return err
			}
			return d.run(cmd.Context(), c)
		},
	}
	cmd.Flags().StringVarP(&d.output, "output", "o", "gpufista-demo.png", "the picture, a .png `FILE`")
	pathFlag(cmd, &d.original, "original", "also write the photograph itself, to experiment on")
	addDeviceFlags(cmd, &d.device)
	return cmd
}

func (d *demo) run(ctx context.Context, c *console) error {
	start := time.Now()
	if err := sidefile.Picture.Check(d.output); err != nil {
		return err
	}
	if d.original != "" {
		if err := atomicfile.WriteFile(d.original, sample.PNG); err != nil {
			return err
		}
	}
	device, err := restore.OpenDevice(d.device)
	if err != nil {
		return err
	}
	defer device.Close()
	truth := sample.Camera()
	noisy, err := withDemoNoise(ctx, truth)
	if err != nil {
		return err
	}
	progress, stopProgress := showProgress(c, solver.Settings{})
	clean, report, err := restore.Restore(ctx, noisy, nil, restore.Options{Device: device, Notify: c.notifier(""), Progress: progress})
	stopProgress()
	if err != nil {
		return err
	}
	if report.Status == solver.Interrupted {
		return context.Canceled
	}

	before, after := demoPanel("noisy", noisy, truth), demoPanel("restored", clean, truth)
	picture, err := preview.Sheet{Panels: []preview.Panel{before, after}, Caption: "Photograph: " + sample.Credit}.Draw()
	if err != nil {
		return err
	}
	if err := sidefile.WritePNG(d.output, picture); err != nil {
		return err
	}
	c.notef("%s; %s", before.Title, after.Title)
	c.summarise("restored the built-in photograph", d.output, "lambda "+formatLambda([]float64{report.Lambda}), &report, time.Since(start))
	return nil
}

func withDemoNoise(ctx context.Context, truth volume.Image) (*raster.Array, error) {
	noisy, err := raster.FromSamples(raster.Info{Shape: []int{truth.Shape.Height, truth.Shape.Width}}, slices.Clone(truth.Data))
	if err == nil {
		_, err = degrade.Recipe{Sigma: demoSigma}.Run(ctx, noisy, nil, noisy)
	}
	return noisy, err
}

func demoPanel(name string, a *raster.Array, truth volume.Image) preview.Panel {
	image := volume.Image{Shape: truth.Shape, Data: raster.Samples[float64](a)}
	title := fmt.Sprintf("%s: PSNR %.1f dB", name, quality.PSNR(image.Data, truth.Data, demoWhite))
	return preview.Panel{Title: title, Image: image, Scale: preview.Scale{High: demoWhite}}
}
