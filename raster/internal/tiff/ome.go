package tiff

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const omeSchema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"

// omeNoUnit is the schema's unit for lengths that have none.
const omeNoUnit = "reference frame"

// omeDocument is the part of OME-XML that we read and write. Measurements are strings, so that a malformed one costs only itself.
type omeDocument struct {
	XMLName     xml.Name        `xml:"OME"`
	Namespace   string          `xml:"xmlns,attr"`
	UUID        string          `xml:",attr,omitempty"`
	Creator     string          `xml:",attr,omitempty"`
	Instruments []omeInstrument `xml:"Instrument"`
	Images      []omeImage      `xml:"Image"`
	BinaryOnly  *struct {
		MetadataFile, UUID string `xml:",attr"`
	}
}

type omeImage struct {
	ID                string `xml:",attr"`
	Description       string `xml:",omitempty"`
	InstrumentRef     *omeReference
	ObjectiveSettings *omeReference
	Pixels            omePixels
}

type omePixels struct {
	ID                string       `xml:",attr"`
	DimensionOrder    string       `xml:",attr"`
	Type              string       `xml:",attr"`
	SignificantBits   string       `xml:",attr,omitempty"`
	Interleaved       string       `xml:",attr,omitempty"`
	SizeX             int          `xml:",attr"`
	SizeY             int          `xml:",attr"`
	SizeZ             int          `xml:",attr"`
	SizeC             int          `xml:",attr"`
	SizeT             int          `xml:",attr"`
	PhysicalSizeX     string       `xml:",attr,omitempty"`
	PhysicalSizeXUnit string       `xml:",attr,omitempty"`
	PhysicalSizeY     string       `xml:",attr,omitempty"`
	PhysicalSizeYUnit string       `xml:",attr,omitempty"`
	PhysicalSizeZ     string       `xml:",attr,omitempty"`
	PhysicalSizeZUnit string       `xml:",attr,omitempty"`
	TimeIncrement     string       `xml:",attr,omitempty"`
	TimeIncrementUnit string       `xml:",attr,omitempty"`
	Channels          []omeChannel `xml:"Channel"`
	TiffData          []omeTiffData
	Planes            []omePlane `xml:"Plane"`
}

// omeTiffData maps consecutive pages to consecutive planes.
type omeTiffData struct {
	IFD        *int `xml:",attr"`
	PlaneCount *int `xml:",attr"`
	NumPlanes  *int `xml:",attr"` // PlaneCount before 2009
	FirstZ     int  `xml:",attr,omitempty"`
	FirstC     int  `xml:",attr,omitempty"`
	FirstT     int  `xml:",attr,omitempty"`
	UUID       *struct {
		FileName string `xml:",attr"`
		Value    string `xml:",chardata"`
	}
}

type omeInstrument struct {
	ID         string         `xml:",attr"`
	Objectives []omeObjective `xml:"Objective"`
}

type omeObjective struct {
	ID                      string `xml:",attr"`
	Immersion               string `xml:",attr,omitempty"`
	LensNA                  string `xml:",attr,omitempty"`
	NominalMagnification    string `xml:",attr,omitempty"`
	CalibratedMagnification string `xml:",attr,omitempty"`
}

// omeReference points to an instrument, or to an objective with its settings.
type omeReference struct {
	ID              string `xml:",attr"`
	Medium          string `xml:",attr,omitempty"`
	RefractiveIndex string `xml:",attr,omitempty"`
}

type omeChannel struct {
	ID                       string `xml:",attr"`
	Name                     string `xml:",attr,omitempty"`
	Fluor                    string `xml:",attr,omitempty"`
	Color                    string `xml:",attr,omitempty"`
	SamplesPerPixel          int    `xml:",attr"`
	AcquisitionMode          string `xml:",attr,omitempty"`
	PinholeSize              string `xml:",attr,omitempty"`
	PinholeSizeUnit          string `xml:",attr,omitempty"`
	ExcitationWavelength     string `xml:",attr,omitempty"`
	ExcitationWavelengthUnit string `xml:",attr,omitempty"`
	EmissionWavelength       string `xml:",attr,omitempty"`
	EmissionWavelengthUnit   string `xml:",attr,omitempty"`
	LightSourceSettings      *struct {
		Wavelength     string `xml:",attr"`
		WavelengthUnit string `xml:",attr"`
	}
}

// omePlane is a format.Plane with XML's names.
type omePlane struct {
	Z          int        `xml:"TheZ,attr"`
	C          int        `xml:"TheC,attr"`
	T          int        `xml:"TheT,attr"`
	Attributes []xml.Attr `xml:",any,attr"`
}

func (p omePlane) within(h format.Header) bool {
	return min(p.Z, p.C, p.T) >= 0 && p.Z < h.Length('Z') && p.C < h.Length('C') && p.T < h.Length('T')
}

