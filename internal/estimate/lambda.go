package estimate

import (
	"context"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/models"
)

// Choice is a lambda, and what the user should know about it.
type Choice struct {
	Lambda float64
	Noise  Noise
	// Notes say what was assumed. Warnings include a contradiction of the noise model.
	Notes, Warnings []string
}

// Lambda chooses spec.Lambda for a source, which holds counts if the data term is a Poisson one, and
// NaN where samples are to be inpainted. It ignores spec.BackgroundImage in favour of src.Background.
// It leaves nothing on the backend. Once ctx is cancelled it returns ctx's error.
func Lambda(ctx context.Context, _ compute.Backend, src Source, spec models.Spec) (Choice, error) {
	noise, err := MeasureNoise(ctx, src)
	if err != nil {
		return Choice{}, err
	}
	c := Choice{Noise: noise, Lambda: 0.6 * max(noise.Sigma, leastNoise*noise.contrast)}
	poisson := spec.Fidelity != compute.Squares
	if poisson && noise.mean > 0 {
		c.Lambda /= noise.mean
	}
	if len(spec.PSF.Data) > 0 {
		c.Lambda /= 8
	}
	if warning := noise.Contradiction(poisson); warning != "" {
		c.Warnings = append(c.Warnings, warning)
	}
	return c, nil
}
