package psf

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// ErrDescription is wrapped by the error of a description that is malformed or impossible.
var ErrDescription = errors.New("bad PSF description")

func badDescription(description, format string, args ...any) error {
	return fmt.Errorf("%w %q: %w", ErrDescription, description, fmt.Errorf(format, args...))
}

// kind is a family of PSFs.
type kind struct {
	name string
	// parameters are in the order in which they may be given without names.
	parameters   []string
	usage, about string
	build        func(*arguments) *PSF
}

var kinds = []kind{
	{"gaussian", []string{"sigma", "size"}, "SIGMA[,SIZE]",
		"SIGMA in pixels: one for all axes, or YxX, or ZxYxX as in 3x1.2x1.2", gaussian},
	{"disk", []string{"radius", "size"}, "RADIUS[,SIZE]",
		"a defocused lens; RADIUS in pixels", disk},
	{"motion", []string{"length", "angle", "size"}, "LENGTH[,ANGLE[,SIZE]]",
		"a straight smear of LENGTH pixels, ANGLE degrees anticlockwise from the horizontal", motion},
	{"moffat", []string{"fwhm", "beta", "size"}, "FWHM[,BETA[,SIZE]]",
		"a star through the atmosphere; FWHM in pixels, BETA 2.5 by default", moffat},
	{"airy", []string{"radius", "size", "obscuration", "subsamples"}, "RADIUS[,SIZE][,obscuration=RATIO][,subsamples=N]",
		"a round aperture in focus; RADIUS of the clear aperture's first dark ring, in pixels", airy},
	{"born-wolf", []string{"na", "wavelength", "index", "voxel", "size", "subsamples"},
		"NA,WAVELENGTH,INDEX[,VOXEL[,SIZE]][,subsamples=N]",
		"a widefield microscope; emission WAVELENGTH as 520nm, the immersion's refractive INDEX,\n" +
			"      and VOXEL as 300x130x130nm (ZxYxX; by default the image's)", bornWolf},
	{"gibson-lanni", append([]string{"na", "wavelength", "index", "voxel", "size"}, mountParameters...),
		"NA,WAVELENGTH,INDEX[,VOXEL[,SIZE]][,MOUNT]",
		"a widefield microscope at any aperture, with spherical aberration. MOUNT is any of sample=INDEX,\n" +
			"      depth=10um, glass=170um, glass-index=1.515, scan=in|out (whether the planes run into the sample\n" +
			"      or out of it), focus=OFFSET (of the stage, at the middle plane) and subsamples=N", gibsonLanni},
	{"confocal", append([]string{"na", "excitation", "wavelength", "index", "pinhole", "voxel", "size"}, mountParameters...),
		"NA,EXCITATION,WAVELENGTH,INDEX[,PINHOLE[,VOXEL[,SIZE]]][,MOUNT]",
		"PINHOLE is a diameter in Airy units (1 by default), or in the sample as 450nm", confocal},
	{"two-photon", append([]string{"na", "excitation", "index", "voxel", "size"}, mountParameters...),
		"NA,EXCITATION,INDEX[,VOXEL[,SIZE]][,MOUNT]", "two-photon excitation, with no pinhole", twoPhoton},
	{"light-sheet", append([]string{"na", "wavelength", "index", "thickness", "voxel", "size", "sheet-na", "excitation"}, mountParameters...),
		"NA,WAVELENGTH,INDEX,THICKNESS[,VOXEL[,SIZE]][,MOUNT]",
		"a Gaussian sheet whose FWHM is THICKNESS, as 2.5um; or give sheet-na=NA,excitation=488nm", lightSheet},
}

// mountParameters are shared by the kinds that are built on the model of Gibson and Lanni.
var mountParameters = []string{"sample", "depth", "glass", "glass-index", "scan", "focus", "subsamples"}

// Help lists the kinds of PSF and their parameters, for a command's help.
func Help() string {
	var text strings.Builder
	for _, k := range kinds {
		fmt.Fprintf(&text, "  %s:%s\n      %s\n", k.name, k.usage, k.about)
	}
	for _, f := range finders {
		fmt.Fprintf(&text, "  %s\n      %s\n", f.usage, f.about)
	}
	text.WriteString("Any parameter may be named, as in moffat:fwhm=3.2,size=41. SIZE is N, YxX or ZxYxX pixels.\n" +
		"A parameter may list a value for each channel, as in wavelength=450/520/680nm.")
	return text.String()
}

var aliases = map[string]string{
	"widefield": "born-wolf", "bornwolf": "born-wolf", "disc": "disk",
	"gibsonlanni": "gibson-lanni", "lightsheet": "light-sheet", "multiphoton": "two-photon",
}

// findKind returns nil for an unknown name.
func findKind(name string) *kind {
	name = strings.ToLower(strings.TrimSpace(name))
	for _, k := range kinds {
		if k.name == name || k.name == aliases[name] {
			return &k
		}
	}
	return nil
}

func kindNames() string {
	var names []string
	for _, k := range kinds {
		names = append(names, k.name+":")
	}
	return strings.Join(names, " ") + " auto stars beads:"
}

// Make returns the PSF that a description gives. The error of a bad one wraps [ErrDescription].
func Make(description string, o Options) (*PSF, error) {
	if f, _ := findFinder(description); f != nil || strings.Contains(description, "/") && IsDescription(description) {
		return Load(description, o)
	}
	return build(description, o.withImage())
}

func build(description string, o Options) (*PSF, error) {
	name, list, _ := strings.Cut(description, ":")
	k := findKind(name)
	if k == nil {
		return nil, badDescription(description, "the kinds are %s", kindNames())
	}
	args := parseArguments(list, k.parameters, o)
	if o.Oversampling != 0 && o.Oversampling != 1 {
		args.failf("only a measured PSF can be oversampled")
	}
	p := k.build(args)
	if args.problem == "" {
		if sum := floats.Sum(p.Data); sum > 0 {
			floats.Scale(1/sum, p.Data)
		} else {
			args.failf("it has no positive sample")
		}
	}
	if args.problem != "" {
		return nil, badDescription(description, "%s (the form is %s:%s)", args.problem, k.name, k.usage)
	}
	p.Description = description
	if len(p.Data) > 1 && slices.Max(p.Data) > 0.99 {
		p.warnf("the PSF %s lies within one pixel, so it hardly blurs; check its units", description)
	}
	return p, nil
}
