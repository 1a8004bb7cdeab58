package tiff

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// readOME returns the document that describes the file, which may lie in another. If there is none, a note says why.
func (s *series) readOME(set *fileSet) *omeDocument {
	document, err := parseOME(s.file.description())
	uuid := document.UUID
	if elsewhere := document.BinaryOnly; err == nil && elsewhere != nil {
		f, fault := set.openFile(elsewhere.MetadataFile)
		if fault == nil {
			fault = checkUUID(f, elsewhere.MetadataFile, elsewhere.UUID)
		}
		if fault != nil {
			s.Notef("the OME metadata is in another file, but %v", fault)
			return nil
		}
		document, err = parseOME(f.description())
	}
	if err != nil {
		s.Notef("the OME-XML is damaged (%v), so its axes and voxel size are ignored", err)
		return nil
	}
	if len(document.Images) == 1 && document.Images[0].Pixels.TiffData == nil {
		document.Images[0].Pixels.TiffData = []omeTiffData{{}}
	}
	document.Images = slices.DeleteFunc(document.Images, func(img omeImage) bool { return img.Pixels.TiffData == nil })
	if len(document.Images) == 0 {
		s.Notef("the OME-XML lists no planes, and is ignored")
		return nil
	}
	set.findSelf(document, uuid)
	return document
}

// arrangeOME makes the series that the file's OME-XML describes, if it has any: by default the first with a plane in this file.
func (s *series) arrangeOME(set *fileSet) (found bool, err error) {
	if !isOME(s.file.description()) {
		return false, nil
	}
	document := s.readOME(set)
	if document == nil {
		return false, nil
	}
	own := slices.IndexFunc(document.Images, func(img omeImage) bool { return slices.ContainsFunc(img.Pixels.TiffData, set.owns) })
	if own < 0 && len(s.file.directories) > 0 && s.file.Part == "" {
		s.Notef("the OME-XML describes other files, and is ignored")
		return false, nil
	}
	chosen, err := s.choose(len(document.Images), max(own, 0))
	if err != nil {
		return false, err
	}
	img := document.Images[chosen]
	if err := s.placeOMEPlanes(set, img.Pixels); err != nil {
		return false, err
	}
	s.follows("OME")
	s.Meta.OME, s.Meta.Comment = true, img.Description
	s.Meta.Objective, s.Meta.Bits = document.objective(img), int(min(parseSize(img.Pixels.SignificantBits), 64))
	s.readOMEScale(img.Pixels)
	return true, nil
}

