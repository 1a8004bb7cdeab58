package tiff

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// Numbers are strings in these types, so that one that is malformed costs only itself.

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
	Z     int        `xml:"TheZ,attr"`
	C     int        `xml:"TheC,attr"`
	T     int        `xml:"TheT,attr"`
	Facts []xml.Attr `xml:",any,attr"`
}

// objective returns the lens that an image refers to, or else the document's only one.
func (d *omeDocument) objective(img omeImage) format.Objective {
	var all []omeObjective
	for _, instrument := range d.Instruments {
		all = append(all, instrument.Objectives...)
	}
	settings := *cmp.Or(img.ObjectiveSettings, &omeReference{})
	var lens omeObjective
	if i := slices.IndexFunc(all, func(o omeObjective) bool { return o.ID == settings.ID || len(all) == 1 }); i >= 0 {
		lens = all[i]
	}
	// A lens for several media leaves it to the settings to say which was used.
	if (lens.Immersion == "" || lens.Immersion == "Multi" || lens.Immersion == "Other") && settings.Medium != "" {
		lens.Immersion = settings.Medium
	}
	return format.Objective{
		Aperture: parseSize(lens.LensNA), Immersion: lens.Immersion, Index: parseSize(settings.RefractiveIndex),
		Magnification: cmp.Or(parseSize(lens.NominalMagnification), parseSize(lens.CalibratedMagnification)),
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

// lengthIn reads a length in the unit that the schema gives it by default.
func lengthIn(usual, value, unit string) float64 {
	return format.ConvertLength(parseSize(value), cmp.Or(unit, usual), usual)
}

func (c omeChannel) channel() format.Channel {
	if source := c.LightSourceSettings; c.ExcitationWavelength == "" && source != nil {
		c.ExcitationWavelength, c.ExcitationWavelengthUnit = source.Wavelength, source.WavelengthUnit
	}
	colour, _ := strconv.ParseInt(c.Color, 10, 64)
	return format.Channel{
		Name: cmp.Or(c.Name, c.Fluor), Mode: c.AcquisitionMode, Colour: uint32(colour),
		Excitation: lengthIn("nm", c.ExcitationWavelength, c.ExcitationWavelengthUnit),
		Emission:   lengthIn("nm", c.EmissionWavelength, c.EmissionWavelengthUnit),
		Pinhole:    lengthIn(format.Micrometre, c.PinholeSize, c.PinholeSizeUnit),
	}
}

func omeChannels(h format.Header) []omeChannel {
	known := make([]format.Channel, h.Length('C'))
	copy(known, h.Acquisition().Channels)
	channels := make([]omeChannel, len(known))
	for i, c := range known {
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

// readOMEPlanes keeps what is said of each plane from the first that was read on, and takes the image's position from that one.
func (s *series) readOMEPlanes(planes []omePlane, first omePlane) {
	h := &s.header
	for _, p := range planes {
		p.Z, p.C, p.T = p.Z-first.Z, p.C-first.C, p.T-first.T
		p.Facts = slices.DeleteFunc(p.Facts, func(a xml.Attr) bool { return a.Name.Space != "" || a.Name.Local == "xmlns" })
		if !p.within(*h) || len(p.Facts) == 0 {
			continue
		}
		h.Meta.Planes = append(h.Meta.Planes, format.Plane(p))
		if p.Z == 0 && p.C == 0 && p.T == 0 {
			h.Meta.Position = p.position()
		}
	}
}

func (p omePlane) within(h format.Header) bool {
	return min(p.Z, p.C, p.T) >= 0 && p.Z < h.Length('Z') && p.C < h.Length('C') && p.T < h.Length('T')
}

func (p omePlane) position() *format.Position {
	facts := map[string]string{}
	for _, a := range p.Facts {
		facts[a.Name.Local] = a.Value
	}
	if facts["PositionX"]+facts["PositionY"]+facts["PositionZ"] == "" {
		return nil
	}
	unitOf := func(key string) string { return format.LengthUnit(facts[key+"Unit"]).Symbol }
	position := &format.Position{Unit: cmp.Or(unitOf("PositionX"), unitOf("PositionY"), unitOf("PositionZ"))}
	for i, letter := range "ZYX" {
		key := "Position" + string(letter)
		x, _ := strconv.ParseFloat(facts[key], 64)
		position.ZYX[i] = format.ConvertLength(x, cmp.Or(unitOf(key), position.Unit), position.Unit)
	}
	return position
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
			planes[0].Facts = append(planes[0].Facts,
				xml.Attr{Name: xml.Name{Local: key}, Value: strconv.FormatFloat(position.ZYX[i], 'f', -1, 64)},
				xml.Attr{Name: xml.Name{Local: key + "Unit"}, Value: cmp.Or(format.LengthUnit(position.Unit).Symbol, omeNoUnit)})
		}
	}
	return planes
}
