package psf

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster"
)

// immersions holds the usual refractive index of each medium that OME names.
var immersions = map[string]float64{"air": 1, "water": 1.333, "waterdipping": 1.333, "silicone": 1.406, "glycerol": 1.47, "oil": 1.515}

// modes holds the kind of PSF for OME's acquisition modes, and for the words of mode=.
var modes = map[string]string{
	"widefield": "gibson-lanni", "totalinternalreflection": "gibson-lanni",
	"confocal": "confocal", "laserscanningconfocalmicroscopy": "confocal", "spinningdiskconfocal": "confocal",
	"sweptfieldconfocal": "confocal", "slitscanconfocal": "confocal",
	"two-photon": "two-photon", "multiphotonmicroscopy": "two-photon", "secondharmonicgenerationimaging": "two-photon",
	"light-sheet": "light-sheet", "spim": "light-sheet",
}

// fields names what a file lacks when a parameter is not known.
var fields = map[string]string{
	"na":         "the objective's numerical aperture (LensNA)",
	"index":      "the immersion (Immersion or RefractiveIndex)",
	"wavelength": "the emission wavelength (EmissionWavelength)",
	"excitation": "the excitation wavelength (ExcitationWavelength)",
	"voxel":      "the voxel size (PhysicalSizeX, Y and Z)",
	"thickness":  "the light sheet's thickness",
}

// fromOptics describes each channel's PSF by the file's optics, and by the user's corrections before those.
func fromOptics(_ context.Context, corrections string, o Options) ([]*PSF, error) {
	if !o.hasImage() {
		return nil, badDescription("auto", "%w", ErrNoImage)
	}
	lists, err := expandLists("auto:" + corrections)
	if err != nil {
		return nil, err
	}
	optics := o.Image.Optics()
	return forChannels(max(len(optics.Channels), len(lists)), func(c int) (*PSF, error) {
		d := draft{values: map[string]string{}}
		if err := d.correct(strings.TrimPrefix(lists[min(c, len(lists)-1)], "auto:")); err != nil {
			return nil, err
		}
		channel := optics.Channels[min(c, len(optics.Channels)-1)]
		k, err := d.kind(channel)
		if err != nil {
			return nil, err
		}
		d.read(k, optics, channel, o)
		description, missing := d.describe(k)
		if len(missing) > 0 {
			return nil, fmt.Errorf("%w: the file does not give %s; complete %s", ErrNotFound, strings.Join(missing, ", nor "), description)
		}
		p, err := build(description, o)
		if err != nil {
			return nil, err
		}
		p.Notes = slices.Concat([]string{"the file's optics give the PSF " + description}, d.Notes, p.Notes)
		p.Warnings = append(d.Warnings, p.Warnings...)
		return p, nil
	})
}

// draft is a description in the making. Its PSF only gathers notes.
type draft struct {
	PSF
	values map[string]string
}

func (d *draft) correct(list string) error {
	for field := range strings.SplitSeq(strings.ToLower(list), ",") {
		name, value, named := strings.Cut(field, "=")
		if named {
			d.values[strings.TrimSpace(name)] = strings.TrimSpace(value)
		} else if strings.TrimSpace(field) != "" {
			return badDescription("auto:"+list, "name each parameter, as in auto:sample=1.33,depth=10um")
		}
	}
	return nil
}

func (d *draft) kind(c raster.Channel) (*kind, error) {
	const choices = "auto:mode=widefield, confocal, two-photon or light-sheet"
	mode := cmp.Or(d.values["mode"], c.Mode)
	delete(d.values, "mode")
	if mode == "" || mode == "Other" {
		mode = "widefield"
		if c.Pinhole > 0 {
			mode = "confocal"
		}
		d.warnf("the file does not give the acquisition mode (AcquisitionMode), which is taken to be %s; if it was not, give %s", mode, choices)
	}
	k := findKind(modes[strings.ToLower(mode)])
	if k == nil {
		return nil, fmt.Errorf("%w: there is no model of the acquisition mode %q; measure beads, or give %s", ErrNotFound, mode, choices)
	}
	return k, nil
}

// offer gives a parameter a value, if that is known and it has none yet.
func (d *draft) offer(name, format string, value float64) {
	if d.values[name] == "" && value > 0 {
		d.values[name] = fmt.Sprintf(format, value)
	}
}

func (d *draft) read(k *kind, optics raster.Optics, c raster.Channel, o Options) {
	d.offer("na", "%.6g", optics.Aperture)
	d.offer("index", "%.6g", cmp.Or(optics.ImmersionIndex, immersions[strings.ToLower(optics.Immersion)]))
	if k.name != "two-photon" {
		d.offer("wavelength", "%.6gnm", c.Emission)
	}
	if k.name == "confocal" || k.name == "two-photon" || d.values["sheet-na"] != "" {
		d.offer("excitation", "%.6gnm", c.Excitation)
	}
	voxel, deep := voxelOf(o.Image), o.imageExtent()[0] > 1
	if d.values["voxel"] == "" && voxel[1] > 0 && voxel[2] > 0 && (voxel[0] > 0 || !deep) {
		d.values["voxel"] = fmt.Sprintf("%.6gx%.6gnm", 1e3*voxel[1], 1e3*voxel[2])
		if deep {
			d.values["voxel"] = fmt.Sprintf("%.6gx%s", 1e3*voxel[0], d.values["voxel"])
		}
	}
	if d.values["index"] == "" && !deep && optics.Aperture > 0 {
		d.offer("index", "%.6g", max(optics.Aperture, immersions["oil"]))
		d.notef("the file does not give %s, which does not change the focal plane", fields["index"])
	}
	if k.name == "confocal" && d.values["pinhole"] == "" {
		d.readPinhole(optics, c)
	}
}

// readPinhole takes the file's pinhole as already projected into the sample, or else as the physical one behind
// the objective alone. Scan heads magnify by amounts that no file gives, so a size outside the usual range is rejected.
func (d *draft) readPinhole(optics raster.Optics, c raster.Channel) {
	airyUnit := 1.22e-3 * c.Emission / optics.Aperture
	for _, diameter := range []float64{c.Pinhole, c.Pinhole / optics.Magnification} {
		if units := diameter / airyUnit; units > 0.2 && units < 5 {
			d.offer("pinhole", "%.3g", units)
			d.notef("the file's pinhole of %.4g µm is taken as %.3g Airy units; auto:pinhole=N corrects that", c.Pinhole, units)
			return
		}
	}
	d.offer("pinhole", "%g", 1)
	d.notef("the file does not give the pinhole in the sample (PinholeSize and NominalMagnification), " +
		"so it is taken as 1 Airy unit; auto:pinhole=N corrects that")
}

// describe returns the description, with a question mark for each parameter that is missing, and names those.
func (d *draft) describe(k *kind) (description string, missing []string) {
	var parts []string
	for _, name := range k.parameters {
		value, sheet := d.values[name], d.values["sheet-na"] != ""
		unneeded := k.name == "light-sheet" && (name == "thickness" && sheet || name == "excitation" && !sheet)
		if value == "" && fields[name] != "" && !unneeded {
			value, missing = "?", append(missing, fields[name])
		}
		if value != "" {
			parts = append(parts, name+"="+value)
		}
	}
	// The kind itself refuses those that it does not know.
	for _, name := range slices.Sorted(maps.Keys(d.values)) {
		if !slices.Contains(k.parameters, name) {
			parts = append(parts, name+"="+d.values[name])
		}
	}
	return k.name + ":" + strings.Join(parts, ","), missing
}