func (s *series) readOMEScale(p omePixels) {
	const usual = format.Micrometre // the schema's default
	unit := cmp.Or(p.PhysicalSizeXUnit, usual)
	s.SetSpacing([3]float64{
		format.ConvertLength(parseSize(p.PhysicalSizeZ), cmp.Or(p.PhysicalSizeZUnit, usual), unit),
		format.ConvertLength(parseSize(p.PhysicalSizeY), cmp.Or(p.PhysicalSizeYUnit, usual), unit),
		parseSize(p.PhysicalSizeX),
	}, unit)
	if unit == omeNoUnit {
		s.Unit = ""
	}
	s.Meta.SetTimeStep(parseSize(p.TimeIncrement), cmp.Or(p.TimeIncrementUnit, "s"))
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

// readOMEPlanes keeps the attributes of each plane, counting from first, whose position is the image's.
func (s *series) readOMEPlanes(planes []omePlane, first omePlane) {
	for _, p := range planes {
		p.Z, p.C, p.T = p.Z-first.Z, p.C-first.C, p.T-first.T
		p.Attributes = slices.DeleteFunc(p.Attributes, func(a xml.Attr) bool { return a.Name.Space != "" || a.Name.Local == "xmlns" })
		if !p.within(s.Header) || len(p.Attributes) == 0 {
			continue
		}
		s.Meta.Planes = append(s.Meta.Planes, format.Plane(p))
		if p.Z == 0 && p.C == 0 && p.T == 0 {
			s.Meta.Position = p.position()
		}
	}
}

func (p omePlane) position() *format.Position {
	attributes := map[string]string{}
	for _, a := range p.Attributes {
		attributes[a.Name.Local] = a.Value
	}
	if attributes["PositionX"]+attributes["PositionY"]+attributes["PositionZ"] == "" {
		return nil
	}
	unitOf := func(key string) string { return format.LengthUnit(attributes[key+"Unit"]).Symbol }
	position := &format.Position{Unit: cmp.Or(unitOf("PositionX"), unitOf("PositionY"), unitOf("PositionZ"))}
	for i, letter := range "ZYX" {
		key := "Position" + string(letter)
		x, _ := strconv.ParseFloat(attributes[key], 64)
		position.ZYX[i] = format.ConvertLength(x, cmp.Or(unitOf(key), position.Unit), position.Unit)
	}
	return position
}

// placeOMEPlanes loads the pages of an image, from whichever files of the set hold them.
func (s *series) placeOMEPlanes(set *fileSet, p omePixels) error {
	reversed := []byte(strings.TrimPrefix(p.DimensionOrder, "XY"))
	slices.Reverse(reversed)
	letters := string(reversed)
	if string(slices.Sorted(slices.Values(reversed))) != "CTZ" {
		return format.Invalidf("the OME dimension order %.20q", p.DimensionOrder)
	}
	placed, sizes, err := mapPlanes(set, p, letters)
	if err != nil {
		return err
	}
	if _, _, full := placed.bounds(); !full && set.firstFault != nil && len(set.others) > 0 {
		return format.Invalidf("the image is spread over several files, and %w", set.firstFault)
	}
	if total := grid.Count(sizes[:]); set.firstFault != nil {
		s.Notef("only %d of the image's %d planes are read: %v", len(placed), total, set.firstFault)
	} else if len(placed) < total {
		s.Notef("the file holds %d of the image's %d planes", len(placed), total)
	}
	if n := len(set.others); n > 0 {
		s.Notef("the image is spread over several files; %d more beside this one are read", n)
	}
	first, err := s.place(placed, letters)
	if err != nil {
		return err
	}
	if l := s.pages[0].layout; l.height != p.SizeY || l.width != p.SizeX {
		s.Notef("the OME-XML says %d x %d pixels, but the pages have %d x %d", p.SizeY, p.SizeX, l.height, l.width)
	}
	if s.AxesGuessed {
		return nil
	}
	if len(p.Channels) == sizes[1] {
		for _, c := range p.Channels[first[1]:][:s.Length('C')] {
			s.Meta.Channels = append(s.Meta.Channels, c.channel())
		}
	}
	s.readOMEPlanes(p.Planes, omePlane{T: first[0], C: first[1], Z: first[2]})
	return nil
}

// mapPlanes finds the page of each plane whose file can be read, and the lengths that the XML gives the axes.
func mapPlanes(set *fileSet, p omePixels, letters string) (placed placement, sizes plane, err error) {
	placed = placement{}
	mapped := map[*file]int{}
	for _, t := range p.TiffData {
		f := set.fileOf(t)
		if f == nil {
			continue
		}
		pages, page := len(f.directories), *cmp.Or(t.IFD, new(0))
		if sizes == (plane{}) {
			samples := f.directories[min(max(page, 0), pages-1)].layout().samples
			sizes = plane{p.SizeT, max(p.SizeC/max(samples, 1), 1), p.SizeZ}
		}
		lengths, index := sizes.along(letters), plane{t.FirstT, t.FirstC, t.FirstZ}.along(letters)
		total, ok := grid.Product(lengths...)
		if !ok || total == 0 {
			return nil, sizes, format.Invalidf("the OME-XML gives the sizes %v", lengths)
		}
		if grid.CheckRegion(lengths, index, []int{1, 1, 1}) != nil {
			return nil, sizes, format.Invalidf("the OME-XML places a plane at %v in an image of %v planes", index, lengths)
		}
		strides := grid.Strides(lengths)
		first, count := grid.Offset(index, strides), 1
		if t.IFD == nil { // An entry that names no page stands for all of its file's.
			if count = total; t.UUID != nil && len(p.TiffData) > 1 {
				count = pages
			}
		}
		count = min(*cmp.Or(t.PlaneCount, t.NumPlanes, &count), total-first)
		if mapped[f] += count; page < 0 || count < 0 || count > pages-page || mapped[f] > 4*pages {
			return nil, sizes, format.Invalidf("the OME-XML promises more planes than the file's %d pages", pages)
		}
		for i := range count {
			var at plane
			for axis, letter := range letters {
				at[strings.IndexRune(planeAxes, letter)] = (first + i) / strides[axis] % lengths[axis]
			}
			placed[at] = f.directories[page+i]
		}
	}
	switch {
	case len(placed) > 0:
		return placed, sizes, nil
	case set.firstFault != nil:
		return nil, sizes, format.Invalidf("the image is in other files, and %w", set.firstFault)
	}
	return nil, sizes, format.Invalidf("the OME-XML lists no planes")
}
