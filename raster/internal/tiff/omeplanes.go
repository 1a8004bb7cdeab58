package tiff

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// keepOwn drops the planes that other files of a set hold, and the images that
// then have none.
func (d *omeDocument) keepOwn(path string) {
	names := map[string]bool{}
	for _, img := range d.Images {
		for _, t := range img.Pixels.TiffData {
			if t.UUID != nil {
				names[t.UUID.FileName+t.UUID.Value] = true
			}
		}
	}
	foreign := func(t omeTiffData) bool {
		switch {
		case t.UUID == nil || len(names) == 1: // A lone file may have been renamed.
			return false
		case d.UUID != "":
			return strings.TrimSpace(t.UUID.Value) != d.UUID
		}
		return t.UUID.FileName != filepath.Base(path)
	}
	for i := range d.Images {
		pixels := &d.Images[i].Pixels
		if len(d.Images) == 1 && pixels.TiffData == nil {
			pixels.TiffData = []omeTiffData{{}}
		}
		pixels.TiffData = slices.DeleteFunc(pixels.TiffData, foreign)
	}
	d.Images = slices.DeleteFunc(d.Images, func(img omeImage) bool { return len(img.Pixels.TiffData) == 0 })
}

// placePlanes loads the pages of an image in the order of its planes.
func (s *series) placePlanes(f *file, p omePixels) error {
	letters := []byte(strings.TrimPrefix(p.DimensionOrder, "XY"))
	slices.Reverse(letters)
	if string(slices.Sorted(slices.Values(letters))) != "CTZ" {
		return format.Invalidf("the OME dimension order %.20q", p.DimensionOrder)
	}
	along := func(z, c, t int) (index []int) {
		for _, letter := range letters {
			index = append(index, []int{z, c, t}[strings.IndexByte("ZCT", letter)])
		}
		return index
	}
	firstPage := *cmp.Or(p.TiffData[0].IFD, new(0))
	samples := f.directories[min(max(firstPage, 0), len(f.directories)-1)].look().samples
	lengths := along(p.SizeZ, max(p.SizeC/max(samples, 1), 1), p.SizeT)
	pageOf, err := mapPlanes(p.TiffData, lengths, along, len(f.directories))
	if err != nil {
		return err
	}
	planes := slices.Sorted(maps.Keys(pageOf))
	directories := make([]directory, len(planes))
	for i, plane := range planes {
		directories[i] = f.directories[pageOf[plane]]
	}
	if err := s.load(directories); err != nil {
		return err
	}
	if l := s.pages[0].look; l.height != p.SizeY || l.width != p.SizeX {
		s.header.Notef("the OME-XML says %d x %d pixels, but the pages have %d x %d", p.SizeY, p.SizeX, l.height, l.width)
	}
	if total := grid.Count(lengths); len(planes) < total {
		s.header.Notef("this file holds %d of the image's %d planes; the others are not read", len(planes), total)
	}
	origin, size := bounds(planes, lengths)
	if grid.Count(size) != len(planes) {
		s.arrangeBare(len(planes))
		return nil
	}
	s.arrange(string(letters), size)
	first := func(letter byte) int { return origin[slices.Index(letters, letter)] }
	if len(p.Channels) == lengths[slices.Index(letters, 'C')] {
		for c := range s.header.Length('C') {
			*s.header.Channel(c) = p.Channels[first('C')+c].channel()
		}
	}
	s.readOMEPlanes(p.Planes, omePlane{Z: first('Z'), C: first('C'), T: first('T')})
	return nil
}

// mapPlanes returns the page of each plane that the file holds.
func mapPlanes(data []omeTiffData, lengths []int, along func(z, c, t int) []int, pages int) (map[int]int, error) {
	total, ok := grid.Product(lengths...)
	if !ok || total == 0 {
		return nil, format.Invalidf("the OME-XML gives the sizes %v", lengths)
	}
	pageOf, mapped := map[int]int{}, 0
	for _, t := range data {
		index := along(t.FirstZ, t.FirstC, t.FirstT)
		if grid.CheckRegion(lengths, index, []int{1, 1, 1}) != nil {
			return nil, format.Invalidf("the OME-XML places a plane at %v in an image of %v planes", index, lengths)
		}
		first := grid.Offset(index, grid.Strides(lengths))
		// An entry that names no page stands for all of them.
		page, count := 0, total
		if t.IFD != nil {
			page, count = *t.IFD, 1
		}
		count = min(*cmp.Or(t.PlaneCount, t.NumPlanes, &count), total-first)
		if mapped += count; page < 0 || count < 0 || count > pages-page || mapped > 4*pages {
			return nil, format.Invalidf("the OME-XML promises more planes than the file's %d pages", pages)
		}
		for i := range count {
			pageOf[first+i] = page + i
		}
	}
	if len(pageOf) == 0 {
		return nil, format.Invalidf("the OME-XML lists no planes")
	}
	return pageOf, nil
}

// bounds returns the smallest region that holds the elements at these offsets.
func bounds(offsets, shape []int) (origin, size []int) {
	for axis, stride := range grid.Strides(shape) {
		low, high := shape[axis], 0
		for _, offset := range offsets {
			i := offset / stride % shape[axis]
			low, high = min(low, i), max(high, i)
		}
		origin, size = append(origin, low), append(size, high-low+1)
	}
	return origin, size
}
