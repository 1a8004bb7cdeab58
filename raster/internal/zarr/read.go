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

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// reader reads an array in its stored order of axes.
type reader struct {
	*array
	store fs.FS
	dir   string
	// noneLeftOut says that the writer stored every chunk, so that one which is absent has been lost.
	noneLeftOut bool
}

func open(in format.Input) (*format.Reader, error) {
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

func openStore(store fs.FS, dir string) (*format.Reader, error) {
	n, notes, err := findArray(store, dir)
	if err != nil {
		return nil, err
	}
	a, err := n.array()
	if err != nil {
		return nil, err
	}
	if a.dimensions == nil {
		a.dimensions = n.attributes.Dimensions
	}
	chunks := &reader{array: a, store: store, dir: n.path}
	r := &format.Reader{ReadRegion: chunks.ReadRegion, Header: format.Header{
		Shape: a.shape, Axes: axisLetters(a.dimensions, len(a.shape)), Type: a.Type, Storage: a.storage(), Notes: notes,
	}}
	if pyramid, level, ok := findPyramid(store, n.path); ok {
		pyramid.describe(&r.Header, level)
		chunks.noneLeftOut = pyramid.Own.Complete
		if order, ok := format.AxisOrder(r.Axes, pyramid.Own.Axes); ok {
			return r.Transposed(order), nil
		}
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

func (r *reader) ReadRegion(dst grid.Block) error {
	return r.eachChunk(dst, func(index []int) error {
		chunk := r.chunk.At(index)
		var err error
		switch chunk.Data, err = r.readChunk(index); {
		case err == nil:
		case !errors.Is(err, fs.ErrNotExist):
			return fmt.Errorf("chunk %s: %w", r.key(index), err)
		case r.noneLeftOut:
			return format.Invalidf("chunk %s is missing from a store that was written with every chunk", r.key(index))
		default:
			chunk = grid.Intersect(chunk, dst)
			chunk.Data = bytes.Repeat(r.fill, grid.Count(chunk.Size))
		}
		grid.Copy(dst, chunk, r.Type.Size())
		return nil
	})
}

// eachChunk visits the chunks that a region touches, as many at once as cores and memory allow.
func (a *array) eachChunk(region grid.Block, visit func(index []int) error) error {
	const bytesAtOnce = 64 << 20
	return a.chunk.Each(region, max(1, min(runtime.GOMAXPROCS(0), bytesAtOnce/(grid.Count(a.chunk)*a.Width()))), visit)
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
