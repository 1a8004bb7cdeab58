package restore

import (
	"context"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/report/preview"
	"github.com/gpufista/gpufista/solver"
)

// sweepStrengths multiply the job's lambda. With the input they fill two rows of four.
var sweepStrengths = []float64{0.125, 0.25, 0.5, 1, 2, 4, 8}

// The most that a sweep solves of an image, and of a volume.
var sweepImage, sweepVolume = [3]int{1, 224, 224}, [3]int{32, 112, 112}

// Sweep restores a crop of the first time point at seven lambdas around the job's, and returns a
// labelled contact sheet.
func (j *Job) Sweep(ctx context.Context) (image.Image, error) {
	if j.options.Prior == NoPrior {
		return nil, refuse("sweep", "varies lambda, which has nothing to weight, since the prior is none")
	}
	sheet := preview.Sheet{Columns: 4, DepthRatio: 1 / j.weights[0]}
	err := j.onCrop(ctx, new(Report), func(b compute.Backend) error {
		sheet.Panels = nil
		for _, p := range j.parts(0, min(len(j.channels), mostChannelsShown), new(clock)) {
			c, err := newCrop(p, sweepImage, sweepVolume)
			if err != nil {
				return err
			}
			panels, err := c.sweep(ctx, b)
			if err != nil {
				return err
			}
			if sheet.Panels = append(sheet.Panels, panels...); p.Channel == 0 {
				sheet.Through = preview.Brightest(panels[len(panels)/2].Image)
				sheet.Caption = c.caption(sheet)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return sheet.Draw()
}

// sweep returns the input, and its restorations on one scale.
func (c *crop) sweep(ctx context.Context, backend compute.Backend) ([]preview.Panel, error) {
	if c.spec.Lambda == 0 {
		return nil, errors.New("a sweep multiplies lambda, which is 0 here: give a lambda above 0")
	}
	input, err := c.input()
	if err != nil {
		return nil, err
	}
	observed, err := c.observe(c.context)
	if err != nil {
		return nil, err
	}
	settings := c.job.options.Solver
	settings.Progress, settings.OnIteration = nil, nil
	model, err := engine.NewStarted(ctx, backend, observed, c.spec, settings)
	if err != nil {
		return nil, err
	}
	defer model.Release()

	panels := []preview.Panel{{Image: c.shown(input)}}
	for _, strength := range sweepStrengths {
		panel, err := c.solveAt(ctx, model, strength)
		if err != nil {
			return nil, err
		}
		panels = append(panels, panel)
	}
	ofInput, ofResults := preview.Scales(panels[0].Image, panels[1+slices.Index(sweepStrengths, 1)].Image)
	for i := range panels {
		panels[i].Scale = ofResults
	}
	panels[0].Title, panels[0].Scale = fmt.Sprintf("%sinput (%v)", c.prefix(), ofInput), ofInput
	if ofResults != ofInput {
		panels[1].Title += fmt.Sprintf(" (%v)", ofResults)
	}
	return panels, nil
}

func (c *crop) solveAt(ctx context.Context, model *engine.Model, strength float64) (preview.Panel, error) {
	if err := model.SetLambda(c.spec.Lambda * strength); err != nil {
		return preview.Panel{}, err
	}
	result, solved, err := model.Answer(ctx)
	if err != nil || solved.Status == solver.Interrupted {
		return preview.Panel{}, errors.Join(err, ctx.Err())
	}
	c.toResult(result)
	title := fmt.Sprintf("lambda %.4g (× %v)", c.spec.Lambda*strength, strength)
	if solved.Status != solver.Converged {
		title += ", " + string(solved.Status)
	}
	return preview.Panel{Title: title, Image: c.shown(result)}, nil
}
