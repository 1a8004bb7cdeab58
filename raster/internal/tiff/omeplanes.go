package tiff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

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
	if _, _, full := placed.bounds(); !full && set.absence != nil && len(set.others) > 0 {
		return format.Invalidf("the image is spread over several files, and %w", set.absence)
	}
	if total := grid.Count(sizes[:]); set.absence != nil {
		s.header.Notef("only %d of the image's %d planes are read: %v", len(placed), total, set.absence)
	} else if len(placed) < total {
		s.header.Notef("the file holds %d of the image's %d planes", len(placed), total)
	}
	if n := len(set.others); n > 0 {
		s.header.Notef("the image is spread over several files; %d more beside this one are read", n)
	}
	first, err := s.place(placed, letters)
	if err != nil {
		return err
	}
	if l := s.pages[0].look; l.height != p.SizeY || l.width != p.SizeX {
		s.header.Notef("the OME-XML says %d x %d pixels, but the pages have %d x %d", p.SizeY, p.SizeX, l.height, l.width)
	}
	if s.header.AxesGuessed {
		return nil
	}
	for c := 0; len(p.Channels) == sizes[1] && c < s.header.Length('C'); c++ {
		*s.header.Channel(c) = p.Channels[first[1]+c].channel()
	}
	s.readOMEPlanes(p.Planes, omePlane{T: first[0], C: first[1], Z: first[2]})
	return nil
}

// mapPlanes finds the page of each plane that is to be had, and the lengths that the XML gives the axes.
func mapPlanes(set *fileSet, p omePixels, letters string) (placed placement, sizes plane, err error) {
	placed = placement{}
	mapped := map[*file]int{}
	for _, t := range p.TiffData {
		f := set.holder(t)
		if f == nil {
			continue
		}
		pages, page := len(f.directories), *cmp.Or(t.IFD, new(0))
		if sizes == (plane{}) {
			samples := f.directories[min(max(page, 0), pages-1)].look().samples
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
	case set.absence != nil:
		return nil, sizes, format.Invalidf("the image is in other files, and %w", set.absence)
	}
	return nil, sizes, format.Invalidf("the OME-XML lists no planes")
}
