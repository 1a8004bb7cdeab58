package tiff

import (
	"maps"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/grid"
)

// plane is a place along T, C and Z.
type plane [3]int

const planeAxes = "TCZ"

func (p plane) along(letters string) (index []int) {
	for _, letter := range letters {
		index = append(index, p[strings.IndexRune(planeAxes, letter)])
	}
	return index
}

// placement says which page holds each plane of an image. It is not empty.
type placement map[plane]directory

// bounds returns the smallest box that holds the planes, and whether they fill it.
func (p placement) bounds() (origin, size plane, full bool) {
	planes := slices.Collect(maps.Keys(p))
	for axis := range origin {
		byAxis := func(a, b plane) int { return a[axis] - b[axis] }
		origin[axis] = slices.MinFunc(planes, byAxis)[axis]
		size[axis] = slices.MaxFunc(planes, byAxis)[axis] - origin[axis] + 1
	}
	n, _ := grid.Product(size[:]...)
	return origin, size, n == len(p)
}

// place loads the pages and puts them along the axes, slowest first. It returns the first plane.
// If most planes are absent the axes are not believed, and AxesGuessed says so.
func (s *series) place(p placement, letters string) (first plane, err error) {
	first, size, full := p.bounds()
	if !full && size[0] > 1 {
		earlier := maps.Clone(p)
		maps.DeleteFunc(earlier, func(at plane, _ directory) bool { return at[0] == first[0]+size[0]-1 })
		if origin, fewer, whole := earlier.bounds(); whole && origin == first && fewer == (plane{size[0] - 1, size[1], size[2]}) {
			s.Notef("the last time point has %d of its %d planes, and is left out", len(p)-len(earlier), size[1]*size[2])
			p, size = earlier, fewer
		}
	}
	planes := slices.SortedFunc(maps.Keys(p), func(a, b plane) int { return slices.Compare(a.along(letters), b.along(letters)) })
	directories := make([]directory, len(planes))
	for i, at := range planes {
		directories[i] = p[at]
	}
	if err := s.load(directories); err != nil {
		return first, err
	}
	const sparsest = 8
	total, ok := grid.Product(size[:]...)
	if !ok || total > sparsest*len(planes) {
		s.arrangeBare(len(planes))
		return first, nil
	}
	s.arrange(letters, size.along(letters))
	if total > len(planes) {
		s.Notef("%d of the %d planes were never taken, and read as zeros", total-len(planes), total)
		s.sparse = make([]*page, total)
		strides := grid.Strides(size.along(letters))
		for i, at := range planes {
			s.sparse[grid.Offset(at.along(letters), strides)-grid.Offset(first.along(letters), strides)] = s.pages[i]
		}
	}
	return first, nil
}
