// Package reproduce reruns the experiments of the papers behind the solvers, and tests their claims.
//
// An experiment states its problem through package engine, so it runs the code that restores users'
// images. Its inputs are generated from fixed seeds or come from the sample photograph.
package reproduce

import (
	"context"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/report/plots"
)

// Experiment is one section of a paper.
type Experiment struct {
	Name, Source, Title string
	// Precise says that its errors fall below the reach of float32.
	Precise bool
	run     func(*lab)
}

// Experiments lists them all.
func Experiments() []Experiment {
	const (
		gfista = "Calatroni and Chambolle (2019), "
		fista  = "Beck and Teboulle (2009), "
		free   = "Aujol et al. (2023), "
		sage   = "Rebegoldi and Calatroni (2022), "
	)
	return []Experiment{
		{"gfista-huber", gfista + "5.1", "Huber-TV denoising", true, huberDenoising},
		{"gfista-poisson", gfista + "5.2", "Strongly convex Poisson denoising", true, poissonDenoising},
		{"gfista-elastic-net", gfista + "5.3", "Elastic net, with a wrong modulus and with restarts", true, elasticNet},
		{"fista-camera", fista + "5.1", "Wavelet deblurring of a photograph", false, cameraDeblurring},
		{"fista-shapes", fista + "5.2", "Wavelet deblurring of a simple image", false, shapesDeblurring},
		{"fista-noiseless", fista + "figure 5", "Deblurring with no noise and no prior", true, noiselessDeblurring},
		{"free-logistic", free + "4.1", "Logistic regression", true, logisticRegression},
		{"free-inpainting", free + "4.2", "Wavelet inpainting", true, inpainting},
		{"free-upscaling", free + "4.3", "Poisson super-resolution", true, superResolution},
		{"sage-denoising", sage + "4.1", "Weighted least-squares TV denoising", false, moonDenoising},
		{"sage-deblurring", sage + "4.2", "Poisson TV deblurring", false, poissonDeblurring},
	}
}

// Options say how to run an experiment.
type Options struct {
	Backend compute.Backend
	// Quick shrinks the problem and the runs. It shows that the experiment works, not that a claim does.
	Quick bool
	// Starting, if set, is told the name of each solve.
	Starting func(name string)
}

// Outcome is what an experiment found.
type Outcome struct {
	// Setup describes the problem, and where it departs from the paper's.
	Setup  []string
	Claims []Claim
	Figure plots.Figure
}

// Claim is a statement of a paper beside what was measured.
type Claim struct {
	Statement, Measured string
	Holds               bool
}

// Run carries out the experiment.
func (e Experiment) Run(ctx context.Context, o Options) (Outcome, error) {
	l := &lab{ctx: ctx, Options: o}
	l.Figure.Title = e.Source + ": " + e.Title
	if e.run(l); l.err != nil {
		return Outcome{}, l.err
	}
	l.Figure.Columns = min(len(l.Figure.Panels), 2)
	return l.Outcome, nil
}
