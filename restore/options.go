package restore

import (
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

// Noise is a model of the noise in an image.
type Noise string

// The noise models.
const (
	// Gaussian, the default, has the data term |Ax - z|^2 / 2.
	Gaussian Noise = "gaussian"
	// Poisson is for photon counts. [Fidelity] picks its data term.
	Poisson Noise = "poisson"
	// AutoNoise picks one of the two for each channel, and estimates the gain, offset and read noise that
	// are not given. An option that only Poisson noise has a use for settles the choice.
	AutoNoise Noise = "auto"
)

// Fidelity is a data term for Poisson noise, in the prediction v = Ax, the counts z and the background b.
type Fidelity string

// The data terms for Poisson noise.
const (
	// KL, the default, is the sum of z log(z/(v+b)) + v + b - z, with x >= 0.
	KL Fidelity = "kl"
	// SmoothKL continues KL below v = 0 by a parabola, and has no constraint. It needs b > 0.
	SmoothKL Fidelity = "kl-smooth"
	// WLS is half the sum of (v - z + b)^2/(z + b), with x >= 0.
	WLS Fidelity = "wls"
)

// Prior is the term that lambda weights.
type Prior string

// The priors.
const (
	// TV, the default, is total variation over the spatial axes and the colour samples.
	TV Prior = "tv"
	// Wavelet is the l1 norm of the orthonormal wavelet coefficients.
	Wavelet Prior = "wavelet"
	// L1 is the l1 norm of the image itself, which suits point sources.
	L1      Prior = "l1"
	NoPrior Prior = "none"
	// Hessian is the rounded norm of the second differences. It suits cells and galaxies, and leaves no flat patches.
	Hessian Prior = "hessian"
	// Adaptive is a quadratic in the cosine transforms of small windows, whose weights follow a first estimate
	// of the image. It keeps texture and fine lines, and mostly gives the best picture.
	Adaptive Prior = "adaptive"
	// AutoPrior picks, for each channel, the prior of the least estimated risk.
	AutoPrior Prior = "auto"
)

// WaveletFamily is an orthonormal wavelet, named as in PyWavelets.
type WaveletFamily string

// The wavelets.
const (
	// DB4, the default, is Daubechies' wavelet of eight taps.
	DB4  WaveletFamily = "db4"
	Haar WaveletFamily = "haar"
)

// Boundary says what a blur sees beyond the edge of the image.
type Boundary string

// The boundaries.
const (
	// Extend, the default, treats the outside as unknown and solves for it too.
	Extend Boundary = "extend"
	// Reflect mirrors the image, repeating the edge sample.
	Reflect  Boundary = "reflect"
	Periodic Boundary = "periodic"
)

// Options state the model and how to solve it. The zero value of each field is its default.
type Options struct {
	// Lambda weights the prior: one value, or one for each channel. Without any it is chosen from the
	// image, once for each channel, so that the frames of a series stay comparable.
	Lambda []float64
	// Strength multiplies the lambda that is chosen from the image.
	Strength float64
	// Ridge weights |x|^2 / 2.
	Ridge float64

	// Noise is Gaussian by default, and Poisson for [solver.RichardsonLucy].
	Noise    Noise
	Fidelity Fidelity
	// Background is the count that Poisson data hold on top of Ax. BackgroundImage gives one for each
	// sample instead; axes that it lacks are repeated.
	Background      float64
	BackgroundImage raster.Source
	// Gain and Offset say that the counts are (sample - Offset)/Gain. Lambda and the background are
	// then in counts, and the result goes back to the units of the samples.
	Gain   float64
	Offset *float64
	// AutoGain estimates the gain of Poisson data from the image, and the offset unless it is given.
	AutoGain bool
	// ReadNoise is the standard deviation, in counts, of Gaussian noise on top of Poisson data. Negative
	// counts are then data. It is 0 by default, and estimated under [AutoNoise].
	ReadNoise *float64
	// NonNegative constrains x >= 0, as [KL] and [WLS] always do.
	NonNegative bool

	// Masking says whether flawed samples are found and allowed for.
	Masking Masking
	// Saturation says that the samples at or above it are clipped.
	Saturation *float64
	// Light says how the values encode light.
	Light Light

	// Prior is TV by default, and none for [solver.RichardsonLucy].
	Prior Prior
	// Anisotropic makes TV the sum of the differences' absolute values.
	Anisotropic bool
	// Huber turns each norm t of TV into t^2/(2 Huber) below Huber, and t - Huber/2 above. It turns each
	// norm of [Hessian] into sqrt(t^2 + Huber^2), and there its default follows the noise.
	Huber float64
	// Spacing is the distance between samples along Z, Y and X. TV multiplies the differences along an
	// axis by X's spacing over that axis's. The default is the image's own, else 1.
	Spacing [3]float64
	// WaveletFamily and Levels, 3 by default, belong to the prior [Wavelet].
	WaveletFamily WaveletFamily
	Levels        int

	// Boundary, Margin and Floor belong to a problem with a PSF.
	Boundary Boundary
	Margin   Margin
	Floor    Floor

	// Solver picks the method and when it stops. Its tolerance has a default for each kind of job.
	Solver solver.Settings
	// Device runs the job. Without one the call opens the default device and closes it again.
	Device *Device
	// Verify solves a second time on the float64 Go backend, and reports the difference.
	Verify bool
	// Preview asks for Report.Preview.
	Preview bool

	// Notify is told each note and warning as it arises. The report has them too.
	Notify func(Note)
	// Progress is told how the job is getting on, many times a second.
	Progress func(Progress)
}

// Note tells the user something that was decided or found.
type Note struct {
	Text string
	// Warning marks what may spoil the result.
	Warning bool
}

// Progress is the state of a running job.
type Progress struct {
	// Part counts the parts (time points and channels) that are finished, of Parts.
	Part, Parts int
	// Tile counts the finished tiles of the current part, of Tiles.
	Tile, Tiles int
	// Tol is the relative error that the solve aims for.
	Tol float64
	solver.Iteration
}
