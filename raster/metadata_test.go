package raster_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

var confocal = buildTIFF(sixPlanes, greyPage(1, 2, 0).with(tags{tagDescription: `<OME>
<Instrument ID="I"><Objective ID="low" LensNA="0.3" Immersion="Air"/>
<Objective ID="high" LensNA="1.2" Immersion="Multi" NominalMagnification="63"/></Instrument>
<Image><ObjectiveSettings ID="high" Medium="Water" RefractiveIndex="1.333"/>
<Pixels DimensionOrder="XYCZT" SizeX="2" SizeY="1" SizeZ="1" SizeC="2" SizeT="1" SignificantBits="6" PhysicalSizeX="2" PhysicalSizeY="2">
<Channel Name="a=&quot;β&quot;" AcquisitionMode="WideField" EmissionWavelength="0.45" EmissionWavelengthUnit="µm"/>
<Channel Fluor="GFP" AcquisitionMode="LaserScanningConfocalMicroscopy" PinholeSize="50" EmissionWavelength="520">
<LightSourceSettings Wavelength="488"/></Channel><TiffData/>
<Plane TheZ="0" TheT="0" TheC="0" PositionX="-1.5" PositionXUnit="mm" PositionY="250" PositionYUnit="µm"/>
<Plane TheZ="0" TheT="0" TheC="1" PositionX="-1.5" PositionXUnit="mm" PositionY="250" PositionYUnit="µm" DeltaT="7.25"/>
</Pixels></Image></OME>`}), greyPage(1, 2, 2))

var confocalOptics = raster.Optics{Aperture: 1.2, Magnification: 63, Immersion: "Water", ImmersionIndex: 1.333, Channels: []raster.Channel{
	{Name: `a="β"`, Mode: "WideField", Emission: 450},
	{Name: "GFP", Mode: "LaserScanningConfocalMicroscopy", Excitation: 488, Emission: 520, Pinhole: 50},
}}

// rewritten returns what comes back from a file of that name.
func rewritten(t *testing.T, name string, a *raster.Array) *raster.Array {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	succeed(t, raster.Write(path, a, raster.WriteOptions{}))
	return must(raster.Read(path))(t)
}

func wantMetadata(t *testing.T, info raster.Info, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if got := fmt.Sprint(info.Metadata()); !strings.Contains(got, part) {
			t.Errorf("the metadata %s lacks %q", got, part)
		}
	}
}

func wantOptics(t *testing.T, got, want raster.Optics) {
	t.Helper()
	if fmt.Sprintf("%.6v", got) != fmt.Sprintf("%.6v", want) || got.Channels[0].Mode != want.Channels[0].Mode {
		t.Errorf("got the optics %v, want %v", got, want)
	}
}

func TestOpticsAndPositionSurviveOrAreNamedAsLost(t *testing.T) {
	a := must(decode(confocal))(t)
	wantOptics(t, a.Optics(), confocalOptics)
	if a.Bits() != 6 {
		t.Errorf("%d bits are in use, want 6", a.Bits())
	}
	for _, name := range []string{"a.tif", "a.zarr"} {
		back := rewritten(t, name, a)
		wantOptics(t, back.Optics(), confocalOptics)
		wantMetadata(t, back.Info, "NA 1.2", "excitation 488 nm", "position Z 0, Y ")
	}
	if !bytes.Contains(encode(t, "a.tif", a, raster.WriteOptions{}), []byte(`DeltaT="7.25"`)) {
		t.Error("a plane lost its time")
	}
	want := []string{"channel names", "optics and wavelengths", "stage position", "planes' own times and positions"}
	if lost := raster.NotKept("a.fits", a.Info); !slices.Equal(lost, want) {
		t.Errorf("FITS is said to lose %q, want %q", lost, want)
	}
}

func TestEveryKindOfTIFFKeepsTheOptics(t *testing.T) {
	for storage, sampleType := range map[string]raster.Type{"ImageJ": raster.Uint16, "OME": raster.Int32, "TIFF": raster.Int64} {
		info := raster.Info{Shape: []int{2, 4, 4}, Axes: "CYX", Type: sampleType}.WithOptics(confocalOptics)
		back := rewritten(t, "a.tif", noise(t, info, 1))
		if !strings.HasPrefix(back.Storage, storage) || !reflect.DeepEqual(back.Optics(), confocalOptics) {
			t.Errorf("%s gave %v", back.Storage, back.Optics())
		}
	}
}

