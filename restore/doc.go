// Package restore denoises, deblurs, inpaints and upscales images, one call a job.
//
// Each call minimises
//
//	F(x) = data(Ax) + lambda*prior(x) + (ridge/2)*|x|^2
//
// where A blurs, bins and drops the missing samples. The zero [Options] assume Gaussian noise, use
// total variation as the prior, choose lambda from the image and take the best device at hand.
// Values are never rescaled, so lambda is in the units of the samples.
//
// [Denoise], [Deblur], [Inpaint] and [Upscale] work on arrays in memory. [NewJob] and [Job.Run] do
// the same from a [raster.Source] to a [raster.Sink], for images of any size.
//
// The axes Z, Y, X and S (colour) of an image are restored together, and each time point and
// channel alone. Alpha passes through. NaN and infinite samples count as missing.
//
// An option that is out of range, or that would have no effect, is refused with a
// [*solver.SettingError]. Cancelling the context during a solve is no error: the call returns the
// best result so far, with the status [solver.Interrupted].
//
// Calls may run at the same time. Those that share a [Device] take turns on it, and build its
// kernels only once.
package restore
