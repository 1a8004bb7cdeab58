package restore

import (
	"encoding/json"
	"image"
	"math"

	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Report says what a job did and how well. Its JSON form is the command's --report.
//
// For a job of several parts, the Outcome adds up their counts and objectives, bounds the error of
// that sum, and has the worst status and the first part's lambda.
type Report struct {
	Version string `json:"version"`
	// Backend is [OpenCL] or [CPU].
	Backend Backend `json:"backend"`
	Device  string  `json:"device"`
	Outcome
	// Tol is the relative error that the solve aimed for.
	Tol float64 `json:"tol"`

	// Axes and Shape describe the input as it was understood.
	Axes  string `json:"axes,omitempty"`
	Shape []int  `json:"shape,omitempty"`
	// Gain and Offset, if the gain is not 0, turned the samples into counts.
	Gain   float64 `json:"gain,omitempty"`
	Offset float64 `json:"offset,omitempty"`
	// PSFs describes the one PSF, or that of each channel.
	PSFs []Blur `json:"psfs,omitempty"`
	// Noise describes that of each channel.
	Noise []ChannelNoise `json:"noise,omitempty"`
	// Priors names the prior of each channel.
	Priors []Prior `json:"priors,omitempty"`
	// Missing counts the input's NaN and infinite samples, and Negative the counts below zero, which
	// were taken as zero. Clipped counts the samples of the result that its type could not hold.
	Missing  int64 `json:"missing_samples"`
	Negative int64 `json:"negative_counts"`
	Clipped  int64 `json:"clipped_samples"`
	// Flaws counts the input's flawed samples, and Light is how its values were taken: [Linear] or [SRGB].
	Flaws Flaws `json:"flaws"`
	Light Light `json:"light,omitempty"`
	// Residual is nil if the image is too small to test, or shows no noise.
	Residual *Residual `json:"residual,omitempty"`

	// DeviceBytes is the most memory that was in use on a device.
	DeviceBytes     int64   `json:"device_bytes"`
	BytesToDevice   int64   `json:"bytes_to_device"`
	BytesFromDevice int64   `json:"bytes_from_device"`
	Seconds         Seconds `json:"seconds"`

	// Parts lists the time points and channels, if there are several.
	Parts        []Part        `json:"parts,omitempty"`
	Tiling       *Tiling       `json:"tiling,omitempty"`
	Verification *Verification `json:"verify,omitempty"`
	Notes        []string      `json:"notes,omitempty"`
	Warnings     []string      `json:"warnings,omitempty"`

	// Preview shows a crop of the first time point before and after, and the residual.
	Preview image.Image `json:"-"`
}

// Outcome is how a solve ended.
type Outcome struct {
	Solver solver.Method `json:"solver"`
	Lambda float64       `json:"lambda"`
	Status solver.Status `json:"status"`

	Iterations      int `json:"iterations"`
	Trials          int `json:"trials"`
	InnerIterations int `json:"inner_iterations"`
	Restarts        int `json:"restarts"`
	Tiles           int `json:"tiles"`

	// Objective is F of the result, before it is rounded to the output's type. With a blur, binning or
	// wavelets each tile measures its own part, so the sum is good only to about the tolerance.
	Objective Float `json:"objective"`
	// Gap is a certified bound on the relative error (F - F*)/F, and NaN if there is none.
	Gap Float `json:"gap"`
	// Estimate is that error as the fall of the objective suggests it, and NaN if it is not known.
	Estimate Float `json:"estimated_error"`
	// Change is 0 unless the solve ended because the result had settled. An iteration then moved it by this share of
	// its standard deviation.
	Change float64 `json:"change,omitempty"`
}

// Part is the outcome for one time point of one channel.
type Part struct {
	Time    int `json:"time"`
	Channel int `json:"channel"`
	Outcome
}

// Seconds is where the time went. Setup covers opening the device and choosing parameters.
type Seconds struct {
	Read  float64 `json:"read"`
	Setup float64 `json:"setup"`
	Solve float64 `json:"solve"`
	Write float64 `json:"write"`
}

// Verification compares a result with that of the float64 Go backend.
type Verification struct {
	// Objective is the reference's F, and ObjectiveDifference the result's F less that, relatively.
	Objective           Float `json:"objective"`
	ObjectiveDifference Float `json:"objective_difference"`
	// LargestDifference and RMSDifference compare the samples.
	LargestDifference Float `json:"max_difference"`
	RMSDifference     Float `json:"rms_difference"`
	// Agrees says that the objectives differ by no more than the errors of the two solves explain.
	Agrees bool `json:"agrees"`
}

// Float is a figure that may be unknown. JSON has null for NaN and the infinities.
type Float float64

func (f Float) known() bool { return volume.Finite(float64(f)) }

// MarshalJSON implements [json.Marshaler].
func (f Float) MarshalJSON() ([]byte, error) {
	if !f.known() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(f))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (f *Float) UnmarshalJSON(text []byte) error {
	*f = Float(math.NaN())
	return json.Unmarshal(text, (*float64)(f))
}

func outcomeOf(r solver.Result) Outcome {
	return Outcome{
		Solver: r.Method, Status: r.Status, Tiles: 1,
		Iterations: r.Iterations, Trials: r.Trials, InnerIterations: r.InnerIterations, Restarts: r.Restarts,
		Objective: Float(r.Objective), Gap: Float(r.Gap), Estimate: Float(r.Estimate), Change: r.Change,
	}
}

// bestError is the gap if there is one, and else the estimate.
func (o Outcome) bestError() Float {
	if o.Gap.known() {
		return o.Gap
	}
	return o.Estimate
}

// plus returns the outcome of two independent problems taken as one. The zero value stands for none.
func (o Outcome) plus(p Outcome) Outcome {
	if o == (Outcome{}) {
		return p
	}
	o.Status = tile.Worse(o.Status, p.Status)
	share := Float(0.5)
	if total := o.Objective + p.Objective; total > 0 {
		share = p.Objective / total
	}
	mean := func(a, b Float) Float { return (1-share)*a + share*b }
	gap, estimate := mean(o.Gap, p.Gap), mean(o.Estimate, p.Estimate)
	if !gap.known() {
		estimate = mean(o.bestError(), p.bestError())
	}
	o.Gap, o.Estimate, o.Change = gap, estimate, max(o.Change, p.Change)
	o.Objective += p.Objective
	o.Iterations += p.Iterations
	o.Trials += p.Trials
	o.InnerIterations += p.InnerIterations
	o.Restarts += p.Restarts
	o.Tiles += p.Tiles
	return o
}
