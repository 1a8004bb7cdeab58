package zarr

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// levelDir holds the full resolution.
const levelDir = "0"

// writer builds a store in a folder of its own. Several processes may share that folder as long as
// each writes whole chunks.
type writer struct {
	*level     // the full resolution
	image      format.Header
	options    format.Options
	name, work string
	done       bool
	// toStored lists the image's axes in the stored order.
	toStored []int
	compress func([]byte) ([]byte, error)
}

// level is one array of the pyramid that is being written.
type level struct {
	// The reader fetches the chunks that a region only partly covers.
	reader
	of       *writer
	metadata metadata2
	locks    [64]sync.Mutex
}

func (w *writer) newLevel(dir string, m metadata2) (*level, error) {
	a, err := m.array()
	return &level{reader: reader{array: a, store: os.DirFS(w.work), dir: dir}, of: w, metadata: m}, err
}

func check(h format.Header, o format.Options) error {
	_, err := newWriter(h, o)
	return err
}

func newWriter(h format.Header, o format.Options) (*writer, error) {
	c, ok := compressors[cmp.Or(o.Compression, "zstd")]
	if !ok {
		return nil, fmt.Errorf("unknown compression %q for Zarr: use none, zstd, deflate or gzip", o.Compression)
	}
	chunk := o.Chunk
	if chunk == nil {
		chunk = defaultChunk(h)
	}
	if len(chunk) != len(h.Shape) {
		return nil, fmt.Errorf("chunks of %v do not suit an image of shape %v", chunk, h.Shape)
	}
	w := &writer{image: h, options: o, compress: c.compress}
	w.toStored, _ = format.AxisOrder(h.Axes, storedAxes(h.Axes))
	m := metadata2{
		Version: 2, Shape: grid.Permute(h.Shape, w.toStored), Chunks: grid.Permute(chunk, w.toStored),
		Type: h.Type.Code(), Compressor: c.codec,
		Fill: json.RawMessage("0"), Order: "C", Separator: "/",
	}
	if h.Type.Kind() == sample.Float {
		m.Fill = json.RawMessage(`"NaN"`) // Other readers then show a lost chunk as missing, not as dark.
	}
	var err error
	w.level, err = w.newLevel(levelDir, m)
	return w, err
}

// defaultChunk gives chunks of about a million samples.
func defaultChunk(h format.Header) []int {
	sides := map[byte]int{'Y': 1024, 'X': 1024}
	if h.Length('Z') > 1 {
		sides = map[byte]int{'Z': 16, 'Y': 256, 'X': 256}
	}
	chunk := make([]int, len(h.Shape))
	for axis, n := range h.Shape {
		chunk[axis] = max(1, min(n, sides[h.Axes[axis]]))
	}
	return chunk
}

func create(h format.Header, o format.Options) (format.Writer, error) {
	w, err := newWriter(h, o)
	if err != nil {
		return nil, err
	}
	w.name = filepath.Clean(o.Path)
	if target, err := filepath.EvalSymlinks(w.name); err == nil {
		w.name = target
	}
	if err := checkReplaceable(w.name); err != nil {
		return nil, err
	}
	w.work = cmp.Or(o.Partial, atomicfile.TemporaryBeside(w.name))
	w.store = os.DirFS(w.work)
	if err := os.Mkdir(w.work, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, w.failure(err)
	}
	return format.TransposedWriter{Writer: w, Order: w.toStored}, nil
}

// failure names the output rather than a file inside the work folder.
func (w *writer) failure(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", w.name, atomicfile.Cause(err))
}

func (w *writer) WriteRegion(src grid.Block) error {
	return w.failure(w.eachChunk(src, func(index []int) error { return w.writeChunk(index, src) }))
}

func (l *level) writeChunk(index []int, src grid.Block) error {
	chunk := l.chunk.At(index)
	if covered := slices.Equal(grid.Intersect(chunk, src).Size, grid.Intersect(chunk, l.whole()).Size); !covered {
		hash := 0
		for _, i := range index {
			hash = (31*hash + i) % len(l.locks)
		}
		l.locks[hash].Lock()
		defer l.locks[hash].Unlock()
		var err error
		if chunk.Data, err = l.readChunk(index); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if chunk.Data == nil {
		chunk = chunk.Zeroed(l.Width())
	}
	grid.Copy(chunk, src, l.Width())
	sample.Reorder(chunk.Data, l.Width(), false)
	data, err := l.of.compress(chunk.Data)
	if err != nil {
		return err
	}
	return l.of.writeFile(l.dir+"/"+l.key(index), data)
}

func (w *writer) writeFile(name string, data []byte) error {
	name = filepath.Join(w.work, filepath.FromSlash(name))
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	return atomicfile.WriteFile(name, data)
}

// Sync has nothing to do, since each chunk is synced as it is written.
func (*writer) Sync() error { return nil }

func (w *writer) Commit() error {
	if w.done {
		return w.failure(fs.ErrClosed)
	}
	err := w.checkChunks()
	if err == nil {
		err = w.failure(w.finish())
	}
	if err == nil {
		err = w.publish()
	}
	if err != nil {
		return errors.Join(err, w.Abort())
	}
	w.done = true
	return nil
}

// checkChunks fails unless every chunk is there, and removes the temporary files of writers that were killed.
func (w *writer) checkChunks() error {
	found := 0
	err := filepath.WalkDir(w.work, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || entry.IsDir():
			return err
		case strings.HasPrefix(entry.Name(), atomicfile.TemporaryPrefix):
			return os.Remove(name)
		case !strings.HasPrefix(entry.Name(), ".") && strings.HasPrefix(name, filepath.Join(w.work, levelDir)+string(filepath.Separator)):
			found++
		}
		return nil
	})
	if _, counts := w.chunk.Touching(w.whole()); err == nil && found != grid.Count(counts) {
		return fmt.Errorf("cannot finish %s: it has %d of its %d chunks", w.name, found, grid.Count(counts))
	}
	return w.failure(err)
}

// finish adds the lower levels and the metadata.
func (w *writer) finish() error {
	overview, err := w.writeLevels()
	if err != nil {
		return err
	}
	ranges, err := overview.ranges(storedAxes(w.image.Axes))
	if err != nil {
		return err
	}
	if err := w.writeJSON(attributesFile, attributesOf(w.image, w.options, ranges)); err != nil {
		return err
	}
	return w.writeJSON(groupFile, map[string]int{"zarr_format": 2})
}

func (w *writer) writeJSON(name string, content any) error {
	text, err := asciiJSON(content)
	if err != nil {
		return err
	}
	return w.writeFile(name, text)
}

// publish gives the store its name. An earlier one is set aside first, and put back on failure.
func (w *writer) publish() error {
	if err := checkReplaceable(w.name); err != nil {
		return err
	}
	earlier := atomicfile.TemporaryBeside(w.name)
	if err := os.Rename(w.name, earlier); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return w.failure(err)
	}
	if err := os.Rename(w.work, w.name); err != nil {
		_ = os.Rename(earlier, w.name) // There may have been none.
		return w.failure(err)
	}
	return os.RemoveAll(earlier)
}

func (w *writer) Abort() error {
	finished := w.done
	w.done = true
	if finished || w.options.Partial != "" {
		return nil
	}
	return os.RemoveAll(w.work)
}
