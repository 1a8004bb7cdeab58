package zarr

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// reader reads an array in its stored order of axes.
type reader struct {
	*array
	store  fs.FS
	dir    string
	header format.Header
	// complete says that the writer stored every chunk, so that one which is absent has been lost.
	complete bool
}

func open(in format.Input) (format.Reader, error) {
	root, err := filepath.Abs(in.Path)
	if err != nil {
		return nil, err
	}
	dir := path.Clean("./" + in.Part)
	if !fs.ValidPath(dir) {
		return nil, fmt.Errorf("[%s] names nothing inside the store", in.Part)
	}
	// One level of a pyramid, opened by its own folder, is described by the folder above.
	if parent := filepath.Dir(root); dir == "." && isNode(os.DirFS(root), ".") && isNode(os.DirFS(parent), ".") {
		root, dir = parent, filepath.Base(root)
	}
	return openStore(os.DirFS(root), dir)
}

func openStore(store fs.FS, dir string) (format.Reader, error) {
	n, notes, err := findArray(store, dir)
	if err != nil {
		return nil, err
	}
	a, err := n.array()
	if err != nil {
		return nil, err
	}
	r := &reader{array: a, store: store, dir: n.path}
	r.header = format.Header{Shape: a.shape, Type: a.typ, Storage: a.storage(), Notes: notes}
	if a.dimensions == nil {
		a.dimensions = n.attributes.Dimensions
	}
	r.header.Axes = axisLetters(a.dimensions, len(a.shape))
	pyramid, level, ok := findPyramid(store, n.path)
	if !ok {
		return r, nil
	}
	pyramid.describe(&r.header, level)
	r.complete = pyramid.Ours.Complete
	if order, ok := format.AxisOrder(r.header.Axes, pyramid.Ours.Axes); ok && !slices.IsSorted(order) {
		return format.Transposed{Reader: r, Order: order}, nil
	}
	return r, nil
}

func (a *array) storage() string {
	codecs := []string{"uncompressed"}
	if len(a.stages) > 0 {
		codecs = nil
	}
	for _, s := range slices.Backward(a.stages) {
		codecs = append(codecs, s.name)
	}
	return fmt.Sprintf("Zarr %d, %s, chunks of %v", a.version, strings.Join(codecs, " and "), a.chunk)
}

func (r *reader) Header() format.Header { return r.header }
func (*reader) Close() error            { return nil }

func (r *reader) ReadRegion(dst grid.Block) error {
	return r.eachChunk(dst, func(index []int) error {
		data, err := r.readChunk(index)
		switch {
		case err == nil:
			grid.Copy(dst, r.place(index, data), r.typ.Size())
		case !errors.Is(err, fs.ErrNotExist):
			return fmt.Errorf("chunk %s: %w", r.key(index), err)
		case r.complete:
			return format.Invalidf("chunk %s is missing from a store that was written with every chunk", r.key(index))
		default:
			r.fillChunk(dst, index)
		}
		return nil
	})
}

// eachChunk visits the chunks that a region touches, as many at once as cores and memory allow.
func (a *array) eachChunk(region grid.Block, visit func(index []int) error) error {
	const bytesAtOnce = 64 << 20
	var group errgroup.Group
	group.SetLimit(max(1, min(runtime.GOMAXPROCS(0), bytesAtOnce/(grid.Count(a.chunk)*a.width))))
	for index := range grid.Indices(a.chunksOf(region.Origin, region.Size)) {
		index := slices.Clone(index)
		group.Go(func() error { return visit(index) })
	}
	return group.Wait()
}

func (r *reader) readChunk(index []int) (data []byte, err error) {
	if r.shards == nil {
		data, err = fs.ReadFile(r.store, path.Join(r.dir, r.key(index)))
	} else {
		shard, entry := r.shards.locate(index)
		data, err = r.shards.read(r.store, path.Join(r.dir, r.key(shard)), entry)
	}
	if err != nil {
		return nil, err
	}
	return r.decode(data)
}

func (r *reader) fillChunk(dst grid.Block, index []int) {
	part := r.place(index, nil)
	part.Size = slices.Clone(part.Size)
	for axis := range part.Size {
		end := min(part.Origin[axis]+part.Size[axis], dst.Origin[axis]+dst.Size[axis])
		part.Origin[axis] = max(part.Origin[axis], dst.Origin[axis])
		part.Size[axis] = end - part.Origin[axis]
	}
	part.Data = bytes.Repeat(r.fill, grid.Count(part.Size))
	grid.Copy(dst, part, r.typ.Size())
}