func TestOneChannelKeepsItsOwnNameAndLight(t *testing.T) {
	info := must(decode(confocal))(t).Channel(1)
	want := confocalOptics
	want.Channels = want.Channels[1:]
	for _, name := range []string{"a.tif", "a.zarr"} {
		wantOptics(t, rewritten(t, name, noise(t, info, 1)).Optics(), want)
	}
}

func threePlanes(cards string) []byte {
	data := slices.Concat(bytes.Repeat([]byte{1}, 20), bytes.Repeat([]byte{2}, 20), bytes.Repeat([]byte{3}, 20))
	return buildHDU("SIMPLE=T BITPIX=8 NAXIS=3 NAXIS1=5 NAXIS2=4 NAXIS3=3 "+cards, data)
}

func TestThreePlanesOfFITSAreColourAndStayPlanes(t *testing.T) {
	for cards, axes := range map[string]string{
		"": "YXS", "CTYPE1='RA---TAN'": "YXS", "CTYPE3='RGB'": "YXS", "CTYPE3='FREQ'": "ZYX", "CDELT3=0.5": "ZYX", "GFAXES='TYX'": "TYX",
	} {
		a := must(decode(threePlanes(cards)))(t)
		if back := rewritten(t, "a.fits", a); a.Axes != axes || back.Axes != axes {
			t.Errorf("with %q the axes are %s and then %s, want %s", cards, a.Axes, back.Axes, axes)
		}
		file := encode(t, "a.fits", a, raster.WriteOptions{})
		if !bytes.Contains(file, []byte("NAXIS3  =                    3")) || !bytes.HasPrefix(file[2880:], threePlanes("")[2880:]) {
			t.Errorf("with %q the file does not hold the three planes", cards)
		}
	}
	slices3 := noise(t, raster.Info{Shape: []int{3, 4, 5}, Type: raster.Uint8}, 1)
	if back := rewritten(t, "a.fits", slices3); back.Axes != "ZYX" {
		t.Errorf("three slices came back as %s", back.Axes)
	}
}

func TestColourFITSKeepsItsCoordinates(t *testing.T) {
	a := must(decode(threePlanes("CRPIX1=2.5 CRPIX2=1.5 A_2_0=0.5 DATASEC='[1:5,1:4]'")))(t)
	back := rewritten(t, "a.fits", noise(t, a.Upscaled(2), 1))
	for key, want := range map[string]string{"CRPIX1": "4.5", "CRPIX2": "2.5", "A_2_0": "0.25", "DATASEC": "[1:10,1:8]"} {
		if got, _ := back.Card(key); got != want {
			t.Errorf("%s is %q, want %s", key, got, want)
		}
	}
	if _, ok := a.WithoutCards("CRPIX1").Card("CRPIX1"); ok {
		t.Error("a dropped card is still there")
	}
}

func TestInterleavedColourFITSStillOpensAndResumes(t *testing.T) {
	a := noise(t, raster.Info{Shape: []int{4, 5, 3}, Axes: "YXS", Type: raster.Uint8}, 1)
	file := buildHDU("SIMPLE=T BITPIX=8 NAXIS=3 NAXIS1=3 NAXIS2=5 NAXIS3=4 GFAXES='YXS' CRPIX2=7.0", append(a.Bytes(), make([]byte, 2820)...))
	read := must(decode(file))(t)
	wantSameSamples(t, read, a)
	if x, _ := read.Card("CRPIX1"); x != "7.0" {
		t.Errorf("the reference pixel along X is %q", x)
	}
	path, partial := filepath.Join(t.TempDir(), "a.fits"), filepath.Join(t.TempDir(), "work")
	succeed(t, os.WriteFile(partial, file, 0o666))
	dst := must(raster.Create(path, a.Info, raster.WriteOptions{Partial: partial}))(t)
	succeed(t, dst.WriteRegion([]int{2, 0, 0}, must(a.ReadRegion([]int{2, 0, 0}, []int{2, 5, 3}))(t)))
	succeed(t, dst.Commit())
	wantSameSamples(t, must(raster.Read(path))(t), a)
}

// withChunk adds a chunk to a PNG, after its header.
func withChunk(png []byte, kind string, body []byte) []byte {
	be, named := binary.BigEndian, append([]byte(kind), body...)
	return slices.Concat(png[:33], be.AppendUint32(nil, uint32(len(body))), named, be.AppendUint32(nil, crc32.ChecksumIEEE(named)), png[33:])
}

// profileChunk holds an ICC profile whose tone curve is a power, in 256ths.
func profileChunk(gamma uint16) []byte {
	var header [128]byte
	copy(header[16:], "RGB ")
	profile := append(header[:], "\x00\x00\x00\x01gTRC\x00\x00\x00\x90\x00\x00\x00\x0ecurv\x00\x00\x00\x00\x00\x00\x00\x01"...)
	return append([]byte("p\x00\x00"), deflated(binary.BigEndian.AppendUint16(profile, gamma))...)
}