var omeRoot = regexp.MustCompile(`^\x{feff}?\s*(<\?[^>]*>\s*)?(?s:<!--.*?-->\s*)*<(\w+:)?OME[\s>]`)

func isOME(description string) bool { return omeRoot.MatchString(description) }

func parseOME(text string) (*omeDocument, error) {
	var document omeDocument
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	return &document, decoder.Decode(&document)
}

var omeAxes = regexp.MustCompile(`^[TCZ]*YXS?$`)

func fitsOME(h format.Header) bool {
	return omeAxes.MatchString(h.Axes) && h.Type != sample.Int64 && h.Type != sample.Uint64
}

func omeTags(h format.Header, o format.Options) []tag {
	order := []byte("XY")
	for _, letter := range slices.Backward([]byte("TCZ" + h.Axes)) {
		if letter != 'S' && !slices.Contains(order, letter) {
			order = append(order, letter)
		}
	}
	samples, channels := h.Length('S'), h.Length('C')
	p := omePixels{
		ID: "Pixels:0", DimensionOrder: string(order),
		Type:  strings.NewReplacer("float32", "float", "float64", "double").Replace(h.Type.String()),
		SizeX: h.Length('X'), SizeY: h.Length('Y'), SizeZ: h.Length('Z'), SizeC: channels * samples, SizeT: h.Length('T'),
		Channels: omeChannels(h), Planes: omePlanes(h),
		TiffData: []omeTiffData{{IFD: new(0), PlaneCount: new(h.Length('T') * h.Length('Z') * channels)}},
	}
	if samples > 1 {
		p.Interleaved = "true"
	}
	p.setScale(h)
	document := omeDocument{
		Namespace: omeSchema, Creator: o.Software,
		Images: []omeImage{{ID: "Image:0", Description: comment(h, o), Pixels: p}},
	}
	document.setObjective(h.Meta.Objective)
	text, _ := xml.Marshal(document) // Strings and integers always marshal.
	return []tag{textTag(tagDescription, xml.Header+string(text))}
}

func (p *omePixels) setScale(h format.Header) {
	size := func(x float64) (value, unit string) {
		if x == 0 {
			return "", ""
		}
		return formatSize(x), cmp.Or(format.LengthUnit(h.Unit).Symbol, omeNoUnit)
	}
	p.PhysicalSizeZ, p.PhysicalSizeZUnit = size(h.Spacing[0])
	p.PhysicalSizeY, p.PhysicalSizeYUnit = size(h.Spacing[1])
	p.PhysicalSizeX, p.PhysicalSizeXUnit = size(h.Spacing[2])
	if unit := format.TimeUnit(h.Meta.TimeUnit).Symbol; unit != "" && h.Meta.TimeStep != 0 {
		p.TimeIncrement, p.TimeIncrementUnit = formatSize(h.Meta.TimeStep), unit
	}
}

func (d *omeDocument) setObjective(lens format.Objective) {
	if lens == (format.Objective{}) {
		return
	}
	const instrument, objective = "Instrument:0", "Objective:0:0"
	d.Instruments = []omeInstrument{{ID: instrument, Objectives: []omeObjective{{
		ID: objective, Immersion: lens.Immersion, LensNA: formatSize(lens.Aperture), NominalMagnification: formatSize(lens.Magnification),
	}}}}
	d.Images[0].InstrumentRef = &omeReference{ID: instrument}
	d.Images[0].ObjectiveSettings = &omeReference{ID: objective, RefractiveIndex: formatSize(lens.Index)}
}

func omeChannels(h format.Header) []omeChannel {
	channels := make([]omeChannel, h.Length('C'))
	for i, c := range h.Channels() {
		channels[i] = omeChannel{
			ID: fmt.Sprintf("Channel:0:%d", i), SamplesPerPixel: h.Length('S'), Name: c.Name, AcquisitionMode: c.Mode,
			PinholeSize: formatSize(c.Pinhole), ExcitationWavelength: formatSize(c.Excitation), EmissionWavelength: formatSize(c.Emission),
		}
		if c.Colour != 0 {
			channels[i].Color = strconv.Itoa(int(int32(c.Colour)))
		}
	}
	return channels
}

func omePlanes(h format.Header) (planes []omePlane) {
	for _, p := range h.Meta.Planes {
		if omePlane(p).within(h) {
			planes = append(planes, omePlane(p))
		}
	}
	if position := h.Meta.Position; planes == nil && position != nil {
		planes = make([]omePlane, 1)
		for i, letter := range "ZYX" {
			key := "Position" + string(letter)
			planes[0].Attributes = append(planes[0].Attributes,
				xml.Attr{Name: xml.Name{Local: key}, Value: strconv.FormatFloat(position.ZYX[i], 'f', -1, 64)},
				xml.Attr{Name: xml.Name{Local: key + "Unit"}, Value: cmp.Or(format.LengthUnit(position.Unit).Symbol, omeNoUnit)})
		}
	}
	return planes
}
