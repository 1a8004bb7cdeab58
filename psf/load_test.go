package psf

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/raster"
)

func descriptions(all []*PSF) (texts []string) {
	for _, p := range all {
		texts = append(texts, p.Description)
	}
	return texts
}

func TestEachChannelGetsItsOwn(t *testing.T) {
	two, colour := image("CYX", 2, 30, 30), image("YXS", 30, 30, 3)
	got := descriptions(mustLoad(t, two, "born-wolf:0.8,wavelength=0.45/0.68um,index=1,voxel=80nm"))
	want := []string{"born-wolf:0.8,wavelength=0.45um,index=1,voxel=80nm", "born-wolf:0.8,wavelength=0.68um,index=1,voxel=80nm"}
	if !slices.Equal(got, want) {
		t.Errorf("a list gave %q", got)
	}
	if got := descriptions(mustLoad(t, colour, "disk:1", "disk:5/2/5", "disk:3")); !slices.Equal(got, []string{"disk:1", "disk:2", "disk:3"}) {
		t.Errorf("three specs gave %q", got)
	}
	for _, c := range []struct {
		name string
		info raster.Info
		o    Options
		want [][]float64
	}{
		{"c.tif", raster.Info{Shape: []int{2, 1, 3}, Axes: "CYX"}, two, [][]float64{{0.25, 0.5, 0.25}, {0.2, 0.6, 0.2}}},
		{"bare.npy", raster.Info{Shape: []int{2, 1, 3}, Axes: "ZYX"}, two, [][]float64{{0.25, 0.5, 0.25}, {0.2, 0.6, 0.2}}},
		{"rgb.png", raster.Info{Shape: []int{1, 2, 3}, Axes: "YXS"}, colour, [][]float64{{0.5, 0.5}, {0.4, 0.6}, {0.5, 0.5}}},
	} {
		a, err := raster.FromSamples(c.info, []uint8{1, 2, 1, 1, 3, 1})
		if err != nil {
			t.Fatal(err)
		}
		all := mustLoad(t, c.o, saved(t, c.name, a))
		if !slices.EqualFunc(all, c.want, func(p *PSF, want []float64) bool { return floats.EqualApprox(p.Data, want, 1e-15) }) {
			t.Errorf("%s gave %v", c.name, all)
		}
	}
	for _, specs := range [][]string{{"disk:1", "disk:2", "disk:3"}, {"disk:1/2/3"}, {"moffat:2/3,2/3/4"}, nil} {
		if _, err := LoadChannels(t.Context(), specs, two); err == nil {
			t.Errorf("%q suited two channels", specs)
		}
	}
}

func withOptics(change func(*raster.Optics)) Options {
	o := image("CZYX", 2, 4, 16, 16)
	o.Image.Spacing, o.Image.Unit = [3]float64{0.25, 0.065, 0.065}, "µm"
	optics := raster.Optics{Aperture: 1.4, Magnification: 100, Immersion: "Oil", Channels: []raster.Channel{
		{Mode: "WideField", Excitation: 405, Emission: 461}, {Mode: "SpinningDiskConfocal", Excitation: 488, Emission: 525, Pinhole: 50},
	}}
	change(&optics)
	o.Image = o.Image.WithOptics(optics)
	return o
}

func TestAutoDescribesEachChannel(t *testing.T) {
	all := mustLoad(t, withOptics(func(*raster.Optics) {}), "auto:sample=1.47,depth=2um")
	want := []string{
		"gibson-lanni:na=1.4,wavelength=461nm,index=1.515,voxel=250x65x65nm,sample=1.47,depth=2um",
		"confocal:na=1.4,excitation=488nm,wavelength=525nm,index=1.515,pinhole=1.09,voxel=250x65x65nm,sample=1.47,depth=2um",
	}
	if !slices.Equal(descriptions(all), want) {
		t.Errorf("got %q", descriptions(all))
	}
	says(t, all[1].Notes, want[1])
	says(t, mustLoad(t, withOptics(func(o *raster.Optics) { o.Channels[0].Mode = "" }), "auto")[0].Warnings, "AcquisitionMode")
}

func TestAutoNamesWhatIsMissing(t *testing.T) {
	for want, change := range map[string]func(*raster.Optics){
		"(LensNA); complete gibson-lanni:na=?,wavelength=461nm,index=1.515,voxel=250x65x65nm": func(o *raster.Optics) { o.Aperture = 0 },

		"(Immersion or RefractiveIndex)":   func(o *raster.Optics) { o.Immersion = "Multi" },
		"(ExcitationWavelength)":           func(o *raster.Optics) { o.Channels[1].Excitation = 0 },
		"thickness=?":                      func(o *raster.Optics) { o.Channels[0].Mode = "SPIM" },
		`acquisition mode "STED"; measure`: func(o *raster.Optics) { o.Channels[0].Mode = "STED" },
	} {
		_, err := LoadChannels(t.Context(), []string{"auto"}, withOptics(change))
		if !errors.Is(err, ErrNotFound) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	completed := mustLoad(t, withOptics(func(o *raster.Optics) { o.Channels[0].Emission = 0 }), "auto:wavelength=450/530nm")
	says(t, descriptions(completed), "gibson-lanni:na=1.4,wavelength=450nm")
}
