package zarr

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const (
	// overviewSide is the longest side of a pyramid's last level, which a viewer loads whole.
	overviewSide = 1024
	// leastChunkSide keeps the chunks of lower levels from becoming many small files.
	leastChunkSide = 256
)

// placesOfYX returns the places of Y and X among the stored axes.
func placesOfYX(h format.Header) (axes []int) {
	for axis, letter := range storedAxes(h.Axes) {
		if letter == 'Y' || letter == 'X' {
			axes = append(axes, axis)
		}
	}
	return axes
}

// countLevels returns how many levels the image's pyramid has, each half the one before along Y and X.
func countLevels(h format.Header) int {
	levels := 1
	for side := max(h.Length('Y'), h.Length('X')); side > overviewSide && len(placesOfYX(h)) == 2; side = (side + 1) / 2 {
		levels++
	}
	return levels
}

// writeLevels makes the lower levels from the finished image, a chunk at a time, and returns the last.
func (w *writer) writeLevels() (*level, error) {
	above, axes := w.level, placesOfYX(w.image)
	for n := 1; ; n++ {
		if err := w.writeJSON(above.dir+"/"+arrayFile, above.metadata); err != nil || n == countLevels(w.image) {
			return above, err
		}
		m := above.metadata
		m.Shape, m.Chunks = slices.Clone(m.Shape), slices.Clone(m.Chunks)
		for _, axis := range axes {
			m.Shape[axis] = (m.Shape[axis] + 1) / 2
			m.Chunks[axis] = min(max((m.Chunks[axis]+1)/2, leastChunkSide), m.Shape[axis])
		}
		below, err := w.newLevel(strconv.Itoa(n), m)
		if err != nil {
			return nil, err
		}
		err = below.eachChunk(below.whole(), func(index []int) error {
			binned, err := above.binned(below.chunk.At(index), axes)
			if err != nil {
				return err
			}
			return below.writeChunk(index, binned)
		})
		if err != nil {
			return nil, err
		}
		above = below
	}
}

// binned fills a block of the next level with the means of 2 x 2 samples, less those that are NaN.
// The axes are Y and X, which are stored last.
func (l *level) binned(dst grid.Block, axes []int) (grid.Block, error) {
	src := grid.Block{Origin: slices.Clone(dst.Origin), Size: slices.Clone(dst.Size)}
	for _, axis := range axes {
		src.Origin[axis], src.Size[axis] = 2*dst.Origin[axis], 2*dst.Size[axis]
	}
	src, err := l.read(src)
	if err != nil {
		return dst, err
	}
	height, width := src.Size[axes[0]], src.Size[axes[1]]
	dst.Size = slices.Clone(src.Size)
	dst.Size[axes[0]], dst.Size[axes[1]] = (height+1)/2, (width+1)/2
	dst = dst.Zeroed(l.Width())
	rest, values, means := dst.Data, make([]float64, 2*width), make([]float64, (width+1)/2)
	for plane := range slices.Chunk(src.Data, height*width*l.Width()) {
		for pair := range slices.Chunk(plane, 2*width*l.Width()) {
			rows := values[:len(pair)/l.Width()]
			sample.Load(rows, pair, l.Type)
			binRows(means, rows, width)
			sample.Store(rest[:len(means)*l.Width()], l.Type, means...)
			rest = rest[len(means)*l.Width():]
		}
	}
	return dst, nil
}

func binRows(means, rows []float64, width int) {
	for x := range means {
		var sum, count float64
		for start := 0; start < len(rows); start += width {
			for _, v := range rows[start+2*x : start+min(2*x+2, width)] {
				if !math.IsNaN(v) {
					sum, count = sum+v, count+1
				}
			}
		}
		means[x] = sum / count
	}
}

// read returns the part of a region that lies within the level.
func (l *level) read(region grid.Block) (grid.Block, error) {
	region = grid.Intersect(region, l.whole()).Zeroed(l.Width())
	return region, l.ReadRegion(region)
}

// ranges returns the least and the greatest finite value at each index of the axis that OME-Zarr calls c,
// around the middle time point: enough for a viewer to start from.
func (l *level) ranges(axes string) ([]volume.Range, error) {
	channel := strings.IndexAny(axes, "CS")
	ranges := []volume.Range{volume.EmptyRange()}
	if channel >= 0 {
		ranges = slices.Repeat(ranges, l.shape[channel])
	}
	first, counts := l.chunk.Touching(l.whole())
	if axes[0] == 'T' {
		first[0], counts[0] = l.shape[0]/2/l.chunk[0], 1
	}
	values := make([]float64, l.chunk[len(l.chunk)-1])
	for index := range grid.Indices(first, counts) {
		chunk, err := l.read(l.chunk.At(index))
		if err != nil {
			return nil, err
		}
		row, strides := values[:chunk.Size[len(index)-1]], grid.Strides(chunk.Size)
		for at := 0; at*l.Width() < len(chunk.Data); at += len(row) {
			sample.Load(row, chunk.Data[at*l.Width():][:len(row)*l.Width()], l.Type)
			r := &ranges[0]
			if channel >= 0 {
				r = &ranges[chunk.Origin[channel]+at/strides[channel]%chunk.Size[channel]]
			}
			r.Add(row)
		}
	}
	return ranges, nil
}
