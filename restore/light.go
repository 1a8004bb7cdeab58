package restore

import "github.com/gpufista/gpufista/internal/pipeline/frames"

// Light says how an image's values encode light.
type Light string

// The encodings.
const (
	// Linear, the default, takes the values as they are.
	Linear Light = "linear"
	// SRGB decodes the values before a blur or a binning is undone, and encodes the result again. White is the
	// greatest value of an integer type, and 1 for floats.
	SRGB Light = "srgb"
	// AutoLight is SRGB for photographs and Linear for measurements, as [raster.Info.SRGB] tells them apart.
	AutoLight Light = "auto"
)

// settleLight decides on the encoding. Only optics mix light, so a job with no blur and no binning keeps the
// values, in which a photograph's noise is more even.
func (j *Job) settleLight(p Problem) {
	log, light := j.log(&j.setupReport), j.options.Light
	encoded, reason := j.image.Info.SRGB()
	j.setupReport.Light = Linear
	switch {
	case !p.blurred() && p.Factor <= 1:
		if light == SRGB {
			log.notef("light: the sRGB values are restored as they are, since no blur mixes their light")
		}
	case light == SRGB || light == AutoLight && encoded:
		j.setupReport.Light, j.light = SRGB, frames.SRGB(j.image.Info)
		if light == AutoLight {
			log.notef("light: taken as sRGB because %s, and restored in linear light", reason)
		}
	case light == AutoLight:
		log.notef("light: taken as linear because %s", reason)
	case light == "" && encoded:
		j.unmodelled = true
		log.warnf("the values seem to be sRGB, because %s. A lens blurs linear light, so edges may ring; "+
			"--light srgb allows for that, and --light linear says that they are not", reason)
	}
}
