package tiff

import (
	"cmp"
	"encoding/xml"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const omeSchema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"

// omeDocument is the part of OME-XML that we read and write.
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

var omeRoot = regexp.MustCompile(`^\x{feff}?\s*(<\?[^>]*>\s*)?(?s:<!--.*?-->\s*)*<(\w+:)?OME[\s>]`)

func isOME(description string) bool { return omeRoot.MatchString(description) }

func parseOME(text string) (*omeDocument, error) {
	var document omeDocument
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	return &document, decoder.Decode(&document)
}

// readOME returns the document that describes the file, which may lie in another. If there is none, a note says why.
func (s *series) readOME(description string) *omeDocument {
	document, err := parseOME(description)
	uuid := document.UUID
	if elsewhere := document.BinaryOnly; err == nil && elsewhere != nil {
		f, absence := s.set.openFile(elsewhere.MetadataFile)
		if absence == nil {
			absence = checkUUID(f, elsewhere.MetadataFile, elsewhere.UUID)
		}
		if absence != nil {
			s.header.Notef("the OME metadata is in another file, but %v", absence)
			return nil
		}
		document, err = parseOME(f.description())
	}
	if err != nil {
		s.header.Notef("the OME-XML is damaged (%v), so its axes and voxel size are ignored", err)
		return nil
	}
	if len(document.Images) == 1 && document.Images[0].Pixels.TiffData == nil {
		document.Images[0].Pixels.TiffData = []omeTiffData{{}}
	}
	document.Images = slices.DeleteFunc(document.Images, func(img omeImage) bool { return img.Pixels.TiffData == nil })
	if len(document.Images) == 0 {
		s.header.Notef("the OME-XML lists no planes, and is ignored")
		return nil
	}
	s.set.findSelf(document, uuid)
	return document
}

// arrangeOME makes the series that the file's OME-XML describes, if it has any: by default the first with a plane in this file.
func (s *series) arrangeOME(f *file) (found bool, err error) {
	description := f.description()
	if !isOME(description) {
		return false, nil
	}
	document := s.readOME(description)
	if document == nil {
		return false, nil
	}
	own := slices.IndexFunc(document.Images, func(img omeImage) bool { return slices.ContainsFunc(img.Pixels.TiffData, s.set.owns) })
	if own < 0 && len(f.directories) > 0 && f.Part == "" {
		s.header.Notef("the OME-XML describes other files, and is ignored")
		return false, nil
	}
	chosen, err := s.choose(f, len(document.Images), max(own, 0))
	if err != nil {
		return false, err
	}
	img := document.Images[chosen]
	if err := s.placeOMEPlanes(s.set, img.Pixels); err != nil {
		return false, err
	}
	s.header.Storage, s.measured = "OME "+s.header.Storage, true
	s.header.Meta.OME, s.header.Meta.Comment = true, img.Description
	s.header.Meta.Objective, s.header.Meta.Bits = document.objective(img), int(min(parseSize(img.Pixels.SignificantBits), 64))
	s.readOMEScale(img.Pixels)
	return true, nil
}

func (s *series) readOMEScale(p omePixels) {
	const micrometre = format.Micrometre // the schema's default
	h := &s.header
	unit := cmp.Or(p.PhysicalSizeXUnit, micrometre)
	h.Spacing = [3]float64{
		format.ConvertLength(parseSize(p.PhysicalSizeZ), cmp.Or(p.PhysicalSizeZUnit, micrometre), unit),
		format.ConvertLength(parseSize(p.PhysicalSizeY), cmp.Or(p.PhysicalSizeYUnit, micrometre), unit),
		parseSize(p.PhysicalSizeX),
	}
	if h.Spacing != [3]float64{} && unit != omeNoUnit {
		h.Unit = unit
	}
	if h.Meta.TimeStep = parseSize(p.TimeIncrement); h.Meta.TimeStep != 0 {
		h.Meta.TimeUnit = cmp.Or(p.TimeIncrementUnit, "s")
	}
}

// omeNoUnit is the schema's unit for lengths that have none.
const omeNoUnit = "reference frame"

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