func TestFilesSayHowTheyEncodeLight(t *testing.T) {
	picture := func(name string, sampleType raster.Type, shape ...int) []byte {
		return encode(t, name, noise(t, raster.Info{Shape: shape, Type: sampleType}, 1), raster.WriteOptions{})
	}
	grey, colour := picture("a.png", raster.Uint8, 4, 4), picture("a.png", raster.Uint8, 4, 4, 3)
	deep := picture("a.png", raster.Uint16, 4, 4, 3)
	for name, c := range map[string]struct {
		file []byte
		want bool
	}{
		"grey": {grey, false}, "colour": {colour, true}, "deep colour": {deep, false},
		"tagged grey":     {withChunk(grey, "sRGB", []byte{0}), true},
		"a gamma of 1":    {withChunk(colour, "gAMA", []byte{0, 1, 0x86, 0xa0}), false},
		"linear profile":  {withChunk(colour, "iCCP", profileChunk(256)), false},
		"display profile": {withChunk(deep, "iCCP", profileChunk(563)), true},
		"grey JPEG":       {picture("a.jpg", raster.Uint8, 4, 4), true},
	} {
		a := must(decode(c.file))(t)
		for _, info := range []raster.Info{a.Info, rewritten(t, "a.png", a).Info} {
			if got, reason := info.SRGB(); got != c.want {
				t.Errorf("%s: sRGB is %v, because %s", name, got, reason)
			}
		}
	}
	if got, reason := must(decode(threePlanes("")))(t).SRGB(); got {
		t.Errorf("FITS is sRGB, because %s", reason)
	}
}

func TestPrintResolutionSurvives(t *testing.T) {
	png := encode(t, "a.png", noise(t, raster.Info{Shape: []int{4, 4}, Type: raster.Uint8}, 1), raster.WriteOptions{})
	a := must(decode(withChunk(png, "pHYs", []byte{0, 0, 0x2e, 0x23, 0, 0, 0x5c, 0x46, 1})))(t) // 11811 and 23622 a metre
	wantMetadata(t, noise(t, a.Upscaled(2), 1).Info, "Y 1200, X 600 pixels an inch")
	if lost := raster.NotKept("a.fits", a.Info); !slices.Equal(lost, []string{"resolution for printing"}) {
		t.Errorf("FITS is said to lose %q", lost)
	}
	for _, name := range []string{"a.jpg", "a.tif", "a.png"} {
		if lost := raster.NotKept(name, a.Info); lost != nil {
			t.Errorf("%s is said to lose %q", name, lost)
		}
		a = rewritten(t, name, a)
	}
	wantMetadata(t, a.Info, "Y 600, X 300 pixels an inch")
}

func TestEveryKindOfTIFFKeepsTheTimeStep(t *testing.T) {
	source := buildTIFF(sixPlanes, greyPage(1, 2, 0).with(tags{tagDescription: "ImageJ=1.53\nframes=6\nfinterval=2.5\ntunit=ms\n"}))
	info := must(decode(source))(t).Info
	for _, shape := range [][]int{{3, 2, 4, 4}, {3, 1, 4, 4}} {
		for _, sampleType := range []raster.Type{raster.Uint16, raster.Int32, raster.Int64} {
			info.Axes, info.Shape, info.Type = "TCYX", shape, sampleType
			wantMetadata(t, rewritten(t, "a.tif", noise(t, info, 1)).Info, "time step 2.5 ms")
		}
	}
}

func TestEscapedTextComesBackAsItWas(t *testing.T) {
	const text = `𠮷 C:\u00e9`
	optics := raster.Optics{Aperture: 1.4, Channels: []raster.Channel{{Name: text}}}
	info := raster.Info{Shape: []int{2, 4, 4}, Axes: "ZYX", Type: raster.Uint16, Spacing: [3]float64{1, 1, 1}, Unit: "𝜇m"}.WithOptics(optics)
	for _, name := range []string{"a.tif", "a.ome.tif", "a.zarr"} {
		if got := rewritten(t, name, noise(t, info, 1)).Optics(); !reflect.DeepEqual(got, optics) {
			t.Errorf("%s gave %v", name, got)
		}
	}
	for _, name := range []string{"a.tif", "a.fits", "a.zarr"} {
		if got := rewritten(t, name, noise(t, info, 1)).Unit; got != info.Unit {
			t.Errorf("%s gave the unit %q", name, got)
		}
	}
}
